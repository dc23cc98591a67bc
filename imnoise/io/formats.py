"""Recognise the file formats, and say what each can hold."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._core import Array
from ._metadata import Metadata

__all__ = [
    "EXTENSIONS",
    "READ_ONLY_EXTENSIONS",
    "SIGNATURE_LENGTH",
    "WITH_SERIES",
    "Format",
    "check_writable",
    "extension_of",
    "format_of_content",
    "format_of_name",
    "holds_dtype",
    "is_packed_png",
]

# Each format is named for its module. The first pattern that matches the start of a file wins.
_MAGIC = {
    "png": rb"\x89PNG",
    "jpeg": rb"\xff\xd8\xff",
    "dicom": rb".{128}DICM",  # This comes before TIFF, because its preamble may be a TIFF header.
    "raw": rb"II\*\0....CR|IIR[OS]|MMOR|IIU\0|FUJIFILM|....ftypcrx ",
    "tiff": rb"II[*+]\0|MM\0[*+]",
    "bmp": rb"BM",
    "netpbm": rb"(\xef\xbb\xbf)?P[1-6]",
    "npy": rb"\x93NUMPY",
    "fits": rb"SIMPLE  =",
    "nifti": rb".{344}n\+1\0|....n\+2\0",
    "web": rb"RIFF....WEBP|....ftyp.{0,24}avi[fs]",
    "heif": rb"....ftyp(hei[cxms]|hev[cxms]|m[is]f1)",
    "mrc": rb".{208}MAP[ \0]",  # This comes before LIF, whose signature may be its sizes.
    "pfm": rb"P[Ff]\s",
    "exr": rb"v/1\x01",
    "hdf5": rb"\x89HDF\r\n",
    "czi": rb"ZISRAWFILE",
    "nd2": rb"\xda\xce\xbe\x0a",
    "lif": rb"p\0\0\0....\*",
}
_BARE_DICOM = rb"[\x02\x08]\0[\0-\x18]\0(..\0\0|[A-Z]{2})"  # Old files start with their first element.
WITH_SERIES = "fits", "hdf5", "exr", "czi", "nd2", "lif", "tiff"  # Their readers take the series to read.
_UNSUPPORTED = {"GIF": rb"GIF8", "PAM": rb"P7", "NIfTI in two files": rb".{344}ni1\0"}
SIGNATURE_LENGTH = 348  # Recognising a format takes this many bytes, because NIfTI-1's signature ends here.

_PHOTO_FIELDS = ("icc_profile", "exif", "xmp")
_FIELD_DESCRIPTIONS = {
    "icc_profile": "the ICC profile",
    "exif": "EXIF",
    "xmp": "XMP",
    "resolution": "the resolution",
    "max_value": "the white level",
    "no_data": "the no-data value",
}


class Format(NamedTuple):
    """What a file format can hold, and where its writer is."""

    name: str  # the name of its module, without the underscore
    dtypes: tuple[str, ...] = ()  # empty for any dtype
    channels: tuple[int, ...] = ()  # empty for any shape; otherwise the format holds one 2-D picture
    keeps: tuple[str, ...] = ()  # the fields of Metadata that it can store
    writer: str = "write"  # This function of the module returns a list of whatever else it left out, or None.


_INTEGERS = ("uint8", "uint16")
_NETPBM = Format("netpbm", _INTEGERS, (1, 3), ("max_value",))
EXTENSIONS = {
    ".png": Format("png", _INTEGERS, (1, 2, 3, 4), (*_PHOTO_FIELDS, "resolution", "max_value")),
    **dict.fromkeys((".jpg", ".jpeg"), Format("jpeg", ("uint8",), (1, 3), (*_PHOTO_FIELDS, "resolution"))),
    **dict.fromkeys((".tif", ".tiff"), Format("tiff", keeps=tuple(_FIELD_DESCRIPTIONS))),
    ".bmp": Format("bmp", ("uint8",), (1, 3), ("resolution",)),
    ".pbm": _NETPBM._replace(channels=(1,), writer="write_bitmap"),
    ".pgm": _NETPBM._replace(channels=(1,)),
    **dict.fromkeys((".ppm", ".pnm"), _NETPBM),
    ".npy": Format("npy"),
    **dict.fromkeys((".fits", ".fit", ".fts", ".fits.gz", ".fit.gz", ".fts.gz"), Format("fits", keeps=("no_data",))),
    **dict.fromkeys((".nii", ".nii.gz"), Format("nifti")),
    ".dcm": Format("dicom", (*_INTEGERS, "int8", "int16", "uint32", "int32"), keeps=("max_value", "no_data")),
    ".webp": Format("web", ("uint8",), (1, 3, 4), _PHOTO_FIELDS, "write_webp"),
    ".avif": Format("web", ("uint8",), (1, 3, 4), _PHOTO_FIELDS, "write_avif"),
    **dict.fromkeys((".heic", ".heif"), Format("heif", ("uint8",), (1, 3, 4), _PHOTO_FIELDS)),
    ".pfm": Format("pfm", ("float32",), (1, 3)),
    ".exr": Format("exr", ("float16", "float32", "uint32"), (1, 2, 3, 4)),
    **dict.fromkeys((".mrc", ".mrcs"), Format("mrc", ("int8", "uint8", "int16", "uint16", "float16", "float32"))),
    **dict.fromkeys((".h5", ".hdf5"), Format("hdf5", keeps=("no_data",))),
}
# These are never written. Each has the extension that its output gets in a folder.
READ_ONLY_EXTENSIONS = {
    **dict.fromkeys((".dng", ".cr2", ".cr3", ".nef", ".arw", ".orf", ".rw2", ".raf", ".pef"), ".tif"),
    **dict.fromkeys((".czi", ".nd2", ".lif"), ".ome.tif"),
}


def extension_of(path: Path) -> str:
    """Return the extension in lower case. That of a gzipped file has two parts, as in ``.nii.gz``."""
    count = 2 if path.suffix.lower() == ".gz" else 1
    return "".join(path.suffixes[-count:]).lower()


def format_of_content(start: bytes) -> str:
    """Return the name of the format of a file that starts with these bytes."""
    if not start:
        raise ValueError("the file is empty")
    for name, magic in (_MAGIC | _UNSUPPORTED).items():
        if re.match(magic, start, re.DOTALL):
            if name in _UNSUPPORTED:
                raise ValueError(f"{name} is not supported; convert it to PNG or TIFF")
            return name
    if re.match(_BARE_DICOM, start, re.DOTALL):
        return "dicom"
    raise ValueError("not an image in any format that imnoise reads")


def format_of_name(path: Path) -> Format:
    if extension_of(path) not in EXTENSIONS:
        raise ValueError(
            f"{path}: cannot write {path.suffix or 'a name with no extension'}; use {', '.join(EXTENSIONS)}"
        )
    return EXTENSIONS[extension_of(path)]


def holds_dtype(file_format: Format, dtype: np.dtype, metadata: Metadata) -> bool:
    """Say whether the format holds the dtype. AVIF and HEIC also take back the 10 or 12 bits that they gave as 16."""
    is_deep = "deep" in metadata.extra and EXTENSIONS[metadata.extra["deep"][0]] == file_format and dtype == np.uint16
    return not file_format.dtypes or dtype.name in file_format.dtypes or is_deep


def check_writable(path: Path, shape: tuple[int, ...], dtype: np.dtype, metadata: Metadata) -> Format:
    """Return the format that the path's extension names, or raise if it cannot hold such an image without loss."""
    file_format, axes, extra = format_of_name(path), metadata.axes or "", metadata.extra
    channels = shape[-1] if axes.endswith("S") else 1
    has_premultiplied_alpha = metadata.has_alpha and extra.get("premultiplied")
    if not holds_dtype(file_format, dtype, metadata):
        problem = f"holds {' or '.join(file_format.dtypes)}, not {dtype.name}"
    elif file_format.channels and len(_squeezed_axes(shape, axes).strip("S")) != 2:
        problem = f"holds one 2-D picture, not an array of shape {shape}"
    elif file_format.channels and channels not in file_format.channels:
        problem = f"holds {' or '.join(map(str, file_format.channels))} channels, not {channels}"
    elif file_format.channels and channels > 1 and extra.get("cmyk"):
        problem = "holds no CMYK"
    elif file_format.channels and channels in (2, 4) and not metadata.has_alpha:
        problem = f"would take the last of {channels} channels for alpha"
    elif file_format.channels and file_format.name not in ("heif", "exr") and has_premultiplied_alpha:
        problem = "holds no premultiplied alpha"
    elif file_format.name == "dicom" and "dicom" not in extra:
        problem = "is written only as derived from another DICOM image"
    elif file_format.name != "npy" and (len(shape) < 2 or dtype.itemsize > 8):
        raise ValueError(f"{path}: {file_format.name.upper()} cannot hold {dtype.name} of shape {shape}; use .npy")
    else:
        return file_format
    raise ValueError(f"{path}: {extension_of(path)} {problem}; use .tif or .npy, or convert the image first")


