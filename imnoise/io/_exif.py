"""EXIF and XMP, which are carried byte for byte but for their orientation."""

import io
import math
import re
import struct
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._core import Array
from ._directories import EXIF, Entry, count_of, pack_directory, read_directory
from ._metadata import Metadata, usable_resolution, with_losses

PREFIX = b"Exif\0\0"
ORIENTATION, X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT, MAKER_NOTE = 274, 282, 283, 296, 37500
PER_INCH = {2: 1, 3: 2.54}
_TRANSPOSED_PAIRS = (X_RESOLUTION, Y_RESOLUTION), (256, 257), (40962, 40963), (41486, 41487)  # and sizes in pixels
_XMP_ORIENTATION = re.compile(rb"(tiff:Orientation(?:>|\s*=\s*[\"'])\s*)[2-8]")


def _order(block: bytes | bytearray) -> str:
    return "<" if block.startswith(b"II") else ">"


def exif_entries(exif: bytes | None) -> list[Entry]:
    """None at all if it is damaged, for the pixels are good regardless."""
    block = (exif or b"").removeprefix(PREFIX)
    if len(block) < 8 or block[:2] not in (b"II", b"MM"):
        return []
    return read_directory(io.BytesIO(block), struct.unpack_from(_order(block) + "I", block, 4)[0], _order(block))


def exif_of(entries: Sequence[Entry], order: str) -> bytes | None:
    header = (b"II" if order == "<" else b"MM") + struct.pack(order + "HI", 42, 8)
    return PREFIX + header + pack_directory(entries, 8, order) if entries else None


def first_number(entries: Sequence[Entry], code: int) -> float | None:
    value = next((entry for entry in entries if entry.code == code and isinstance(entry.value, tuple)), None)
    if value is None or not value.value:
        return None
    return value.value[0] / (value.value[1] or math.inf) if count_of(value) < len(value.value) else value.value[0]


def exif_resolution(exif: bytes | None) -> tuple[float, float] | None:
    """In pixels per inch."""
    entries = exif_entries(exif)
    per_inch = PER_INCH.get(int(first_number(entries, RESOLUTION_UNIT) or 2), 0)
    return usable_resolution([(first_number(entries, code) or 0) * per_inch for code in (X_RESOLUTION, Y_RESOLUTION)])


def marked_upright(metadata: Metadata) -> Metadata:
    """For pixels that have been turned. Nothing moves in the EXIF block, whose maker note may hold offsets."""
    xmp = metadata.xmp and _XMP_ORIENTATION.sub(rb"\g<1>1", metadata.xmp)
    entries = exif_entries(metadata.exif)
    if (orientation := first_number(entries, ORIENTATION)) in (None, 1):
        return replace(metadata, xmp=xmp)
    block = bytearray((metadata.exif or b"").removeprefix(PREFIX))
    order, below = _order(block), [inner for entry in entries if entry.code == EXIF for inner in entry.value]
    places = {entry.code: entry.place for entry in (*below, *entries)}
    struct.pack_into(order + "HIH2x", block, places[ORIENTATION] + 2, 3, 1, 1)
    for pair in _TRANSPOSED_PAIRS if orientation in (5, 6, 7, 8) else ():
        if all(code in places for code in pair):
            one, other = (slice(places[code] + 2, places[code] + 12) for code in pair)
            block[one], block[other] = block[other], block[one]
    # The next directory holds a thumbnail, which would now lie on its side.
    link = _first_directory(block)[1]
    has_thumbnail = any(block[link : link + 4]) and orientation in range(2, 9)
    if has_thumbnail:
        block[link : link + 4] = bytes(len(block[link : link + 4]))
    metadata = replace(metadata, exif=PREFIX + block, xmp=xmp)
    return with_losses(metadata, "the EXIF thumbnail") if has_thumbnail else metadata


def without_orientation(exif: bytes) -> bytes:
    """The later entries close up, and nothing else moves."""
    place = next((entry.place for entry in exif_entries(exif) if entry.code == ORIENTATION), None)
    if place is None:
        return exif
    block = bytearray(exif.removeprefix(PREFIX))
    first, link = _first_directory(block)
    block[place : link + 4] = block[place + 12 : link + 4] + bytes(12)
    struct.pack_into(_order(block) + "H", block, first, (link - first) // 12 - 1)
    return PREFIX + block


def _first_directory(block: bytearray) -> tuple[int, int]:
    """Where it starts, and where its link to the next one is."""
    (first,) = struct.unpack_from(_order(block) + "I", block, 4)
    return first, first + 2 + 12 * struct.unpack_from(_order(block) + "H", block, first)[0]


def upright(pixels: Array, metadata: Metadata, orientation: float | None = None) -> tuple[Array, Metadata]:
    """Apply an orientation, by default the EXIF one, and reset the tag so that nothing applies it again."""
    orientation = orientation or first_number(exif_entries(metadata.exif), ORIENTATION)
    if orientation not in range(2, 9) or metadata.axes is None:
        return pixels, metadata
    y, x = metadata.axes.index("Y"), metadata.axes.index("X")
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(y, x)
        metadata = replace(metadata, resolution=metadata.resolution and metadata.resolution[::-1])
    flips = [axis for axis, cases in ((y, (3, 4, 7, 8)), (x, (2, 3, 6, 7))) if orientation in cases]
    return np.ascontiguousarray(np.flip(pixels, tuple(flips))), marked_upright(metadata)
