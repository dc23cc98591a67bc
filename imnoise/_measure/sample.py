"""Positions, values and pieces that stand for a whole image."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from .._core import Array, Image, working_dtype

_MOST_PIXELS = 768 * 768
_PIECE = 96
_GOLDEN = (math.sqrt(5) - 1) / 2


@lru_cache(maxsize=16)
def spread_positions(shape: tuple[int, ...], most: int) -> Array:
    """Up to ``most`` positions of an array, spread evenly but on no lattice that a pattern could match."""
    total = math.prod(shape)
    if total <= most:
        flat = np.arange(total)
    else:
        steps = np.arange(most)
        flat = ((steps + np.modf(steps * steps * _GOLDEN)[0]) * (total / most)).astype(np.int64)
    positions = np.stack(np.unravel_index(np.minimum(flat, total - 1), shape), axis=1).astype(np.int64)
    positions.flags.writeable = False
    return positions


def sample_values(volume: Array, most: int = 1 << 14, *, axes: int | None = None) -> Array:
    """Up to ``most`` values, or with ``axes``, items of that many leading axes."""
    return volume[tuple(spread_positions(volume.shape[:axes], most).T)]


def distinct_values(volume: Array) -> tuple[Array, Array]:
    """The sorted values of a sample, without no-data markers, and the count of each."""
    floats = sample_values(volume).astype(working_dtype(volume.dtype))  # which NumPy sorts faster
    levels, counts = np.unique(floats, return_counts=True)
    kept = slice(int(is_no_data(levels[0], levels)), len(levels) - is_no_data(levels[-1], levels))
    return levels[kept], counts[kept]


def is_no_data(value: float, levels: Array) -> bool:
    """Whether a value lies so far from the other sorted, distinct ``levels`` that it can only be a marker."""
    if len(levels) < 4:
        return False
    low, high = float(levels[1]), float(levels[-2])
    return max(low - float(value), float(value) - high) > 1000 * (high - low)


def _piece_slices(shape: tuple[int, ...]) -> Iterator[tuple[slice, ...]]:
    """Flat pieces of one shape, spread over a (z, y, x) array."""
    sides = (1, min(shape[1], _PIECE), min(shape[2], _PIECE))
    grid = tuple(length // side for length, side in zip(shape, sides, strict=True))
    for cell in spread_positions(grid, _MOST_PIXELS // math.prod(sides)).tolist():
        yield tuple(slice(i * side, (i + 1) * side) for i, side in zip(cell, sides, strict=True))


def representative(image: Image) -> Image:
    """The image as (channel, z, y, x) or, if it is large, pieces of it stacked along z."""
    pixels = image.pixels
    if min(pixels.shape[2:]) < 8 <= pixels.shape[1]:
        pixels = np.moveaxis(pixels, 2 + int(np.argmin(pixels.shape[2:])), 1)
    if pixels[0].size > _MOST_PIXELS:
        pixels = np.concatenate([pixels[:, *piece] for piece in _piece_slices(pixels.shape[1:])], axis=1)
    return Image.of_planes(pixels)