def is_packed_png(pixels: Array, max_value: int | None) -> bool:
    """Say whether PNG stores this image as grey of 1, 2 or 4 bits, and so keeps its white level."""
    return pixels.ndim == 2 and pixels.dtype == np.uint8 and max_value in (1, 3, 15)


def _squeezed_axes(shape: tuple[int, ...], axes: str) -> str:
    """Return the letters of the axes without those of length 1. Y and X always stay."""
    return "".join(letter for letter, length in zip(axes, shape, strict=True) if length > 1 or letter in "YX")


def arrange_for_format(file_format: Format, pixels: Array, metadata: Metadata) -> tuple[Array, Metadata]:
    """Put Y before X, and drop a single picture's axes of length 1. NIfTI, HDF5 and .npy keep the array."""
    axes = metadata.axes or ""
    if file_format.name in ("npy", "nifti", "hdf5"):
        return pixels, metadata
    if axes.startswith("XY"):
        order = [*range(len(axes.removesuffix("S")))][::-1]
        if axes.endswith("S"):
            order.append(len(axes) - 1)
        pixels, axes = pixels.transpose(order), "".join(axes[axis] for axis in order)
    if file_format.name in ("fits", "mrc") and {"Y", "X"} <= set(axes):  # Their last two axes are always the plane.
        order = sorted(range(len(axes)), key=lambda axis: "YXS".find(axes[axis]))
        pixels, axes = pixels.transpose(order), "".join(axes[axis] for axis in order)
    if file_format.channels or axes == "YXS":
        lengths = [length for letter, length in zip(axes, pixels.shape, strict=True) if length > 1 or letter in "YX"]
        pixels, axes = pixels.reshape(lengths), _squeezed_axes(pixels.shape, axes)
    return pixels, replace(metadata, axes=axes)


def lost_metadata(file_format: Format, metadata: Metadata) -> list[str]:
    """Describe the metadata that the format has no place for, and that which was already lost in reading."""
    extra = metadata.extra
    lost = [
        description
        for name, description in _FIELD_DESCRIPTIONS.items()
        if getattr(metadata, name) is not None and name not in file_format.keeps
    ]
    if extra.get("format") != file_format.name:
        lost += extra.get("contents", ())
        if extra.get("min_is_white") and file_format.name != "tiff":
            lost.append("that low values are white")
    return [*lost, *extra.get("lost", ())]
