"""Find where an image is clipped, and what that does to the mean and variance of its noise."""

import math

import numpy as np

from ..._core import Array, min_max
from .sample import distinct_values

_PILE_UP = 1.2  # An extreme value is a limit if it is this many times as frequent as the next value,
_FEWEST_AT_LIMIT = 4  # and occurs at least this often.
_FARTHEST = 8  # deviations, beyond which a limit has no effect
_erfc = np.vectorize(math.erfc, [float])  # There are few values, and SciPy's is slow to import.


def clipping_limits(levels: Array, counts: Array) -> tuple[float, float]:
    """Return the extreme values at which a sample piles up, or -inf or inf where it does not.

    The arguments are the result of ``distinct_values``.
    """
    if len(levels) < 3:
        return -math.inf, math.inf
    low, high = -math.inf, math.inf
    if counts[0] >= _FEWEST_AT_LIMIT and counts[0] > _PILE_UP * counts[1]:
        low = float(levels[0])
    if counts[-1] >= _FEWEST_AT_LIMIT and counts[-1] > _PILE_UP * counts[-2]:
        high = float(levels[-1])
    return low, high


def clipped_moments(mean: Array, sigma: Array | float, limits: tuple[float, float]) -> tuple[Array, Array]:
    """Return the mean of clipped Gaussian noise, and the share of its variance that is left."""
    a, b = (np.clip((limit - mean) / sigma, -_FARTHEST, _FARTHEST) for limit in limits)
    below, above = _erfc(-a / math.sqrt(2)) / 2, _erfc(b / math.sqrt(2)) / 2
    density_a, density_b = (np.exp(-(end**2) / 2) / math.sqrt(2 * math.pi) for end in (a, b))
    first_moment = a * below + b * above + density_a - density_b
    second_moment = a * a * below + b * b * above + (1 - below - above) + a * density_a - b * density_b
    return np.clip(mean + sigma * first_moment, *limits), np.clip(second_moment - first_moment**2, 0, 1)


def variance_kept(observed_mean: Array, sigma: float, limits: tuple[float, float]) -> Array:
    """Return the share of the noise's variance that clipping leaves, at each observed mean."""
    near_limits = [limit + sigma * np.linspace(-4, 4, 41) for limit in limits if math.isfinite(limit)]
    if not near_limits or sigma == 0:
        return np.ones_like(observed_mean)
    means, kept = clipped_moments(np.sort(np.concatenate(near_limits)), sigma, limits)
    return np.interp(observed_mean, np.maximum.accumulate(means), kept)


def measure_clipping(volume: Array) -> tuple[float, float]:
    """Return a channel's clipping limits, widened to take in any values beyond them that the sample missed."""
    (low, high), (least, greatest) = clipping_limits(*distinct_values(volume)), min_max(volume)
    return min(low, least), max(high, greatest)
