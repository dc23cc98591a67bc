"""Read the axes, pyramids and no-data value of a Zarr store, and create outputs with the same layout."""

import base64
import contextlib
import json
import shutil
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._core import NO_DATA_ATTRIBUTES, cast, dtype_holds, import_extra
from ..io.ome import with_pixel_type
from ._outputs import is_zarr, is_zarr_array

_ARRAY_FILES = ("zarr.json", ".zarray", ".zattrs")


class Pyramid(NamedTuple):
    """One image of an OME-Zarr group, stored at several resolutions."""

    names: Sequence[object]  # the names of the axes
    levels: list[Path]  # the finest first


def open_zarr(path: Path, mode: str = "r") -> Any:
    return import_extra("zarr", "dask").open(str(path.resolve()), mode=mode)


def _axis_name(axis: Any) -> object:
    if not isinstance(axis, dict):
        return axis
    return axis["type"] if axis.get("type") in ("time", "channel") else axis["name"]


def _pyramids_in(group: Path) -> list[Pyramid]:
    """Return the pyramids that a group lists, in OME-NGFF 0.1 to 0.5. Before 0.3 they have five unnamed axes."""
    attributes, pyramids = dict(open_zarr(group).attrs), []
    for scales in attributes.get("ome", attributes).get("multiscales", ()):
        names = [_axis_name(axis) for axis in scales.get("axes", "tczyx")]
        levels = [(group / dataset["path"]).resolve() for dataset in scales["datasets"]]
        if not all(level.is_relative_to(group) and is_zarr_array(level) for level in levels):
            raise ValueError(f"{group} lists levels that are not arrays within it")
        pyramids.append(Pyramid(names, levels))
    return pyramids


def find_pyramids(group: Path) -> Iterator[Pyramid]:
    """Yield the pyramids of a group and its subgroups, as in a plate. Labels are not pictures, and are skipped."""
    yield from _pyramids_in(group)
    for child in sorted(group.iterdir()):
        if child.name != "labels" and is_zarr(child) and not is_zarr_array(child):
            yield from find_pyramids(child)


def axis_names(path: Path) -> Sequence[object]:
    """Return the names of an array's axes. In format 2, xarray keeps them in an attribute, and OME in the group."""
    stored = open_zarr(path)
    names = getattr(getattr(stored, "metadata", None), "dimension_names", None) or stored.attrs.get("_ARRAY_DIMENSIONS")
    if not names and is_zarr(path.parent):
        with contextlib.suppress(ValueError, KeyError, TypeError):
            names = next((pyramid.names for pyramid in _pyramids_in(path.parent) if path in pyramid.levels), None)
    return names or ()


def declared_no_data(stored: Any) -> float | None:
    return next(iter(declared_markers(stored)), None)


def declared_markers(stored: Any) -> list[float]:
    """Return the values that the array declares to mean no data. NaN comes last, for it always does."""
    values = [stored.attrs.get(name) for name in NO_DATA_ATTRIBUTES]
    if "_ARRAY_DIMENSIONS" in stored.attrs:  # Only for xarray in format 2 does the fill value mean missing data.
        values.append(stored.fill_value)
    if isinstance(values[0], str) and stored.dtype.kind == "f":  # In format 3, xarray encodes it as base64.
        with contextlib.suppress(ValueError):
            values[0] = np.frombuffer(base64.b64decode(values[0]), "<f8")[0]
    return sorted((float(value) for value in values if isinstance(value, int | float | np.number)), key=np.isnan)


