"""Which black and white pixels are salt and pepper, and which belong to the scene."""

import math
from functools import reduce

import numpy as np

from ..._core import Array, tile_slices, with_margins
from .measure import Impulses

# The chance of taking a cluster of impulses for a shape: where shapes prove to be common, and elsewhere.
_LENIENT, _STRICT = 3e-4, 1e-7
_COMMON = 0.015
_LARGEST_SQUARE = 15
_LONGEST_STROKE = 15
_STROKES = (0, 1), (1, 0), (1, 1), (1, -1)

Step = tuple[int, int]


def salt_and_pepper_mask(volume: Array, found: Impulses) -> Array:
    """True at the impulses of a (z, y, x) channel. Shapes are looked for within slices."""
    mask = np.zeros(volume.shape, bool)
    kinds = [(level, share) for level, share in ((found.black, found.pepper), (found.white, found.salt)) if share]
    if not kinds:
        return mask
    slices = max(1, (1 << 18) // volume[0].size)
    for tile in tile_slices(volume.shape, (slices, 512, 512)):
        outer, inner = with_margins(tile, (0, _LARGEST_SQUARE, _LARGEST_SQUARE))
        hits = [volume[outer] == np.float64(level) for level, _ in kinds]
        either = reduce(np.logical_or, hits)
        for own, (_, share) in zip(hits, kinds, strict=True):
            genuine = _in_shapes(own, either, share, found.pepper + found.salt, _LENIENT)
            if genuine.mean() < _COMMON:
                genuine = _in_shapes(own, either, share, found.pepper + found.salt, _STRICT)
            mask[tile] |= (own & ~genuine)[inner]
    return mask


def _in_shapes(own: Array, either: Array, share: float, amount: float, chance: float) -> Array:
    """Where a square or a stroke fits that holds no ordinary pixel, and too many of ``own`` for chance."""
    area = math.log(chance) / math.log(min(amount, 0.96))
    side = min(max(math.ceil(math.sqrt(area)), 2), _LARGEST_SQUARE)
    shapes: list[tuple[int, tuple[Step, ...]]] = [(side, _STROKES[:2]), (min(side + 2, _LARGEST_SQUARE), _STROKES[:2])]
    if (length := max(math.ceil(math.log(chance / 4) / math.log(min(share, 0.9))), 2)) <= _LONGEST_STROKE:
        shapes += [(length, (step,)) for step in _STROKES]

    # Flat arrays make a shift one slice. The padding keeps rows, and slices, apart.
    pad = [(0, 0), *[(_LARGEST_SQUARE, _LARGEST_SQUARE)] * 2]
    padded = np.pad(own, pad)
    mine, extreme, width = padded.view(np.uint8).ravel(), np.pad(either, pad).view(np.uint8).ravel(), padded.shape[2]
    covered = np.zeros(mine.size, bool)
    for length, steps in shapes:
        strides, size = [y * width + x for y, x in steps], length ** len(steps)
        fits = _sums(mine, strides, length) >= (
            size if len(steps) == 1 else _telling_count(size, share, amount, chance)
        )
        if fits.any():
            fits &= _sums(extreme, strides, length) == size
            covered |= _sums(fits[::-1].view(np.uint8), strides, length)[::-1] > 0
    return covered.reshape(padded.shape)[:, _LARGEST_SQUARE:-_LARGEST_SQUARE, _LARGEST_SQUARE:-_LARGEST_SQUARE]


def _sums(values: Array, strides: list[int], length: int) -> Array:
    for stride in strides:
        total = values.copy()
        for k in range(1, length):
            total[: -k * stride] += values[k * stride :]
        values = total
    return values


def _telling_count(size: int, share: float, amount: float, chance: float) -> int:
    """The fewest own pixels that chance seldom gives a square, but no more than a true shape usually keeps."""
    tail, count = 0.0, size + 1
    while tail < chance and count > 0:
        count -= 1
        tail += math.comb(size, count) * share**count * (1 - share) ** (size - count)
    return min(count + 1, max(math.ceil(size * (1 - (amount - share))), size // 2 + 1))
