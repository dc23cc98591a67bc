"""Running an operation from files to files, or from Zarr to Zarr."""

from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import io
from .._core import Array, cast, showing_progress
from ._batch import bar_options, for_each, pair_with_outputs
from ._outputs import Inputs, check_output, is_zarr
from ._picture import Picture
from ._zarr import convert_zarr

# The result for a picture's colours, and what to say: of the whole, or of each frame.
Operation = Callable[[Picture], tuple[Array, str | list[str]]]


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

    def convert(source: Path, target: Path) -> list[str]:
        check_output(target, options.force, inputs, made_from=source)
        if is_zarr(source):
            if not lazily:
                raise ValueError(
                    "Zarr works with deblur, the median filter, and denoise's auto, cnn, bm3d, nl-means and wavelet"
                )
            return convert_zarr(source, target, options, operation)
        if getattr(options, "scheduler", None):
            raise ValueError("--scheduler applies only to Zarr arrays")
        return _convert_file(source, target, options, operation, keeps_type)

    return for_each(pairs, convert)


def _convert_file(source: Path, target: Path, options: Namespace, operation: Operation, keeps_type: bool) -> list[str]:
    limited = io._format_of_name(target).dtypes
    picture = Picture.read(source, options)
    pixels, metadata, axes, remarks = picture.pixels, picture.metadata, picture.metadata.axes or "", []
    if keeps_type:  # before the work, not after
        io._check_fits(target, pixels.shape, np.dtype(getattr(options, "dtype", None) or pixels.dtype), axes)
    with showing_progress(True, **bar_options(source)):
        result, said = operation(picture)
    if result.dtype == bool:
        result = result * np.uint8(255)
        metadata = replace(metadata, axes=axes.replace("S", ""), has_alpha=False, icc_profile=None, max_value=None)
    elif limited and result.dtype.kind == "f" and pixels.dtype.kind != "f":
        result, remarks = (
            cast(np.abs(result), pixels.dtype),
            [f"Rounded the magnitudes to {pixels.dtype}; .tif keeps floats."],
        )
    if metadata.has_alpha:
        result = np.concatenate([result, _alpha_as(pixels[..., -1:], result.dtype)], axis=-1)
    if result.dtype != pixels.dtype:
        metadata = replace(metadata, max_value=None)
    elif metadata.max_value:
        np.minimum(result, metadata.max_value, out=result)
    io.imwrite(target, result, metadata=metadata)
    return [" ".join([line, *remarks]) for line in picture.lines(said)]


def _alpha_as(alpha: Array, dtype: np.dtype) -> Array:
    """Opaque stays opaque: that is an integer type's greatest value. In floats it keeps its value."""
    if "f" in (alpha.dtype.kind, dtype.kind) or alpha.dtype == dtype:
        return cast(alpha, dtype) if alpha.dtype.kind == "f" else alpha.astype(dtype)
    return cast(alpha * (np.iinfo(dtype).max / np.iinfo(alpha.dtype).max), dtype)