def create_like(source: Path, dtype: np.dtype, path: Path) -> Any:
    """Create an empty array with the shape, chunks, shards, codecs and attributes of ``source``."""
    stored = open_zarr(source)
    if dtype.newbyteorder("=") == stored.dtype.newbyteorder("="):
        path.mkdir(parents=True, exist_ok=True)
        for name in _ARRAY_FILES:
            if (source / name).is_file():
                shutil.copyfile(source / name, path / name)
        return open_zarr(path, "r+")
    zarr, options = import_extra("zarr", "dask"), {"shape": stored.shape, "chunks": stored.chunks, "dtype": dtype}
    marker = None if dtype.kind == "b" else declared_no_data(stored)
    if marker is not None and not dtype_holds(dtype, marker):
        raise ValueError(f"dtype={dtype} cannot hold its value for no data, {marker:g}; ask for a wider one")
    if stored.fill_value is None or dtype_holds(dtype, stored.fill_value):
        options["fill_value"] = stored.fill_value
    if hasattr(zarr, "create_array"):
        options |= {
            "zarr_format": stored.metadata.zarr_format,
            "shards": stored.shards,
            "compressors": stored.compressors,
            "chunk_key_encoding": _chunk_keys(stored.metadata),
        }
        output = zarr.create_array(
            str(path), dimension_names=getattr(stored.metadata, "dimension_names", None), **options
        )
    else:
        output = zarr.open_array(
            str(path),
            mode="w",
            compressor=stored.compressor,
            dimension_separator=getattr(stored, "_dimension_separator", None),
            **options,
        )
    attributes = dict(stored.attrs)
    fill = attributes.get("_FillValue")
    if (
        "_ARRAY_DIMENSIONS" not in attributes
        and marker is not None
        and isinstance(fill, str if dtype.kind != "f" else int)
    ):
        # In format 3, xarray encodes it as base64 for floats alone.
        as_text = base64.b64encode(np.array(marker, "<f8").tobytes()).decode()
        attributes["_FillValue"] = as_text if dtype.kind == "f" else int(marker)
    output.attrs.update(attributes)
    return output


def _chunk_keys(metadata: Any) -> Any:
    return (
        {"name": "v2", "separator": metadata.dimension_separator}
        if metadata.zarr_format == 2
        else metadata.chunk_key_encoding
    )


def state_pixel_type(store: Path, dtype: np.dtype) -> None:
    """Make the OME-XML that Bio-Formats leaves in a store name this dtype."""
    path = store / "OME" / "METADATA.ome.xml"
    if path.is_file() and (xml := with_pixel_type(path.read_bytes(), dtype)):
        path.write_bytes(xml)


def copy_all_but(source: Path, target: Path, arrays: Collection[Path]) -> None:
    """Copy a store without these arrays, and without consolidated metadata, which repeats what may change."""

    def skipped(folder: str, names: list[str]) -> list[str]:
        return [name for name in names if Path(folder, name).resolve() in arrays or name == ".zmetadata"]

    shutil.copytree(source, target, ignore=skipped, copy_function=shutil.copyfile)
    group_file = target / "zarr.json"
    if group_file.is_file():
        group = json.loads(group_file.read_bytes())
        if group.pop("consolidated_metadata", None):
            group_file.write_text(json.dumps(group))


def downsample_to(finer: Any, shape: Sequence[int], no_data: float | None) -> Any:
    """Shrink a Dask array to ``shape`` by averaging the valid pixels of each block."""
    factors = [max(round(old / new), 1) for old, new in zip(finer.shape, shape, strict=True)]
    covered = [factor * new for factor, new in zip(factors, shape, strict=True)]
    if any(abs(length - old) >= factor for length, old, factor in zip(covered, finer.shape, factors, strict=True)):
        raise ValueError(
            f"its level of shape {tuple(shape)} is no whole fraction of {finer.shape}; name one of its arrays"
        )
    # A level's side may have been rounded either way, so crop or pad to whole blocks.
    fitted = finer[tuple(map(slice, covered))]
    padding = [(0, length - side) for length, side in zip(covered, fitted.shape, strict=True)]
    fitted = np.pad(fitted, padding, mode="edge")
    block_sums = partial(import_extra("dask.array", "dask").coarsen, np.sum, axes=dict(enumerate(factors)))
    valid = ~np.isnan(fitted)
    if no_data is not None:
        valid = valid & (fitted != no_data)
    counts = block_sums(valid.astype(np.float32))
    means = block_sums(np.where(valid, fitted.astype(np.float64), 0)) / np.maximum(counts, 1)
    marked: Any = np.where(counts > 0, means, np.nan if no_data is None else no_data)
    return marked.map_blocks(cast, finer.dtype, dtype=finer.dtype)
