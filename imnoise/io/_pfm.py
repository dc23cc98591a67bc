"""Read and write the Portable Float Map, whose rows run from the bottom up."""

import math
import re
from typing import BinaryIO

import numpy as np

from .._core import Array
from ._metadata import Metadata, check_pixel_count, kept_only_by, picture_axes

_HEADER = re.compile(rb"P([Ff])\s+(\d+)\s+(\d+)\s+([-+.\deE]+)[ \t]*(?:\r\n|\s)")
_LONGEST_HEADER = 256


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata]:
    if not (header := _HEADER.match(file.read(_LONGEST_HEADER))):
        raise ValueError("its header must give the width, the height and the scale")
    height, width, scale = int(header[3]), int(header[2]), float(header[4])
    check_pixel_count((height, width), max_pixels)
    if not (height and width and 0 < abs(scale) < math.inf):
        raise ValueError(f"it claims {width} x {height} pixels at a scale of {scale:g}")
    shape = (height, width, 3) if header[1] == b"F" else (height, width)
    file.seek(header.end())
    if len(content := file.read(4 * math.prod(shape))) < 4 * math.prod(shape):
        raise ValueError("the file is truncated")
    pixels = np.frombuffer(content, "<f4" if scale < 0 else ">f4").reshape(shape)[::-1].astype(np.float32, order="C")
    extra = {"pfm": abs(scale)} | kept_only_by("pfm", {"the PFM's scale": abs(scale) != 1})
    return pixels, Metadata(axes=picture_axes(pixels), extra=extra)


def write(file: BinaryIO, pixels: Array, metadata: Metadata) -> None:
    kind, scale = "F" if pixels.ndim == 3 else "f", metadata.extra.get("pfm", 1.0)
    file.write(f"P{kind}\n{pixels.shape[1]} {pixels.shape[0]}\n{-scale}\n".encode())
    file.write(pixels[::-1].astype("<f4").tobytes())
