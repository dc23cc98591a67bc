"""Read and write PBM, PGM and PPM, binary and plain. Pillow is not used, because it would rescale the counts."""

import codecs
import math
import re
from typing import BinaryIO

import numpy as np

from .._core import Array
from ._metadata import Metadata, check_pixel_count, kept_only_by, picture_axes

_COMMENT = rb"#[^\r\n]*+"
_FIELD = rb"(?:\s|" + _COMMENT + rb")++(\d{1,12}+)"


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata]:
    data = file.read().removeprefix(codecs.BOM_UTF8)
    kind = int(data[1:2])  # The file starts with P1 to P6.
    is_plain, is_bitmap, is_colour = kind <= 3, kind in (1, 4), kind in (3, 6)
    header = re.match(rb"P\d" + _FIELD * (2 if is_bitmap else 3) + rb"(?:" + _COMMENT + rb")?\s", data)
    if not header:
        raise ValueError("its Netpbm header is truncated or malformed; it must give width, height and maxval")
    width, height = int(header[1]), int(header[2])
    max_value = 1 if is_bitmap else int(header[3])
    if not (width and height and 0 < max_value < 65536):
        raise ValueError(f"its header gives {width}x{height} pixels and a maxval of {max_value}, which is impossible")
    check_pixel_count((width, height), max_pixels)
    dtype = np.dtype(">u2" if max_value > 255 else "u1")
    shape = (height, width, 3) if is_colour else (height, width)
    count = math.prod(shape)
    body = data[header.end() :]
    if is_plain:
        values = _parse_plain(body, is_bitmap)
    elif is_bitmap:
        row_bytes = (width + 7) // 8
        rows = np.frombuffer(body, np.uint8, len(body) // row_bytes * row_bytes).reshape(-1, row_bytes)
        values = np.unpackbits(rows, axis=1, count=width).ravel()
    else:
        values = np.frombuffer(body, dtype, len(body) // dtype.itemsize)
    if len(values) < count:
        raise ValueError(f"the file is truncated: it holds {len(values):,} of {count:,} values")
    body_size = (width + 7) // 8 * height if is_bitmap else count * dtype.itemsize
    has_excess = len(values) > count if is_plain else bool(body[body_size:].strip())
    if has_excess:
        raise ValueError("it holds more data than its header claims; if that is several images, split them")
    if values[:count].max() > max_value:
        raise ValueError(f"it holds the value {values[:count].max()}, above its maxval of {max_value}")
    pixels = values[:count].astype(dtype.newbyteorder("=")).reshape(shape)
    if is_bitmap:  # The file has 1 for black.
        pixels = 1 - pixels
    comments = tuple(re.findall(_COMMENT, header[0]))
    extra = {"netpbm": comments} | kept_only_by("netpbm", {"the header's comments": comments})
    white = None if max_value in (255, 65535) else max_value
    return pixels, Metadata(axes=picture_axes(pixels), max_value=white, extra=extra)


def _parse_plain(body: bytes, is_bitmap: bool) -> Array:
    text = re.sub(_COMMENT, b"", body).removesuffix(b"\x1a")  # DOS ends a text file with this byte.
    if stray := re.search(rb"[^01\s]" if is_bitmap else rb"[^\d\s]\S{0,12}|\d{10}", text):
        raise ValueError(f"it holds {stray.group().decode('latin-1')!r} among its values, which must be whole numbers")
    if is_bitmap:
        return np.frombuffer(b"".join(text.split()), np.uint8) - ord("0")
    return np.fromstring(text, np.uint32, sep=" ") if text.strip() else np.empty(0)


def _header(kind: int, pixels: Array, metadata: Metadata) -> bytes:
    return b"\n".join([b"P%d" % kind, *metadata.extra.get("netpbm", ()), b"%d %d\n" % pixels.shape[1::-1]])


def write(file: BinaryIO, pixels: Array, metadata: Metadata) -> None:
    max_value = metadata.max_value or np.iinfo(pixels.dtype).max
    file.write(_header(5 if pixels.ndim == 2 else 6, pixels, metadata) + b"%d\n" % max_value)
    file.write(pixels.astype(">u2" if max_value > 255 else "u1").tobytes())


def write_bitmap(file: BinaryIO, pixels: Array, metadata: Metadata) -> None:
    if pixels.max() > 1:
        raise ValueError(f"PBM holds only 0 and 1, but the image reaches {pixels.max()}; use .pgm")
    file.write(_header(4, pixels, metadata) + np.packbits(pixels == 0, axis=1).tobytes())
