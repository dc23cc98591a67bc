"""Apply an operation to each input file or Zarr array, and write the outputs."""

from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import io
from .._core import Array, cast, progress_bar
from ..io.formats import Format, check_writable, format_of_name, is_packed_png
from ..io.video import is_video
from ._batch import Action, for_each, is_on_terminal, pair_with_outputs, processes_for, progress_options
from ._outputs import Inputs, check_output, is_zarr
from ._picture import Picture, avoid_no_data_value

# An operation returns the result for a picture's colours, and one message for the whole or one for each frame.
Operation = Callable[[Picture], tuple[Array, str | list[str]]]

# These options are left out of the settings that an output's history lists.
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
    keeps_dtype: bool = True,
    supports_zarr: bool = False,
    as_mosaic: bool = False,
    other_inputs: Sequence[Path] = (),
    in_any_order: bool = False,
    on_video: Action | None = None,
) -> int:
    """Run ``operation`` on each input, and return the exit status.

    With ``keeps_dtype``, an output format that cannot hold the input's dtype is refused before the work starts.
    With ``as_mosaic``, a raw file is developed after the operation. No output may replace any of ``other_inputs``.
    With ``in_any_order``, the operation keeps nothing from file to file, so small files may be given a process each.
    ``on_video`` converts a video, which is otherwise refused.
    """
    pairs = pair_with_outputs(options.inputs, options.output)
    inputs = Inputs([*pairs.values(), *other_inputs])
    processes = processes_for(pairs.values()) if in_any_order and options.workers is None else 1

    def convert(source: Path, target: Path) -> list[str]:
        check_output(target, options.force, inputs, made_from=source)
        if is_zarr(source):
            if not supports_zarr:
                raise ValueError(
                    "Zarr works with deblur, the median filter, and denoise's auto, cnn, bm3d, nl_means, wavelet, "
                    "total_variation and bilateral"
                )
            from ._zarr import convert_zarr

            return convert_zarr(source, target, options, operation)
        if getattr(options, "scheduler", None):
            raise ValueError("--scheduler applies only to Zarr arrays")
        if is_video(source):
            if on_video is None:
                raise ValueError("of the commands, only denoise takes a video, and only with its blind options")
            return list(on_video(source, target))
        if getattr(options, "lossless", None):
            raise ValueError("--lossless applies only to videos")
        format_of_name(target)  # A bad name is refused before the input is read.
        picture = Picture.read(source, options, as_mosaic and not getattr(options, "dtype", None))
        return write_result(picture, target, options, operation, keeps_dtype, with_bar=processes == 1)

    return for_each(pairs, convert, options.traceback, processes)


def write_result(
    picture: Picture,
    target: Path,
    options: Namespace,
    operation: Operation,
    keeps_dtype: bool = True,
    with_bar: bool = True,
) -> list[str]:
    """Write the result of an operation with the picture's metadata, and return the lines to print."""
    file_format, requested_dtype = format_of_name(target), getattr(options, "dtype", None)
    pixels, remarks = picture.pixels, []
    metadata = replace(picture.metadata, history=_history(options))
    if requested_dtype:  # Otherwise floats would be stored as the file's scaled integers again.
        metadata = replace(metadata, extra={key: value for key, value in metadata.extra.items() if key != "scaling"})
    if keeps_dtype:
        check_writable(target, pixels.shape, np.dtype(requested_dtype or pixels.dtype), metadata)
    with progress_bar(is_on_terminal() and with_bar, **progress_options(picture.path)):
        result, messages = operation(picture)
    if picture.develop:
        result, metadata = picture.develop(result), replace(metadata, axes="YXS")
        remarks = ["Developed it to sRGB."]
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
        result = _with_alpha(picture, avoid_no_data_value(picture, result))
    if result.dtype != pixels.dtype:
        metadata = replace(metadata, max_value=None)
    elif metadata.max_value:
        np.minimum(result, metadata.max_value, out=result)
        if _would_look_dark(file_format, result, metadata.max_value):
            remarks.append(f"Stretched 0 to {metadata.max_value} over 0 to 255; .pgm or .tif keeps the values.")
            result = cast(result * (255 / metadata.max_value), result.dtype)
            metadata = replace(metadata, max_value=None)
    io.imwrite(target, result, metadata=metadata)
    return [" ".join([line, *remarks]) for line in picture.lines(messages)]


def _as_flag(name: str, value: object) -> str:
    if isinstance(value, bool):
        return f"--{name}" if value else f"--no-{name}"
    return f"--{name} {Path(value).name if isinstance(value, str) else value}"


def _history(options: Namespace) -> str:
    """Return the command and its settings as one line, with the names of files but not their folders."""
    settings = (
        _as_flag(name.replace("_", "-"), value)
        for name, value in vars(options).items()
        if name not in _NOT_SETTINGS and value not in (None, "auto")
    )
    return " ".join([options.command, getattr(options, "name", ""), *settings]).replace("  ", " ").strip()


def _would_look_dark(file_format: Format, result: Array, white: int) -> bool:
    """Say whether the format is one for display that cannot state this white level below 255."""
    is_packed = file_format.name == "png" and is_packed_png(result, white)
    return result.dtype == np.uint8 and bool(file_format.channels) and file_format.name != "netpbm" and not is_packed


def _with_alpha(picture: Picture, colours: Array) -> Array:
    """Put the picture's alpha samples back among the processed colours."""
    is_premultiplied = picture.metadata.extra.get("premultiplied")
    for index in picture.alpha_indices:
        alpha = _alpha_as(picture.pixels[..., index], colours.dtype)
        if is_premultiplied and colours.dtype == picture.pixels.dtype and colours.dtype.kind == "u":
            colours = np.minimum(colours, alpha[..., None])
        colours = np.insert(colours, index, alpha, axis=-1)
    return colours


def _alpha_as(alpha: Array, dtype: np.dtype) -> Array:
    """Convert alpha to ``dtype``. Between integer types it is rescaled, so that opaque stays opaque."""
    if "f" in (alpha.dtype.kind, dtype.kind) or alpha.dtype == dtype:
        return cast(alpha, dtype) if alpha.dtype.kind == "f" else alpha.astype(dtype)
    return cast(alpha * (np.iinfo(dtype).max / np.iinfo(alpha.dtype).max), dtype)
