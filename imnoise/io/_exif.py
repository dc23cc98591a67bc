"""Read and edit EXIF and XMP, which are carried over byte for byte except for their orientation."""

import io
import math
import re
import struct
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._core import Array
from ._directories import EXIF, SHORT, Entry, count_of, pack_directory, read_directory
from ._metadata import Metadata, usable_resolution, with_losses

EXIF_PREFIX = b"Exif\0\0"

# These are the codes of tags.
ORIENTATION = 274
X_RESOLUTION, Y_RESOLUTION = 282, 283
RESOLUTION_UNIT = 296
MAKER_NOTE = 37500

# These are the values of the tag ResolutionUnit.
NO_UNIT = 1
INCH = 2
CENTIMETRE = 3
UNITS_PER_INCH = {INCH: 1, CENTIMETRE: 2.54}

_ENTRY_SIZE = 12  # bytes, of which the first two are the tag's code
_NOT_UPRIGHT = range(2, 9)  # the valid orientations other than 1
_TRANSPOSING = 5, 6, 7, 8  # the orientations that swap rows and columns
# These tags swap with them: the resolutions, the sizes in pixels in TIFF and in EXIF, and the sensor's resolutions.
_TRANSPOSED_PAIRS = (X_RESOLUTION, Y_RESOLUTION), (256, 257), (40962, 40963), (41486, 41487)
_XMP_ORIENTATION = re.compile(rb"(tiff:Orientation(?:>|\s*=\s*[\"'])\s*)[2-8]")


def _byte_order(block: bytes | bytearray) -> str:
    return "<" if block.startswith(b"II") else ">"


def exif_entries(exif: bytes | None) -> list[Entry]:
    """Return the entries of the first directory. A damaged block gives none, because the pixels are still good."""
    block = (exif or b"").removeprefix(EXIF_PREFIX)
    if len(block) < 8 or block[:2] not in (b"II", b"MM"):
        return []
    order = _byte_order(block)
    (offset,) = struct.unpack_from(order + "I", block, 4)
    return read_directory(io.BytesIO(block), offset, order)


def pack_exif(entries: Sequence[Entry], order: str) -> bytes | None:
    header = (b"II" if order == "<" else b"MM") + struct.pack(order + "HI", 42, 8)
    return EXIF_PREFIX + header + pack_directory(entries, 8, order) if entries else None


def first_number(entries: Sequence[Entry], code: int) -> float | None:
    """Return the first value of a numeric tag, or None if it has none. A rational with a denominator of 0 gives 0."""
    entry = next((entry for entry in entries if entry.code == code and isinstance(entry.value, tuple)), None)
    if entry is None or not entry.value:
        return None
    is_rational = count_of(entry) < len(entry.value)
    return entry.value[0] / (entry.value[1] or math.inf) if is_rational else entry.value[0]


def exif_resolution(exif: bytes | None) -> tuple[float, float] | None:
    """Return the resolution in pixels per inch, if the block states one."""
    entries = exif_entries(exif)
    per_inch = UNITS_PER_INCH.get(int(first_number(entries, RESOLUTION_UNIT) or INCH), 0)
    return usable_resolution([(first_number(entries, code) or 0) * per_inch for code in (X_RESOLUTION, Y_RESOLUTION)])


def reset_orientation(metadata: Metadata) -> Metadata:
    """Mark the pixels as upright. Nothing moves in the EXIF block, because its maker note may hold offsets."""
    if metadata.xmp:
        metadata = replace(metadata, xmp=_XMP_ORIENTATION.sub(rb"\g<1>1", metadata.xmp))
    entries = exif_entries(metadata.exif)
    if (orientation := first_number(entries, ORIENTATION)) in (None, 1):
        return metadata
    block = bytearray((metadata.exif or b"").removeprefix(EXIF_PREFIX))
    subentries = [subentry for entry in entries if entry.code == EXIF for subentry in entry.value]
    offsets = {entry.code: entry.place for entry in (*subentries, *entries)}
    struct.pack_into(_byte_order(block) + "HIH2x", block, offsets[ORIENTATION] + 2, SHORT, 1, 1)
    if orientation in _TRANSPOSING:
        for pair in _TRANSPOSED_PAIRS:
            if all(code in offsets for code in pair):
                x_tag, y_tag = (slice(offsets[code] + 2, offsets[code] + _ENTRY_SIZE) for code in pair)
                block[x_tag], block[y_tag] = block[y_tag], block[x_tag]
    # The next directory holds a thumbnail, which would now lie on its side.
    link = _first_directory(block)[1]
    if any(block[link : link + 4]) and orientation in _NOT_UPRIGHT:
        block[link : link + 4] = bytes(len(block[link : link + 4]))
        metadata = with_losses(metadata, "the EXIF thumbnail")
    return replace(metadata, exif=EXIF_PREFIX + block)


def without_orientation(exif: bytes) -> bytes:
    """Remove the orientation tag. The entries after it move up, and nothing else moves."""
    place = next((entry.place for entry in exif_entries(exif) if entry.code == ORIENTATION), None)
    if place is None:
        return exif
    block = bytearray(exif.removeprefix(EXIF_PREFIX))
    first, link = _first_directory(block)
    block[place : link + 4] = block[place + _ENTRY_SIZE : link + 4] + bytes(_ENTRY_SIZE)
    struct.pack_into(_byte_order(block) + "H", block, first, (link - first) // _ENTRY_SIZE - 1)
    return EXIF_PREFIX + block


def _first_directory(block: bytearray) -> tuple[int, int]:
    """Return the offsets of the first directory and of its link to the next one."""
    (first,) = struct.unpack_from(_byte_order(block) + "I", block, 4)
    return first, first + 2 + _ENTRY_SIZE * struct.unpack_from(_byte_order(block) + "H", block, first)[0]


def apply_orientation(pixels: Array, metadata: Metadata, orientation: float | None = None) -> tuple[Array, Metadata]:
    """Apply an orientation, by default the EXIF one, and reset the tag so that nothing applies it again."""
    orientation = orientation or first_number(exif_entries(metadata.exif), ORIENTATION)
    if orientation not in _NOT_UPRIGHT or metadata.axes is None:
        return pixels, metadata
    y, x = metadata.axes.index("Y"), metadata.axes.index("X")
    if orientation in _TRANSPOSING:
        pixels = pixels.swapaxes(y, x)
        if metadata.resolution:
            metadata = replace(metadata, resolution=metadata.resolution[::-1])
    flips = [axis for axis, cases in ((y, (3, 4, 7, 8)), (x, (2, 3, 6, 7))) if orientation in cases]
    return np.ascontiguousarray(np.flip(pixels, tuple(flips))), reset_orientation(metadata)
