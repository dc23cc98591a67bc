"""Measure the values and shares of salt and pepper. The rules are for pepper, and find salt in the negative."""

from typing import NamedTuple

import numpy as np

from ..._core import Array, window_sums
from .neighbourhoods import FEWEST_IMPULSES, Neighbourhoods

_FEW_LEVELS = 32  # Fewer distinct values suggest photon counts or a drawing.
_MOST_SPECKS = 0.08  # In a picture of two levels, a greater share of lone dots is a dither.
_BLOCK, _MOST_BLOCKS = 32, 16  # Lone dots are counted in blocks of this side, and in so many of them each way.
_MOST_DISPERSION = 3  # Specks fall at random, so the variance of those counts is about their mean.
_ENOUGH_CANDIDATES = 500  # A share can be measured on this many pixels.


class SaltAndPepper(NamedTuple):
    black: float
    white: float
    pepper: float
    salt: float
    ordinary: Array  # the sorted centres that are neither black nor white
    lone: int  # the number of black centres among bright neighbours, and of white ones among dark

    def hits(self, dark: Array, light: Array) -> Array:
        """Return where ``dark`` is pepper or ``light`` is salt."""
        return ((dark == self.black) & (self.pepper > 0)) | ((light == self.white) & (self.salt > 0))


def measure_salt_and_pepper(sample: Neighbourhoods, ordered: Array) -> SaltAndPepper:
    """Measure salt and pepper in a sample, whose sorted centres are ``ordered``."""
    (centres, around), negative = sample, sample.negative()
    black, white = _pepper_value(sample, ordered), -_pepper_value(negative, -ordered[::-1])
    ordinary = ordered[(ordered != black) & (ordered != white)]
    dim, middle, bright = black, (black + white) / 2, white
    if shows_a_scene(ordinary, ordered):
        middle, (dim, bright) = ordinary[len(ordinary) // 2], np.quantile(ordinary, [0.05, 0.95])
    pepper = _pepper_share(sample, black, middle, dim)
    salt = _pepper_share(negative, -white, -middle, -bright)
    # A share that cannot be measured is taken to equal the other.
    if pepper is None:
        pepper = 0.0 if salt is None else salt
    if salt is None:
        salt = pepper
    lone = np.count_nonzero((centres == black) & (around[0] > middle) | (centres == white) & (around[-1] < middle))
    return SaltAndPepper(black, white, pepper, salt, ordinary, int(lone))


def shows_a_scene(ordinary: Array, ordered: Array) -> bool:
    """Return whether enough values are neither black nor white to tell the scene's range."""
    return len(ordinary) > len(ordered) / 50


def only_looks_spotted(sample: Neighbourhoods, ordered: Array, share: float) -> bool:
    """Return whether this is a picture whose lone pixels belong to it: print, a dither, or a few photons."""
    centres, around = sample
    levels, counts = np.unique(ordered, return_counts=True)
    if len(levels) == 2:
        return bool(not 0.005 < share < _MOST_SPECKS)
    if 2 < len(levels) < _FEW_LEVELS and np.ptp(levels) < (len(levels) + 3) * np.diff(levels).min():
        return bool(counts[-1] < 3 * counts[-2] + 5)  # counts tail off, where salt would pile up
    is_flat = around[0] == around[-1]
    return bool(is_flat.mean() > 0.3 and np.mean(centres[is_flat] != around[0][is_flat]) < 5e-4)


def dots_are_clustered(is_white: Array) -> bool:
    """Return whether the lone dots of a black and white plane gather in places, as those of a halftone do."""
    rows, columns = (min((side - 2) // _BLOCK, _MOST_BLOCKS) for side in is_white.shape)
    if rows * columns < 4:
        return False
    plane = is_white[: rows * _BLOCK + 2, : columns * _BLOCK + 2].astype(np.uint8)
    neighbours = window_sums(plane, 3, (0, 1)) - plane[1:-1, 1:-1]
    excess = 0.0
    for level in 0, 1:
        is_flat = neighbours == 8 * level
        flats, dots = (
            flags.reshape(rows, _BLOCK, columns, _BLOCK).sum(axis=(1, 3))
            for flags in (is_flat, is_flat & (plane[1:-1, 1:-1] != level))
        )
        if dots.sum() >= rows * columns:
            expected = flats * dots.sum() / flats.sum()
            excess = max(excess, float(np.sum((dots - expected) ** 2) / expected.sum()))
    return excess > _MOST_DISPERSION


def _pepper_value(sample: Neighbourhoods, ordered: Array) -> float:
    """Return the commonest value of dark local minima if one stands out, and otherwise the least value.

    Unclipped noise or a dead pixel may lie below the pepper.
    """
    centres, around = sample
    dips = centres[(centres < around[0]) & (centres <= ordered[len(ordered) // 12])]
    levels, counts = np.unique(dips, return_counts=True)
    if len(counts) and counts.max() > 3 * np.sort(np.append(counts, 1))[-2]:
        return float(levels[counts.argmax()])
    return float(ordered[0])


def _pepper_share(sample: Neighbourhoods, black: float, middle: float, dim: float) -> float | None:
    """Return the share of black among the pixels whose neighbours are all bright, where a scene has no black.

    Return None if there are too few such pixels.
    """
    centres, around = sample
    lit = around[0] >= middle
    if lit.sum() < _ENOUGH_CANDIDATES:  # Fall back on all pixels whose neighbours are not dark.
        lit = (around[0] > black + 0.25 * (middle - black)) & (around[0] >= dim)
    candidates = centres[lit]
    hits = int(np.count_nonzero(candidates == black))
    # Clipped noise reaches black too, but passes through the greys above it on its way.
    near = int(np.count_nonzero((candidates > black) & (candidates <= black + 0.3 * (middle - black))))
    overall, share = float(np.mean(centres == black)), hits / max(len(candidates), 1)
    # All pixels give a steadier figure, unless some of the scene is black as well.
    steady = overall < share * (1 + 3 / max(hits, 1) ** 0.5)
    if len(candidates) < _ENOUGH_CANDIDATES and not (steady and hits >= FEWEST_IMPULSES):
        return None
    if black >= middle or hits < max(FEWEST_IMPULSES, 2 * near):
        return 0.0
    # Chance puts impulses side by side now and then. A grid of dots or a dither does not.
    pairs = np.count_nonzero((centres == black) & (around[0] == black) & (around[1] > black))
    if pairs < 0.25 * 8 * share * hits - 4:
        return 0.0
    return overall if steady else share
