"""PBM, PGM and PPM, binary and plain. Pillow would rescale the counts, so they are read here."""

import re
from typing import BinaryIO

import numpy as np

from .._core import Array
from ._metadata import Metadata, check_claim, flat_axes, only_in

_COMMENT = rb"#[^\r\n]*+"
_FIELD = rb"(?:\s|" + _COMMENT + rb")++(\d{1,12}+)"


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata]:
    data = file.read().removeprefix(b"\xef\xbb\xbf")
    kind = int(data[1:2])
    is_bitmap, channels = kind % 3 == 1, (3,) * (kind % 3 == 0)
    header = re.match(rb"P\d" + _FIELD * (2 if is_bitmap else 3) + rb"(?:" + _COMMENT + rb")?\s", data)
    if not header:
        raise ValueError("its Netpbm header is truncated or malformed; it must give width, height and maxval")
    width, height, max_value = [*map(int, header.groups()), 1][:3]
    if not (width and height and 0 < max_value < 65536):
        raise ValueError(f"its header gives {width}x{height} pixels and a maxval of {max_value}, which is impossible")
    check_claim((width, height), max_pixels)
    dtype, count = np.dtype(">u2" if max_value > 255 else "u1"), width * height * (3 if channels else 1)
    body = data[header.end() :]
    if kind <= 3:
        values = _parse_plain(body, is_bitmap)
    elif is_bitmap:
        pitch = (width + 7) // 8
        rows = np.frombuffer(body, np.uint8, len(body) // pitch * pitch).reshape(-1, pitch)
        values = np.unpackbits(rows, axis=1, count=width).ravel()
    else:
        values = np.frombuffer(body, dtype, len(body) // dtype.itemsize)
    if len(values) < count:
        raise ValueError(f"the file is truncated: it holds {len(values):,} of {count:,} values")
    used = (width + 7) // 8 * height if is_bitmap else count * dtype.itemsize
    if body[used:].strip() if kind > 3 else len(values) > count:
        raise ValueError("it holds more data than its header claims; if that is several images, split them")
    if values[:count].max() > max_value:
        raise ValueError(f"it holds the value {values[:count].max()}, above its maxval of {max_value}")
    pixels = values[:count].astype(dtype.newbyteorder("=")).reshape(height, width, *channels)
    comments = tuple(re.findall(_COMMENT, header[0]))
    extra = {"netpbm": comments} | only_in("netpbm", comments and "the header's comments")
    metadata = Metadata(axes=flat_axes(pixels), max_value=None if max_value in (255, 65535) else max_value, extra=extra)
    return 1 - pixels if is_bitmap else pixels, metadata  # in a bitmap, 1 is ink


def _parse_plain(body: bytes, is_bitmap: bool) -> Array:
    text = re.sub(_COMMENT, b"", body).removesuffix(b"\x1a")
    if stray := re.search(rb"[^\d\s]\S{0,12}|\d{10}" if not is_bitmap else rb"[^01\s]", text):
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
