"""TIFF's tags and their values, and the rule for which tags are carried over to the output."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from .._directories import ASCII, SHARED_WITH_EXIF, Entry

# These are the photometric interpretations.
MIN_IS_WHITE, MIN_IS_BLACK = 0, 1
RGB = 2
PALETTE = 3
TRANSPARENCY_MASK = 4
CMYK = 5
YCBCR = 6

REDUCED_PAGE, MASK_PAGE = 1, 4  # flags of the tag NewSubfileType

# These are the values of the tag ExtraSamples.
OTHER_SAMPLE = 0
PREMULTIPLIED_ALPHA, STRAIGHT_ALPHA = 1, 2
ALPHAS = PREMULTIPLIED_ALPHA, STRAIGHT_ALPHA

# These are the codes of tags.
DESCRIPTION = 270
_SOFTWARE = 305
XMP = 700
ICC_PROFILE = 34675
_GDAL_METADATA = 42112
NO_DATA = 42113
GEO = {33550, 33922, 34264, 34735, 34736, 34737, _GDAL_METADATA, 50844}
IMAGEJ = {50838, 50839}
# These say how the pixels are laid out and coded, which the writer states anew.
STRUCTURE = {254, 255, 256, 257, 258, 259, 262, 266, 273, 274, 277, 278, 279, 282, 283, 284, 288, 289, 292, 293, 296}
STRUCTURE |= {317, 320, 322, 323, 324, 325, 330, 338, 339, 347, 400, *range(512, 522), 529, 530, 531, 532}
STRUCTURE |= {32997, 32998, 50674}
RANGES = {280, 281, 340, 341}  # the least and greatest value
# These hold offsets into the old file, or a copy of its pixels.
NOT_MOVABLE = {33471, 33560, 33628, 33629, 33630, 33631, 34412, 37706, 37724}
_OFFSET_TYPES = 13, 18  # The value of any tag of these types is a directory's offset.

_STATES_SHAPE = re.compile(rb'\{.*"shape":|shape=\(', re.DOTALL)  # tifffile's description, which is written anew
_STATISTICS = re.compile(rb"\s*<Item name=\"STATISTICS_[^>]*>[^<]*</Item>")


class Original(NamedTuple):
    """The tags of a TIFF that was read, and the layout of the array that they describe."""

    shape: tuple[int, ...]
    axes: str
    order: str  # the byte order
    kind: str  # the kind of series, as tifffile names it
    pages: list[list[Entry]]  # the tags of each page in the file's order, or of the first page alone
    planes: list[int] | None  # for each of those pages, its index among the array's planes
    coding: dict[str, Any]  # tifffile's arguments for compression and tiles
    resolution: tuple[tuple[float, float] | None, dict[str, Any]]  # as Metadata had it, and as tifffile's arguments


def is_movable(entry: Entry) -> bool:
    is_bare_offset = entry.kind in _OFFSET_TYPES and entry.code not in STRUCTURE and not isinstance(entry.value, list)
    return entry.code not in NOT_MOVABLE and not is_bare_offset


def carried_entries(entries: Sequence[Entry]) -> list[Entry]:
    """Return the entries that stay true when the pixels change, without GDAL's statistics of the old pixels."""
    kept = [entry for entry in entries if entry.code not in STRUCTURE | RANGES and is_movable(entry)]
    kept = [entry for entry in kept if not (entry[:2] == (DESCRIPTION, ASCII) and _STATES_SHAPE.match(entry.value))]
    return [
        entry._replace(value=_STATISTICS.sub(b"", entry.value)) if entry[:2] == (_GDAL_METADATA, ASCII) else entry
        for entry in kept
    ]


def value_of(entries: Sequence[Entry], code: int) -> Any:
    return next((entry.value for entry in entries if entry.code == code), None)


def has_other_tags(entries: Sequence[Entry]) -> bool:
    """Say whether any tag is not held by Metadata, nor GeoTIFF's or ImageJ's, nor merely the software's name."""
    return any(
        entry.code not in {XMP, ICC_PROFILE, NO_DATA, _SOFTWARE, *GEO, *IMAGEJ, *SHARED_WITH_EXIF} for entry in entries
    )
