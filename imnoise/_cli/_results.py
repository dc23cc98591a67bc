"""Turn the result of an operation into an output file, with the input's metadata."""

import os
import shutil
import zlib
from argparse import Namespace
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import io
from .._core import Array, atomic_output, cast, progress_bar
from ..io.files import write_series
from ..io.formats import (
    EXTENSIONS,
    SIGNATURE_LENGTH,
    Format,
    check_writable,
    extension_of,
    format_of_content,
    format_of_name,
    holds_dtype,
    is_packed_png,
)
from ._batch import is_on_terminal, progress_options
from ._picture import Picture, avoid_no_data_value, developed_as

# An operation returns the result for a picture's colours, and one message for the whole or one for each frame.
Operation = Callable[[Picture], tuple[Array, str | list[str]]]

_LOSSY_FORMATS = "jpeg", "web", "heif"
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
    "recursive",
)


def write_result(
    picture: Picture,
    target: Path,
    options: Namespace,
    operation: Operation,
    keeps_dtype: bool = True,
    with_bar: bool = True,
) -> list[str]:
    """Write the result of an operation with the picture's metadata, and return the lines to print."""
    result, metadata, lines = _result_for(picture, target, options, operation, keeps_dtype, with_bar)
    is_same_kind = EXTENSIONS.get(extension_of(picture.path)) == format_of_name(target)
    is_same = is_same_kind and result.dtype == picture.pixels.dtype and np.array_equal(result, picture.pixels)
    if is_same and format_of_name(target).name in _LOSSY_FORMATS and _is_of_format(picture.path, target):
        with atomic_output(target) as draft:  # Compressing it again would only cost quality.
            shutil.copyfile(picture.path, draft)
    else:
        io.imwrite(target, result, metadata=metadata)
    return lines


def _is_of_format(source: Path, target: Path) -> bool:
    with source.open("rb") as file:
        return format_of_content(file.read(SIGNATURE_LENGTH)) == format_of_name(target).name


def write_each_series(first: Picture, target: Path, options: Namespace, operation: Operation) -> list[str]:
    lines: list[str] = []

    def results() -> Iterator[tuple[Array, io.Metadata]]:
        for number, name in enumerate(first.metadata.extra["series"].names):
            picture = Picture.read(first.path, Namespace(**vars(options) | {"series": number})) if number else first
            result, metadata, own_lines = _result_for(picture, target, options, operation, True, True)
            lines.extend(line.replace(str(first.path), f"{first.path} ({name})", 1) for line in own_lines)
            yield result, metadata

    write_series(target, results())
    return lines


def _result_for(
    picture: Picture, target: Path, options: Namespace, operation: Operation, keeps_dtype: bool, with_bar: bool
) -> tuple[Array, io.Metadata, list[str]]:
    """Run the operation, and return its result as the target's format takes it, with metadata and lines to print."""
    file_format, requested_dtype = format_of_name(target), getattr(options, "dtype", None)
    pixels, remarks = picture.pixels, []
    metadata, dtype = replace(picture.metadata, history=_history(options)), np.dtype(requested_dtype or pixels.dtype)
    is_raw = metadata.extra.get("is_raw", False)
    if requested_dtype:  # Otherwise floats would be stored as the file's scaled integers again.
        metadata = replace(metadata, extra={key: value for key, value in metadata.extra.items() if key != "scaling"})
    elif is_raw and file_format.dtypes == ("uint8",):
        dtype = np.dtype(np.uint8)
    if keeps_dtype:
        check_writable(target, pixels.shape, dtype, metadata)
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
        if not holds_dtype(file_format, result.dtype, metadata) and result.dtype.kind == "f" != pixels.dtype.kind:
            if file_format.name == "dicom":
                raise ValueError(f"{target}: DICOM's units and windows would be untrue of this result; use .tif")
            result = cast(np.abs(result), pixels.dtype)
            remarks = [f"Rounded the magnitudes to {pixels.dtype}; .tif keeps floats."]
        if is_raw and result.dtype == np.uint16 != dtype:
            result = developed_as(result, dtype)
        result = _with_alpha(picture, avoid_no_data_value(picture, result))
    if result.dtype != pixels.dtype:
        metadata = replace(metadata, max_value=None)
    elif metadata.max_value:
        np.minimum(result, metadata.max_value, out=result)
        if _would_look_dark(file_format, result, metadata.max_value):
            remarks.append(f"Stretched 0 to {metadata.max_value} over 0 to 255; .pgm or .tif keeps the values.")
            result = cast(result * (255 / metadata.max_value), result.dtype)
            metadata = replace(metadata, max_value=None)
    return result, metadata, [" ".join([line, *remarks]) for line in picture.lines(messages)]


def _as_flag(name: str, value: object) -> str:
    if isinstance(value, bool):
        return f"--{name}" if value else f"--no-{name}"
    if name in ("noise", "psf") and os.path.isfile(str(value)):  # Files of one name may hold unlike things.
        return f"--{name} {Path(str(value)).name} (CRC {zlib.crc32(Path(str(value)).read_bytes()):08x})"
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
