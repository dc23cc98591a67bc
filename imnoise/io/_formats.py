"""Which format a file is in, and what each can hold."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

_MAGIC = {
    "png": rb"\x89PNG",
    "jpeg": rb"\xff\xd8\xff",
    "tiff": rb"II[*+]\0|MM\0[*+]",
    "bmp": rb"BM",
    "netpbm": rb"(\xef\xbb\xbf)?P[1-6]",
    "npy": rb"\x93NUMPY",
}
_UNSUPPORTED = {
    "GIF": rb"GIF8",
    "WebP": rb"RIFF....WEBP",
    "PAM": rb"P7",
    "PFM": rb"P[Ff]",
    "HEIF or AVIF": rb"....ftyp",
}


class Format(NamedTuple):
    name: str
    dtypes: tuple[str, ...] = ()  # with no limit if empty, as for channels
    channels: tuple[int, ...] = ()
    writer: str = "write"


_INTEGERS = ("uint8", "uint16")
EXTENSIONS = {
    ".png": Format("png", _INTEGERS, (1, 2, 3, 4)),
    **dict.fromkeys((".jpg", ".jpeg"), Format("jpeg", ("uint8",), (1, 3))),
    **dict.fromkeys((".tif", ".tiff"), Format("tiff")),
    ".bmp": Format("bmp", ("uint8",), (1, 3)),
    ".pbm": Format("netpbm", _INTEGERS, (1,), "write_bitmap"),
    ".pgm": Format("netpbm", _INTEGERS, (1,)),
    **dict.fromkeys((".ppm", ".pnm"), Format("netpbm", _INTEGERS, (1, 3))),
    ".npy": Format("npy"),
}


def format_of_content(start: bytes) -> str:
    if not start:
        raise ValueError("the file is empty")
    for name, magic in (_MAGIC | _UNSUPPORTED).items():
        if re.match(magic, start, re.DOTALL):
            if name in _UNSUPPORTED:
                raise ValueError(f"{name} is not supported; convert it to PNG or TIFF")
            return name
    raise ValueError("not a PNG, JPEG, TIFF, BMP, Netpbm or .npy file")


def format_of_name(path: Path) -> Format:
    if path.suffix.lower() not in EXTENSIONS:
        raise ValueError(
            f"{path}: cannot write {path.suffix or 'a name with no extension'}; use {', '.join(EXTENSIONS)}"
        )
    return EXTENSIONS[path.suffix.lower()]


def check_fits(path: Path, shape: tuple[int, ...], dtype: np.dtype, axes: str) -> Format:
    """The format that a name asks for, if that can hold such an image without loss."""
    chosen = format_of_name(path)
    channels = shape[-1] if axes.endswith("S") else 1
    if chosen.dtypes and dtype.name not in chosen.dtypes:
        problem = f"holds {' or '.join(chosen.dtypes)}, not {dtype.name}"
    elif chosen.channels and axes not in ("YX", "YXS"):
        problem = f"holds one 2-D picture, not an array of shape {shape}"
    elif chosen.channels and channels not in chosen.channels:
        problem = f"holds {' or '.join(map(str, chosen.channels))} channels, not {channels}"
    elif chosen.name == "tiff" and (len(shape) < 2 or dtype.itemsize > 8):
        raise ValueError(f"{path}: TIFF cannot hold {dtype.name} of shape {shape}; use .npy")
    else:
        return chosen
    raise ValueError(f"{path}: {path.suffix.lower()} {problem}; use .tif or .npy, or convert the image first")
