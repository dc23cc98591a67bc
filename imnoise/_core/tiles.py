"""Tiles, for the methods that are put together in Python."""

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
