"""The noise's variance in each coefficient of the 8x8 DCT, and whether that is white.

Coefficients whose two frequencies sum to an odd number are uncorrelated with those of an even sum, for any
stationary noise. So each half can pick the flattest blocks for the other without biasing it, however coarse the noise.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._core.arrays import Array
from .._core.color import opponent_matrix
from ._blocks import FREQUENCY, SIDE, block_corners, measure_blocks

_RING = np.digitize(np.hypot(*np.ogrid[:SIDE, :SIDE]), [0.5, 1.5, 2.5, 3.5, 5, 7])  # 0 is the block's mean
_MIDDLE = (FREQUENCY >= 3) & (FREQUENCY <= 7)
_HALVES = np.select([_MIDDLE, (FREQUENCY == 1) | (FREQUENCY == 2)], [FREQUENCY % 2, 2 + FREQUENCY % 2], -1)
_EACH = np.arange(SIDE * SIDE).reshape(SIDE, SIDE)
_BLOCKS = 12_000
_BINS = 8
_FLATTEST = 0.1
_LEAST_FALL = 1.35
_MOST_TEXTURE = 1.6
_MOST_KURTOSIS = 4.5  # Gaussian noise gives 3


@dataclass(frozen=True, eq=False)
class Survey:
    """Where a channel is flat, at all levels of brightness."""

    corners: tuple[Array, Array]  # at which to measure the even coefficients, and the odd ones
    unevenness: Array  # by level: a typical block's energy over that of the flattest. Noise alone gives 1.
    live_share: float  # of all blocks, those that are not exactly flat


def survey(guide: Array, workers: int) -> Survey | None:
    blocks = measure_blocks(guide, block_corners(guide, _BLOCKS), workers, _HALVES)
    live = blocks[blocks.flat_lines == 0]
    if len(live) < 40 * _BINS:
        return None
    bins = np.array_split(np.argsort(live.mean), _BINS)
    corners, unevenness = [], np.zeros(_BINS)
    for own, other in (0, 1), (1, 0):
        score = live.power[other] + 0.05 * live.power[2 + other]
        ranked = [members[np.argsort(score[members])] for members in bins]
        for level, members in enumerate(ranked):
            energy, count = live.power[own][members], len(members)
            unevenness[level] += (
                energy[count * 3 // 10 : count // 2].mean() / (energy[: max(count // 20, 10)].mean() + 1e-300) / 2
            )
        flattest = sorted(
            (members[: max(int(_FLATTEST * len(members)), 10)] for members in ranked), key=lambda m: score[m].mean()
        )
        corners.append(live.corners[np.concatenate(flattest[: _BINS - 2])])  # some levels occur only in texture
    return Survey((corners[0], corners[1]), unevenness, len(live) / len(blocks))


def measure_spectrum(volume: Array, where: Survey, workers: int) -> Array:
    """In the square of ``unit_of(volume)``. The block mean's variance cannot be measured, and is left at 0."""
    even, odd = (measure_blocks(volume, corners, workers, _EACH).power.mean(axis=1) for corners in where.corners)
    return np.where(FREQUENCY % 2, odd.reshape(SIDE, SIDE), even.reshape(SIDE, SIDE)) * (FREQUENCY > 0)


def is_wave(volume: Array, where: Survey, workers: int, *, coarse: bool) -> bool:
    """Whether, in the band where noise is measured, each block's energy sits in a few coefficients."""
    power = measure_blocks(volume, where.corners[0][::3], workers, _EACH).power[
        (_MIDDLE if coarse else FREQUENCY > 7).ravel()
    ]
    power = power / (power.mean(axis=1, keepdims=True) + 1e-300) + 1e-100
    return bool(
        np.average(np.mean(power**2, axis=0) / power.mean(axis=0) ** 2, weights=power.mean(axis=0)) > _MOST_KURTOSIS
    )


def _ring_deviations(spectrum: Array) -> Array:
    means = np.bincount(_RING.ravel(), spectrum.ravel()) / np.bincount(_RING.ravel())
    return np.sqrt(np.maximum(means, 1e-12 * means.max() + 1e-300))


def high_frequency_fall(spectrum: Array) -> float:
    """The deviation at middle frequencies over that at the highest: 1 for white noise."""
    rings = _ring_deviations(spectrum)
    return float(rings[4] / rings[6])


def is_coarse_noise(spectrum: Array, where: Survey) -> bool:
    """Coarse noise and texture both fall off at high frequencies, but noise is even and levels out at low ones."""
    rings, fall = _ring_deviations(spectrum), high_frequency_fall(spectrum)
    texture = np.sort(where.unevenness)[1] * (rings[2] / rings[4]) / fall
    # Fine texture in white noise falls off a little, so a slight fall counts only if it is even.
    falls = fall > 2 or (fall > _LEAST_FALL and np.median(where.unevenness) < 1.3)
    is_pattern = spectrum[_RING == 3].max() > 20 * np.median(spectrum[_RING == 3])
    return bool(falls and not is_pattern and texture < _MOST_TEXTURE)


def without_scene(spectrum: Array) -> Array:
    """The lowest frequencies of even the flattest blocks hold shading. Cap them, so that the spectrum levels out."""
    rings = _ring_deviations(spectrum)
    capped = rings.copy()
    for ring, levelling in (2, 0.8), (1, 0.7):
        capped[ring] = min(rings[ring], capped[ring + 1] * max(capped[ring + 1] / capped[ring + 2], 1) ** levelling)
    result = spectrum * ((capped / rings) ** 2)[_RING]
    result[0, 0] = (capped[1] * max(capped[1] / capped[2], 1) ** 1.5) ** 2
    return result


def neighbour_correlation(spectrum: Array) -> float:
    """The correlation of adjacent pixels, averaged over both axes."""
    dct = opponent_matrix(SIDE)
    adjacent = (dct[:, 1:] * dct[:, :-1]).sum(axis=1) * SIDE / (SIDE - 1)
    return float(np.sum(spectrum * np.add.outer(adjacent, adjacent)) / (2 * spectrum.sum() or math.inf))
