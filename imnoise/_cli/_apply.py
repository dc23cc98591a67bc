"""Running an operation from files to files, or from Zarr to Zarr."""

from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import io
from .._core import Array, ChannelAxis, cast
from ._batch import for_each, pair_with_outputs
from ._outputs import Inputs, check_output, is_zarr
from ._picture import Picture, parse_channel_axis
from ._zarr import convert_zarr

# From an image, its channel axis and its white if the file states one: the result, and what to say of it.
Operation = Callable[[Array, ChannelAxis, int | None], tuple[Array, str]]


def apply_to_files(
    options: Namespace,
    operation: Operation,
    *,
    keeps_type: bool = True,
    lazily: bool = False,
    also_read: Sequence[Path] = (),
) -> int:
    pairs = pair_with_outputs(options.inputs, options.output)
    inputs = Inputs([*pairs.values(), *also_read])

    def convert(source: Path, target: Path) -> Iterator[str]:
        check_output(target, options.force, inputs, made_from=source)
        if is_zarr(source):
            if not lazily:
                raise ValueError(
                    "Zarr works with the median filter and with denoise's auto, bm3d, nl-means and wavelet"
                )
            axis = parse_channel_axis(options.channel_axis)
            yield f"{source}: {convert_zarr(source, target, options.scheduler, lambda x: operation(x, axis, None))}"
        elif getattr(options, "scheduler", None):
            raise ValueError("--scheduler applies only to Zarr arrays")
        else:
            yield from _convert_file(source, target, options, operation, keeps_type)

    return for_each(pairs, convert)


def _convert_file(source: Path, target: Path, options: Namespace, operation: Operation, keeps_type: bool) -> list[str]:
    limited = io._format_of_name(target).dtypes
    picture = Picture.read(source, options)
    pixels, metadata, lines, result = picture.pixels, picture.metadata, [], None
    if keeps_type:  # before the work, not after
        io._check_fits(target, pixels.shape, pixels.dtype, picture.axes)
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
