"""Where an image is clipped, and what that does to the mean and variance of its noise."""

import math

import numpy as np

from ..._core import Array, min_max
from .sample import distinct_values

_PILE_UP = 1.2
_FARTHEST = 8  # deviations, beyond which a limit has no effect


def clipping_limits(levels: Array, counts: Array) -> tuple[float, float]:
    """From ``distinct_values``, those at which a sample piles up at either end: -inf or inf where it does not."""
    if len(levels) < 3:
        return -math.inf, math.inf
    low, high = (counts[end] >= 4 and counts[end] > _PILE_UP * counts[beside] for end, beside in ((0, 1), (-1, -2)))
    return float(levels[0]) if low else -math.inf, float(levels[-1]) if high else math.inf


def clipped_moments(mean: Array, sigma: Array | float, limits: tuple[float, float]) -> tuple[Array, Array]:
    """The mean of clipped Gaussian noise, and the share of its variance that is left."""
    from scipy.special import ndtr

    a, b = (np.clip((limit - mean) / sigma, -_FARTHEST, _FARTHEST) for limit in limits)
    below, above = ndtr(a), ndtr(-b)
    at_a, at_b = (np.exp(-(end**2) / 2) / math.sqrt(2 * math.pi) for end in (a, b))
    first = a * below + b * above + at_a - at_b
    second = a * a * below + b * b * above + (1 - below - above) + a * at_a - b * at_b
    return np.clip(mean + sigma * first, *limits), np.clip(second - first**2, 0, 1)


def variance_kept(seen_mean: Array, sigma: float, limits: tuple[float, float]) -> Array:
    """The share of its variance that clipping left to noise around each observed mean."""
    near_limits = [limit + sigma * np.linspace(-4, 4, 41) for limit in limits if math.isfinite(limit)]
    if not near_limits or sigma == 0:
        return np.ones_like(seen_mean)
    means, kept = clipped_moments(np.sort(np.concatenate(near_limits)), sigma, limits)
    return np.interp(seen_mean, np.maximum.accumulate(means), kept)


def measure_clipping(volume: Array) -> tuple[float, float]:
    """A channel's limits. The few values that a sample misses may lie beyond a pile."""
    (low, high), (least, greatest) = clipping_limits(*distinct_values(volume)), min_max(volume)
    return min(low, least), max(high, greatest)
