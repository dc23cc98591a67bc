"""Cutting a shape into tiles, with margins."""

import itertools
import math
from collections.abc import Iterator, Sequence


def even_sides(shape: Sequence[int], largest: Sequence[int]) -> tuple[int, ...]:
    """The sides of the fewest tiles, none larger than ``largest``, that cover ``shape`` about evenly."""
    return tuple(math.ceil(length / math.ceil(length / side)) for length, side in zip(shape, largest, strict=True))


def tile_slices(shape: Sequence[int], largest: Sequence[int]) -> Iterator[tuple[slice, ...]]:
    cuts = [
        [slice(start, min(start + side, length)) for start in range(0, length, side)]
        for length, side in zip(shape, even_sides(shape, largest), strict=True)
    ]
    return itertools.product(*cuts)


def with_margins(tile: Sequence[slice], reaches: Sequence[int]) -> tuple[tuple[slice, ...], tuple[slice, ...]]:
    """The tile grown by its margins, and where the tile lies in that."""
    outer = tuple(slice(max(cut.start - r, 0), cut.stop + r) for cut, r in zip(tile, reaches, strict=True))
    return outer, tuple(slice(cut.start - o.start, cut.stop - o.start) for cut, o in zip(tile, outer, strict=True))
