"""Which format a file is in, and what each can hold."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._core import Array
from ._metadata import Metadata

__all__ = [
    "EXTENSIONS",
    "READ_ONLY",
    "START",
    "check_fits",
    "extension_of",
    "format_of_content",
    "format_of_name",
    "is_packed_png",
]

_MAGIC = {
    "png": rb"\x89PNG",
    "jpeg": rb"\xff\xd8\xff",
    "dicom": rb".{128}DICM",  # whose preamble may be a TIFF header
    "raw": rb"II\*\0....CR|IIR[OS]|MMOR|IIU\0|FUJIFILM|....ftypcrx ",
    "tiff": rb"II[*+]\0|MM\0[*+]",
    "bmp": rb"BM",
    "netpbm": rb"(\xef\xbb\xbf)?P[1-6]",
    "npy": rb"\x93NUMPY",
    "fits": rb"SIMPLE  =",
    "nifti": rb".{344}n\+1\0|....n\+2\0",
    "web": rb"RIFF....WEBP|....ftyp.{0,24}avi[fs]",
    "heif": rb"....ftyp(hei[cxms]|hev[cxms]|m[is]f1)",
}
_UNSUPPORTED = {"GIF": rb"GIF8", "PAM": rb"P7", "PFM": rb"P[Ff]", "NIfTI in two files": rb".{344}ni1\0"}
START = 348  # bytes that tell the format

_PHOTO = ("icc_profile", "exif", "xmp")
_FIELDS = {
    "icc_profile": "the ICC profile",
    "exif": "EXIF",
    "xmp": "XMP",
    "resolution": "the resolution",
    "max_value": "the white level",
    "no_data": "the no-data value",
}


class Format(NamedTuple):
    name: str  # of its module
    dtypes: tuple[str, ...] = ()  # with no limit if empty, as for channels
    channels: tuple[int, ...] = ()
    keeps: tuple[str, ...] = ()  # of Metadata's fields; its writer returns whatever it had to leave out of those
    writer: str = "write"


_INTEGERS = ("uint8", "uint16")
_NETPBM = Format("netpbm", _INTEGERS, (1, 3), ("max_value",))
EXTENSIONS = {
    ".png": Format("png", _INTEGERS, (1, 2, 3, 4), (*_PHOTO, "resolution", "max_value")),
    **dict.fromkeys((".jpg", ".jpeg"), Format("jpeg", ("uint8",), (1, 3), (*_PHOTO, "resolution"))),
    **dict.fromkeys((".tif", ".tiff"), Format("tiff", keeps=tuple(_FIELDS))),
    ".bmp": Format("bmp", ("uint8",), (1, 3), ("resolution",)),
    ".pbm": _NETPBM._replace(channels=(1,), writer="write_bitmap"),
    ".pgm": _NETPBM._replace(channels=(1,)),
    **dict.fromkeys((".ppm", ".pnm"), _NETPBM),
    ".npy": Format("npy"),
    **dict.fromkeys((".fits", ".fit", ".fts", ".fits.gz"), Format("fits", keeps=("no_data",))),
    **dict.fromkeys((".nii", ".nii.gz"), Format("nifti")),
    ".dcm": Format("dicom", (*_INTEGERS, "int8", "int16", "uint32", "int32"), keeps=("max_value", "no_data")),
    ".webp": Format("web", ("uint8",), (1, 3, 4), _PHOTO, "write_webp"),
    ".avif": Format("web", ("uint8",), (1, 3, 4), _PHOTO, "write_avif"),
    **dict.fromkeys((".heic", ".heif"), Format("heif", ("uint8",), (1, 3, 4), _PHOTO)),
}
READ_ONLY = (".dng", ".cr2", ".cr3", ".nef", ".arw", ".orf", ".rw2", ".raf", ".pef")


def extension_of(path: Path) -> str:
    return "".join(path.suffixes[-2 if path.suffix.lower() == ".gz" else -1 :]).lower()


def format_of_content(start: bytes) -> str:
    if not start:
        raise ValueError("the file is empty")
    for name, magic in (_MAGIC | _UNSUPPORTED).items():
        if re.match(magic, start, re.DOTALL):
            if name in _UNSUPPORTED:
                raise ValueError(f"{name} is not supported; convert it to PNG or TIFF")
            return name
    raise ValueError("not an image in any format that imnoise reads")


def format_of_name(path: Path) -> Format:
    if extension_of(path) not in EXTENSIONS:
        raise ValueError(
            f"{path}: cannot write {path.suffix or 'a name with no extension'}; use {', '.join(EXTENSIONS)}"
        )
    return EXTENSIONS[extension_of(path)]


def check_fits(path: Path, shape: tuple[int, ...], dtype: np.dtype, metadata: Metadata) -> Format:
    """The format that a name asks for, if that can hold such an image without loss."""
    chosen, axes, extra = format_of_name(path), metadata.axes or "", metadata.extra
    channels = shape[-1] if axes.endswith("S") else 1
    if chosen.dtypes and dtype.name not in chosen.dtypes:
        problem = f"holds {' or '.join(chosen.dtypes)}, not {dtype.name}"
    elif chosen.channels and len(_lengthy_axes(shape, axes).strip("S")) != 2:
        problem = f"holds one 2-D picture, not an array of shape {shape}"
    elif chosen.channels and channels not in chosen.channels:
        problem = f"holds {' or '.join(map(str, chosen.channels))} channels, not {channels}"
    elif chosen.channels and channels > 1 and extra.get("cmyk"):
        problem = "holds no CMYK"
    elif chosen.channels and channels in (2, 4) and not metadata.has_alpha:
        problem = f"would take the last of {channels} channels for alpha"
    elif chosen.channels and chosen.name != "heif" and metadata.has_alpha and extra.get("premultiplied"):
        problem = "holds no premultiplied alpha"
    elif chosen.name == "dicom" and "dicom" not in extra:
        problem = "is written only as derived from another DICOM image"
    elif chosen.name != "npy" and (len(shape) < 2 or dtype.itemsize > 8):
        raise ValueError(f"{path}: {chosen.name.upper()} cannot hold {dtype.name} of shape {shape}; use .npy")
    else:
        return chosen
    raise ValueError(f"{path}: {extension_of(path)} {problem}; use .tif or .npy, or convert the image first")


def is_packed_png(pixels: Array, max_value: int | None) -> bool:
    """Say whether PNG stores this image as grey of 1, 2 or 4 bits, and so keeps its white level."""
    return pixels.ndim == 2 and pixels.dtype == np.uint8 and max_value in (1, 3, 15)


def _lengthy_axes(shape: tuple[int, ...], axes: str) -> str:
    return "".join(letter for letter, length in zip(axes, shape, strict=True) if length > 1 or letter in "YX")


def as_plane_first(chosen: Format, pixels: Array, metadata: Metadata) -> tuple[Array, Metadata]:
    """In the form that the format takes: with Y before X, and for a flat picture without axes of length 1."""
    axes = metadata.axes or ""
    if chosen.name in ("npy", "nifti"):
        return pixels, metadata
    if axes.startswith("XY"):
        order = [*range(len(axes.removesuffix("S")))][::-1] + [len(axes) - 1] * axes.endswith("S")
        pixels, axes = pixels.transpose(order), "".join(axes[axis] for axis in order)
    if chosen.channels or axes == "YXS":
        lengths = [length for letter, length in zip(axes, pixels.shape, strict=True) if length > 1 or letter in "YX"]
        pixels, axes = pixels.reshape(lengths), _lengthy_axes(pixels.shape, axes)
    return pixels, replace(metadata, axes=axes)


def not_kept(chosen: Format, metadata: Metadata) -> list[str]:
    """What that format has no place for."""
    extra = metadata.extra
    lost = [text for name, text in _FIELDS.items() if getattr(metadata, name) is not None and name not in chosen.keeps]
    if extra.get("format") != chosen.name:
        lost += [*extra.get("contents", ()), *["that low values are white"] * bool(extra.get("min_is_white"))]
    return [*lost, *extra.get("lost", ())]
