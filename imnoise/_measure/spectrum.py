"""The noise's variance in each coefficient of the 8x8 DCT.

Coefficients whose two frequencies sum to an odd number are uncorrelated with those of an even sum, for any
stationary noise. So each half can pick the flattest blocks for the other without biasing it, however coarse the noise.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._core import BLOCK_DCT, BLOCK_SIDE, Array
from .blocks import block_corners, measure_blocks
from .levels import FREQUENCY

RING = np.digitize(np.hypot(*np.ogrid[:BLOCK_SIDE, :BLOCK_SIDE]), [0.5, 1.5, 2.5, 3.5, 5, 7])  # 0 is the block's mean
MIDDLE = (FREQUENCY >= 3) & (FREQUENCY <= 7)
_HALVES = np.select([MIDDLE, (FREQUENCY == 1) | (FREQUENCY == 2)], [FREQUENCY % 2, 2 + FREQUENCY % 2], -1)
_EACH = np.arange(BLOCK_SIDE * BLOCK_SIDE).reshape(BLOCK_SIDE, BLOCK_SIDE)
_BLOCKS = 12_000
_BINS = 8
_FLATTEST = 0.1


@dataclass(frozen=True, eq=False)
class FlatBlocks:
    """Where a channel is flat, at all levels of brightness."""

    corners: tuple[Array, Array]  # at which to measure the even coefficients, and the odd ones
    unevenness: Array  # by level: a typical block's energy over that of the flattest. Noise alone gives 1.
    varying_share: float  # of all blocks, those that are not exactly flat


def find_flat_blocks(guide: Array, workers: int) -> FlatBlocks | None:
    blocks = measure_blocks(guide, block_corners(guide, _BLOCKS), workers, _HALVES)
    varying = blocks[blocks.flat_lines == 0]
    if len(varying) < 40 * _BINS:
        return None
    bins = np.array_split(np.argsort(varying.mean), _BINS)
    corners, unevenness = [], np.zeros(_BINS)
    for own, other in (0, 1), (1, 0):
        score = varying.power[other] + 0.05 * varying.power[2 + other]
        ranked = [members[np.argsort(score[members])] for members in bins]
        for level, members in enumerate(ranked):
            energy, count = varying.power[own][members], len(members)
            unevenness[level] += (
                energy[count * 3 // 10 : count // 2].mean() / (energy[: max(count // 20, 10)].mean() + 1e-300) / 2
            )
        flattest = sorted(
            (members[: max(int(_FLATTEST * len(members)), 10)] for members in ranked), key=lambda m: score[m].mean()
        )
        corners.append(varying.corners[np.concatenate(flattest[: _BINS - 2])])  # some levels occur only in texture
    return FlatBlocks((corners[0], corners[1]), unevenness, len(varying) / len(blocks))


def measure_spectrum(volume: Array, where: FlatBlocks, workers: int) -> Array:
    """In the square of ``unit_of(volume)``. The block mean's variance cannot be measured, and is left at 0."""
    even, odd = (block_powers(volume, corners, workers).mean(axis=1) for corners in where.corners)
    return np.where(FREQUENCY % 2, odd.reshape(BLOCK_SIDE, BLOCK_SIDE), even.reshape(BLOCK_SIDE, BLOCK_SIDE)) * (
        FREQUENCY > 0
    )


def block_powers(volume: Array, corners: Array, workers: int) -> Array:
    """(coefficient, block): the squares of the DCT, in the square of ``unit_of(volume)``."""
    return measure_blocks(volume, corners, workers, _EACH).power


def middle_power(spectrum: Array) -> float:
    """In the band where coarse noise is measured."""
    return float(spectrum[(FREQUENCY == 4) | (FREQUENCY == 6)].mean())


def ring_deviations(spectrum: Array) -> Array:
    means = np.bincount(RING.ravel(), spectrum.ravel()) / np.bincount(RING.ravel())
    return np.sqrt(np.maximum(means, 1e-12 * means.max() + 1e-300))


def without_scene(spectrum: Array) -> Array:
    """The lowest frequencies of even the flattest blocks hold shading. Cap them, so that the spectrum levels out."""
    rings = ring_deviations(spectrum)
    capped = rings.copy()
    for ring, levelling in (2, 0.8), (1, 0.7):
        capped[ring] = min(rings[ring], capped[ring + 1] * max(capped[ring + 1] / capped[ring + 2], 1) ** levelling)
    result = spectrum * ((capped / rings) ** 2)[RING]
    result[0, 0] = (capped[1] * max(capped[1] / capped[2], 1) ** 1.5) ** 2
    return result


def neighbour_correlation(spectrum: Array) -> float:
    """The correlation of adjacent pixels, averaged over both axes."""
    adjacent = (BLOCK_DCT[:, 1:] * BLOCK_DCT[:, :-1]).sum(axis=1) * BLOCK_SIDE / (BLOCK_SIDE - 1)
    return float(np.sum(spectrum * np.add.outer(adjacent, adjacent)) / (2 * spectrum.sum() or math.inf))
