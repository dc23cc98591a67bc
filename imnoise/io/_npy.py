"""Read and write NumPy's .npy format, without pickles."""

import math
import os
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from .._core import Array
from ._metadata import Metadata, check_pixel_count


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata]:
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.kind not in "buif":
        remark = ", and pickles are never loaded" if dtype.hasobject else ""
        raise ValueError(f"it holds {dtype}, not real numbers{remark}")
    check_pixel_count(shape[:2] if len(shape) == 3 and shape[2] <= 4 else shape, max_pixels)
    if file.tell() + math.prod(shape) * dtype.itemsize > file.seek(0, os.SEEK_END):
        raise ValueError("the file is truncated")
    file.seek(0)
    pixels = np.load(file, allow_pickle=False)
    return pixels.astype(np.uint8) if dtype.kind == "b" else pixels, Metadata()


def write(file: BinaryIO, pixels: Array, metadata: Metadata) -> None:
    np.save(file, pixels, allow_pickle=False)
