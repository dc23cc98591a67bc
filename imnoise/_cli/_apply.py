"""Running an operation from files to files, or from Zarr to Zarr."""

from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import io
from .._core import Array, cast, progress_bar
from ..io.formats import check_writable, format_of_name, is_packed_png
from ._batch import bar_options, for_each, pair_with_outputs
from ._outputs import Inputs, check_output, is_zarr
from ._picture import Picture, off_the_marker
from ._zarr import convert_zarr

# The result for a picture's colours, and what to say: of the whole, or of each frame.
Operation = Callable[[Picture], tuple[Array, str | list[str]]]

_NOT_SETTINGS = (
    "command",
    "name",
    "handler",
    "inputs",
    "output",
    "force",
    "workers",
    "max_pixels",
    "scheduler",
    "save_psf",
    "report",
    "traceback",
)


def apply_to_files(
    options: Namespace,
    operation: Operation,
    *,
    keeps_type: bool = True,
    lazily: bool = False,
    as_mosaic: bool = False,
    also_read: Sequence[Path] = (),
) -> int:
    pairs = pair_with_outputs(options.inputs, options.output)
    inputs = Inputs([*pairs.values(), *also_read])

    def convert(source: Path, target: Path) -> list[str]:
        check_output(target, options.force, inputs, made_from=source)
        if is_zarr(source):
            if not lazily:
                raise ValueError(
                    "Zarr works with deblur, the median filter, and denoise's auto, cnn, bm3d, nl_means, wavelet, "
                    "total_variation and bilateral"
                )
            return convert_zarr(source, target, options, operation)
        if getattr(options, "scheduler", None):
            raise ValueError("--scheduler applies only to Zarr arrays")
        return _convert_file(source, target, options, operation, keeps_type, as_mosaic)

    return for_each(pairs, convert, options.traceback)


def _convert_file(
    source: Path, target: Path, options: Namespace, operation: Operation, keeps_type: bool, as_mosaic: bool
) -> list[str]:
    file_format, wanted = format_of_name(target), getattr(options, "dtype", None)
    picture = Picture.read(source, options, as_mosaic and not wanted)
    pixels, remarks = picture.pixels, []
    metadata = replace(picture.metadata, history=_history(options))
    if wanted:  # or floats would go back into the file's scaled integers
        metadata = replace(metadata, extra={key: value for key, value in metadata.extra.items() if key != "scaling"})
    if keeps_type:  # before the work, not after
        check_writable(target, pixels.shape, np.dtype(wanted or pixels.dtype), metadata)
    with progress_bar(True, **bar_options(source)):
        result, said = operation(picture)
    if picture.develop:
        result, metadata, remarks = picture.develop(result), replace(metadata, axes="YXS"), ["Developed it to sRGB."]
    if result.dtype == bool:
        if picture.given_axes and picture.given_axes.find("S") != (metadata.axes or "").find("S"):
            raise ValueError("this filter joins the samples of each pixel, so --axes must have S where the file does")
        result, axes = result * np.uint8(255), (metadata.axes or "").replace("S", "")
        metadata = replace(metadata, axes=axes, has_alpha=False, icc_profile=None, max_value=None, no_data=None)
    else:
        if file_format.dtypes and result.dtype.kind == "f" and pixels.dtype.kind != "f":
            if file_format.name == "dicom":
                raise ValueError(f"{target}: DICOM's units and windows would be untrue of this result; use .tif")
            result = cast(np.abs(result), pixels.dtype)
            remarks = [f"Rounded the magnitudes to {pixels.dtype}; .tif keeps floats."]
        result = _with_alpha(picture, off_the_marker(picture, result))
    if result.dtype != pixels.dtype:
        metadata = replace(metadata, max_value=None)
    elif metadata.max_value:
        np.minimum(result, metadata.max_value, out=result)
        if _would_look_dark(file_format, result, metadata.max_value):
            remarks.append(f"Stretched 0 to {metadata.max_value} over 0 to 255; .pgm or .tif keeps the values.")
            result, metadata = (
                cast(result * (255 / metadata.max_value), result.dtype),
                replace(metadata, max_value=None),
            )
    io.imwrite(target, result, metadata=metadata)
    return [" ".join([line, *remarks]) for line in picture.lines(said)]


def _as_flag(name: str, value: object) -> str:
    if isinstance(value, bool):
        return f"--{name}" if value else f"--no-{name}"
    return f"--{name} {Path(value).name if isinstance(value, str) else value}"


def _history(options: Namespace) -> str:
    """The command and its settings, with the names of files but not their folders."""
    settings = (
        _as_flag(name.replace("_", "-"), value)
        for name, value in vars(options).items()
        if name not in _NOT_SETTINGS and value not in (None, "auto")
    )
    return " ".join([options.command, getattr(options, "name", ""), *settings]).replace("  ", " ").strip()


def _would_look_dark(file_format: Any, result: Array, white: int) -> bool:
    """In a format for display that cannot state a white under 255."""
    is_packed = file_format.name == "png" and is_packed_png(result, white)
    return result.dtype == np.uint8 and bool(file_format.channels) and file_format.name != "netpbm" and not is_packed


def _with_alpha(picture: Picture, colours: Array) -> Array:
    for index in picture.alphas:
        alpha = _alpha_as(picture.pixels[..., index], colours.dtype)
        if (
            picture.metadata.extra.get("premultiplied")
            and colours.dtype == picture.pixels.dtype
            and colours.dtype.kind == "u"
        ):
            colours = np.minimum(colours, alpha[..., None])
        colours = np.insert(colours, index, alpha, axis=-1)
    return colours


def _alpha_as(alpha: Array, dtype: np.dtype) -> Array:
    """Opaque stays opaque: that is an integer type's greatest value. In floats it keeps its value."""
    if "f" in (alpha.dtype.kind, dtype.kind) or alpha.dtype == dtype:
        return cast(alpha, dtype) if alpha.dtype.kind == "f" else alpha.astype(dtype)
    return cast(alpha * (np.iinfo(dtype).max / np.iinfo(alpha.dtype).max), dtype)
