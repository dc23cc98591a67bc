"""Decide which black and white pixels are salt and pepper, and which belong to the scene."""

import math
from functools import reduce

import numpy as np

from ..._core import Array, tile_slices, with_margins
from .measure import Impulses

# The chance of taking a cluster of impulses for a shape: where shapes prove to be common, and elsewhere.
_LENIENT, _STRICT = 3e-4, 1e-7
_COMMON_SHAPES = 0.015  # Shapes count as common if they cover this share of a tile.
_LARGEST_SQUARE = 15
_LONGEST_STROKE = 15
_STROKES = (0, 1), (1, 0), (1, 1), (1, -1)

Step = tuple[int, int]


def salt_and_pepper_mask(volume: Array, impulses: Impulses) -> Array:
    """Return a mask of the impulses in a (z, y, x) channel. Shapes of the scene are looked for within slices."""
    mask = np.zeros(volume.shape, bool)
    both = (impulses.black, impulses.pepper), (impulses.white, impulses.salt)
    kinds = [(level, share) for level, share in both if share]
    if not kinds:
        return mask
    slices = max(1, (1 << 18) // volume[0].size)
    for tile in tile_slices(volume.shape, (slices, 512, 512)):
        outer, inner = with_margins(tile, (0, _LARGEST_SQUARE, _LARGEST_SQUARE))
        hits = [volume[outer] == np.float64(level) for level, _ in kinds]
        extreme = reduce(np.logical_or, hits)
        for at_level, (_, share) in zip(hits, kinds, strict=True):
            genuine = _in_shapes(at_level, extreme, share, impulses.pepper + impulses.salt, _LENIENT)
            if genuine.mean() < _COMMON_SHAPES:
                genuine = _in_shapes(at_level, extreme, share, impulses.pepper + impulses.salt, _STRICT)
            mask[tile] |= (at_level & ~genuine)[inner]
    return mask


def _in_shapes(at_level: Array, extreme: Array, share: float, amount: float, chance: float) -> Array:
    """Return the pixels in squares or strokes that are all ``extreme``, and more often ``at_level`` than by chance.

    ``share`` is the share of impulses at this level, and ``amount`` that of salt and pepper together.
    """
    area = math.log(chance) / math.log(min(amount, 0.96))
    side = min(max(math.ceil(math.sqrt(area)), 2), _LARGEST_SQUARE)
    shapes: list[tuple[int, tuple[Step, ...]]] = [(side, _STROKES[:2]), (min(side + 2, _LARGEST_SQUARE), _STROKES[:2])]
    if (length := max(math.ceil(math.log(chance / 4) / math.log(min(share, 0.9))), 2)) <= _LONGEST_STROKE:
        shapes += [(length, (step,)) for step in _STROKES]

    # Flat arrays make a shift one slice. The padding keeps rows, and slices, apart.
    pad = [(0, 0), *[(_LARGEST_SQUARE, _LARGEST_SQUARE)] * 2]
    padded = np.pad(at_level, pad)
    flat_at_level = padded.view(np.uint8).ravel()
    flat_extreme = np.pad(extreme, pad).view(np.uint8).ravel()
    width = padded.shape[2]
    covered = np.zeros(flat_at_level.size, bool)
    for length, steps in shapes:
        strides, size = [y * width + x for y, x in steps], length ** len(steps)
        needed = size if len(steps) == 1 else _significant_count(size, share, amount, chance)
        fits = _window_sums(flat_at_level, strides, length) >= needed
        if fits.any():
            fits &= _window_sums(flat_extreme, strides, length) == size
            covered |= _window_sums(fits[::-1].view(np.uint8), strides, length)[::-1] > 0
    return covered.reshape(padded.shape)[:, _LARGEST_SQUARE:-_LARGEST_SQUARE, _LARGEST_SQUARE:-_LARGEST_SQUARE]


def _window_sums(values: Array, strides: list[int], length: int) -> Array:
    """Sum a flat array over the window that starts at each value and takes ``length`` steps of each stride."""
    for stride in strides:
        total = values.copy()
        for k in range(1, length):
            total[: -k * stride] += values[k * stride :]
        values = total
    return values


def _significant_count(size: int, share: float, amount: float, chance: float) -> int:
    """Return how many of a square's ``size`` pixels must be at one level for it to count as a shape.

    That is the fewest that chance seldom gives, but no more than a true shape usually keeps.
    """
    tail, count = 0.0, size + 1
    while tail < chance and count > 0:
        count -= 1
        tail += math.comb(size, count) * share**count * (1 - share) ** (size - count)
    return min(count + 1, max(math.ceil(size * (1 - (amount - share))), size // 2 + 1))
