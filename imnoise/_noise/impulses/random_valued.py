"""Measure the share of random-valued impulses, from the outliers in calm neighbourhoods."""

import numpy as np

from ..._core import Array
from ..measure import MAD_OF_GAUSSIAN
from .neighbourhoods import FEWEST_IMPULSES, Neighbourhoods

_LEVELS = 12  # the most levels of brightness at which the noise is measured apart
_FEWEST_NEIGHBOURHOODS = 51
_MOST_SHARE = 0.8
_EVEN_SPREAD = 0.1  # Neighbours within this share of the range of one another agree.
_MEDIAN_NOISE_FACTOR = 1.1  # The neighbours' median has noise too, which raises the errors against it.


def measure_random_impulses(sample: Neighbourhoods, limits: tuple[float, float]) -> tuple[float, float]:
    """Return the share of random impulses, and the deviation of the noise in the other pixels.

    The impulses are taken to be uniform between the ``limits``.
    """
    low, high = limits
    if high == low or len(sample.centres) < _FEWEST_NEIGHBOURHOODS:
        return 0.0, 0.0
    calm = _calmest_by_level(sample.around)
    chosen, counts = np.concatenate(calm), [len(members) for members in calm]
    centres, around = sample.centres[chosen], sample.around.take(chosen, 1)
    expected = _median(around)
    errors = np.abs(centres - expected)
    usual = np.array([_deviation(level, 0.4) for level in np.split(errors, np.cumsum(counts)[:-1])])
    usual = np.maximum(usual, np.append(usual[1:], 0))  # clipping quietens the darkest level, but not its tail
    threshold = np.maximum(np.repeat(np.maximum(7 * usual, 0.15 * (high - low)), counts), 3 * _spread(around))

    on_a_line = np.sum(np.abs(around - centres) < 0.04 * (high - low), axis=0) >= 2
    suspect = ~on_a_line & (centres != low) & (centres != high)
    # True impulses also fill the outer half of the room beyond the threshold. The tails of noise do not.
    room = np.maximum(np.where(centres > expected, high - expected, expected - low) - threshold, 0)
    outliers = np.count_nonzero((errors > threshold) & suspect)
    far_outliers = np.count_nonzero((errors > threshold + 0.5 * room) & suspect)
    # This many outliers would be expected if every pixel were an impulse.
    beyond_threshold = np.maximum(expected - threshold - low, 0) + np.maximum(high - expected - threshold, 0)
    detectable = float(np.sum(beyond_threshold)) / (high - low)
    convincing = far_outliers >= max(1.5 * FEWEST_IMPULSES, 0.33 * outliers) and detectable > 0.1 * len(errors)
    share = min(float(outliers / detectable), _MOST_SHARE) if convincing else 0.0
    # Impulses also strike where all eight neighbours agree. The tips of thin strokes, as in small print, do not.
    is_even = around[-1] - around[0] < _EVEN_SPREAD * (high - low)
    due = share * float(np.sum(beyond_threshold[is_even])) / (high - low)
    if np.count_nonzero((errors > threshold) & suspect & is_even) < due / 4 - FEWEST_IMPULSES:
        share = 0.0
    if share < 0.003 + 0.15 * np.median(usual) / (high - low):  # strong noise has tails of its own
        share = 0.0
    return share, _deviation(errors, share)


def _median(around: Array) -> Array:
    return (around[3] + around[4]) / 2


def _spread(around: Array) -> Array:
    return around[-3] - around[2]


def _calmest_by_level(around: Array) -> list[Array]:
    """Return the indices of the calmest third at each level of brightness, for noise may grow with the signal."""
    spread, calm = _spread(around), []
    for members in np.array_split(np.argsort(_median(around)), min(_LEVELS, len(spread) // 200 + 1)):
        spreads = spread[members]
        calm.append(members[spreads <= np.partition(spreads, len(members) // 3)[len(members) // 3]])
    return calm


def _deviation(errors: Array, share: float) -> float:
    """Return sigma from the errors against the neighbours' median, if the largest ``share`` of them are impulses."""
    rank = int(len(errors) * (1 - share) / 2)
    return float(np.partition(errors, rank)[rank]) / MAD_OF_GAUSSIAN / _MEDIAN_NOISE_FACTOR
