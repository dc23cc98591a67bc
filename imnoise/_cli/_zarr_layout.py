"""What a Zarr store says of its arrays, and how an output takes that over."""

import base64
import contextlib
import json
import shutil
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._core import cast, import_extra
from ._outputs import is_zarr, is_zarr_array
from ._picture import dtype_holds

_ARRAY_FILES = ("zarr.json", ".zarray", ".zattrs")
_NO_DATA = ("_FillValue", "missing_value", "nodata")


class Pyramid(NamedTuple):
    names: Sequence[object]  # of the axes
    levels: list[Path]  # the finest first


def open_zarr(path: Path, mode: str = "r") -> Any:
    return import_extra("zarr", "dask").open(str(path.resolve()), mode=mode)


def _name_of(axis: Any) -> object:
    if not isinstance(axis, dict):
        return axis
    return axis["type"] if axis.get("type") in ("time", "channel") else axis["name"]


def _pyramids_in(group: Path) -> list[Pyramid]:
    """By OME-NGFF 0.1 to 0.5. Those before 0.3 always have five axes, and do not name them."""
    attributes, found = dict(open_zarr(group).attrs), []
    for scales in attributes.get("ome", attributes).get("multiscales", ()):
        names = [_name_of(axis) for axis in scales.get("axes", "tczyx")]
        levels = [(group / dataset["path"]).resolve() for dataset in scales["datasets"]]
        if not all(level.is_relative_to(group) and is_zarr_array(level) for level in levels):
            raise ValueError(f"{group} lists levels that are not arrays within it")
        found.append(Pyramid(names, levels))
    return found


def find_pyramids(group: Path) -> Iterator[Pyramid]:
    """Also those of a plate or a series. Labels are no pictures, and stay as they are."""
    yield from _pyramids_in(group)
    for child in sorted(group.iterdir()):
        if child.name != "labels" and is_zarr(child) and not is_zarr_array(child):
            yield from find_pyramids(child)


def axis_names(path: Path) -> Sequence[object]:
    """Format 2 has no place for them, so xarray keeps them in an attribute, and OME in the group."""
    stored = open_zarr(path)
    names = getattr(getattr(stored, "metadata", None), "dimension_names", None) or stored.attrs.get("_ARRAY_DIMENSIONS")
    if not names and is_zarr(path.parent):
        with contextlib.suppress(ValueError, KeyError, TypeError):
            names = next((own.names for own in _pyramids_in(path.parent) if path in own.levels), None)
    return names or ()


def declared_no_data(stored: Any) -> float | None:
    """A fill value only says what unwritten chunks hold, but for xarray's in format 2."""
    values = [stored.attrs.get(name) for name in _NO_DATA]
    if "_ARRAY_DIMENSIONS" in stored.attrs:
        values.append(stored.fill_value)
    if isinstance(values[0], str) and stored.dtype.kind == "f":  # xarray's spelling in format 3
        with contextlib.suppress(ValueError):
            values[0] = np.frombuffer(base64.b64decode(values[0]), "<f8")[0]
    return next((float(value) for value in values if isinstance(value, int | float | np.number)), None)


def create_like(source: Path, dtype: np.dtype, path: Path) -> Any:
    """With the same chunks, shards, codecs and attributes."""
    stored = open_zarr(source)
    if dtype == stored.dtype:
        path.mkdir(parents=True, exist_ok=True)
        for name in _ARRAY_FILES:
            if (source / name).is_file():
                shutil.copyfile(source / name, path / name)
        return open_zarr(path, "r+")
    zarr, options = import_extra("zarr", "dask"), {"shape": stored.shape, "chunks": stored.chunks, "dtype": dtype}
    if dtype.kind != "b" and (marker := declared_no_data(stored)) is not None and not dtype_holds(dtype, marker):
        raise ValueError(f"dtype={dtype} cannot hold its value for no data, {marker:g}; ask for a wider one")
    if stored.fill_value is None or dtype_holds(dtype, stored.fill_value):
        options["fill_value"] = stored.fill_value
    if hasattr(zarr, "create_array"):
        options |= {
            "zarr_format": stored.metadata.zarr_format,
            "shards": stored.shards,
            "compressors": stored.compressors,
        }
        output = zarr.create_array(
            str(path), dimension_names=getattr(stored.metadata, "dimension_names", None), **options
        )
    else:
        output = zarr.open_array(str(path), mode="w", compressor=stored.compressor, **options)
    output.attrs.update(dict(stored.attrs))
    return output


def copy_all_but(source: Path, target: Path, arrays: Collection[Path]) -> None:
    """Consolidated metadata is left out, for it repeats what may change."""

    def skipped(folder: str, names: list[str]) -> list[str]:
        return [name for name in names if Path(folder, name).resolve() in arrays or name == ".zmetadata"]

    shutil.copytree(source, target, ignore=skipped, copy_function=shutil.copyfile)
    if (index := target / "zarr.json").is_file() and (group := json.loads(index.read_bytes())).pop(
        "consolidated_metadata", None
    ):
        index.write_text(json.dumps(group))


def shrunk_to(finer: Any, shape: Sequence[int], no_data: float | None) -> Any:
    """The means of the valid pixels of blocks, lazily. A level's side may have been rounded either way."""
    factors = [max(round(old / new), 1) for old, new in zip(finer.shape, shape, strict=True)]
    wanted = [factor * new for factor, new in zip(factors, shape, strict=True)]
    if any(abs(length - old) >= factor for length, old, factor in zip(wanted, finer.shape, factors, strict=True)):
        raise ValueError(
            f"its level of shape {tuple(shape)} is no whole fraction of {finer.shape}; name one of its arrays"
        )
    fitted = finer[tuple(map(slice, wanted))]
    fitted = np.pad(
        fitted, [(0, length - have) for length, have in zip(wanted, fitted.shape, strict=True)], mode="edge"
    )
    summed = partial(import_extra("dask.array", "dask").coarsen, np.sum, axes=dict(enumerate(factors)))
    valid = (fitted == fitted) & (fitted != no_data if no_data is not None else True)
    counts = summed(valid.astype(np.float32))
    means = summed(np.where(valid, fitted.astype(np.float64), 0)) / np.maximum(counts, 1)
    marked: Any = np.where(counts > 0, means, np.nan if no_data is None else no_data)
    return marked.map_blocks(cast, finer.dtype, dtype=finer.dtype)
