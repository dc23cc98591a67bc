"""Running an operation from files to files, or from Zarr to Zarr."""

import math
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import io
from .._core.arrays import Array, cast
from .._core.atomic import replacing
from .._core.extras import import_extra
from .._core.image import ChannelAxis
from ..io._formats import check_fits, format_of_name
from ._batch import for_each, is_zarr, pair_with_outputs, refuse_to_replace
from ._picture import Picture, parse_channel_axis

# From an image, its channel axis and its white if the file states one: the result, and what to say of it.
Operation = Callable[[Array, ChannelAxis, int | None], tuple[Array, str]]


def apply_to_files(options: Namespace, operation: Operation, *, keeps_type: bool = True, lazily: bool = False) -> int:
    def convert(source: Path, target: Path) -> Iterator[str]:
        refuse_to_replace(target, options.force)
        if is_zarr(source):
            if not lazily:
                raise ValueError(
                    "Zarr works with the median filter and with denoise's auto, bm3d, nl-means and wavelet"
                )
            yield _convert_zarr(source, target, options, operation)
        elif getattr(options, "scheduler", None):
            raise ValueError("--scheduler applies only to Zarr arrays")
        else:
            yield from _convert_file(source, target, options, operation, keeps_type)

    return for_each(pair_with_outputs(options.inputs, options.output), convert)


def _convert_file(source: Path, target: Path, options: Namespace, operation: Operation, keeps_type: bool) -> list[str]:
    limited = format_of_name(target).dtypes
    picture = Picture.read(source, options)
    pixels, metadata, lines, result = picture.pixels, picture.metadata, [], None
    if keeps_type:  # before the work, not after
        check_fits(target, pixels.shape, pixels.dtype, picture.axes)
    for label, index in picture.parts():
        part, said = operation(pixels[index], picture.channel_axis, metadata.max_value)
        if part.dtype == bool:
            metadata = replace(metadata, axes=picture.axes.removesuffix("S"), has_alpha=False, icc_profile=None)
            part, index = part * np.uint8(255), index[: len(metadata.axes or "")]
            result = np.empty(pixels.shape[: len(index)], np.uint8) if result is None else result
        elif limited and part.dtype.kind == "f" and pixels.dtype.kind != "f":
            part, said = (
                cast(np.abs(part), pixels.dtype),
                f"{said} Rounded the magnitudes to {pixels.dtype}; .tif keeps floats.",
            )
        if result is None:
            result = pixels if part.dtype == pixels.dtype else pixels.astype(part.dtype)
        result[index] = part
        lines.append(f"{source}{label}: {said}")
    assert result is not None
    if result is not pixels:
        metadata = replace(metadata, max_value=None)
    elif metadata.max_value:
        np.minimum(result, metadata.max_value, out=result)
    io.imwrite(target, result, metadata=metadata)
    return lines


def _convert_zarr(source: Path, target: Path, options: Namespace, operation: Operation) -> str:
    zarr, dask_array = import_extra("zarr", "dask"), import_extra("dask.array", "dask")
    if target.suffix.lower() != ".zarr" or (target.exists() and not is_zarr(target)):
        raise ValueError(f"{target}: the output of a Zarr array must be named .zarr, and replaces only another")
    stored = zarr.open(str(source.resolve()), mode="r")
    if not hasattr(stored, "shape"):
        raise ValueError(f"this is a Zarr group; name one of its arrays ({', '.join(stored)})")
    with _client(options.scheduler), replacing(target) as draft:
        # Tiny chunks would be mostly margin, so tasks take several.
        count = max(round((2**20 / math.prod(stored.chunks)) ** (1 / stored.ndim)), 1)
        chunks = tuple(count * side for side in stored.chunks)
        result, said = operation(dask_array.from_array(stored, chunks), parse_channel_axis(options.channel_axis), None)
        version = {"zarr_format": stored.metadata.zarr_format} if hasattr(stored, "metadata") else {}
        if names := getattr(getattr(stored, "metadata", None), "dimension_names", None):
            version["dimension_names"] = names
        output = zarr.open_array(
            str(draft), mode="w", shape=stored.shape, chunks=stored.chunks, dtype=stored.dtype, **version
        )
        output.attrs.update(dict(stored.attrs))
        dask_array.store(dask_array.rechunk(result, chunks), output, lock=False)
    return f"{source}: {said}"


def _client(address: str | None) -> Any:
    return nullcontext() if address is None else import_extra("distributed", "dask").Client(address, timeout=10)
