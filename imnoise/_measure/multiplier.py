"""What the logarithm needs to know of multiplicative noise, beyond its deviation."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._core import Array
from .sample import sample_values
from .scale import mean_magnitude

_WINDOW = 7
_ROUNDING_FLOOR = 0.5
_FLOAT_FLOOR = 1e-3  # of the noise at the mean level


def is_skewed(volume: Array, sigma: float, upper_limit: float) -> bool:
    """Whether a multiplier is more like speckle's gamma, of skewness 2 sigma, than symmetric."""
    if min(volume.shape[1:]) < _WINDOW:
        return True
    windows = sliding_window_view(volume, (_WINDOW, _WINDOW), (1, 2))
    values = sample_values(windows, 2048, axes=3).reshape(-1, _WINDOW**2).astype(np.float64)
    values = values[(values.mean(axis=1) > 0) & (values.mean(axis=1) * (1 + 3 * sigma) < upper_limit)]
    errors = values / values.mean(axis=1, keepdims=True) - 1
    errors = errors[errors.std(axis=1) < 1.3 * sigma]
    return not errors.size or bool(np.mean(errors**3) > 0.6 * sigma * np.mean(errors**2) ** 1.5)


def noise_floor(volume: Array, relative: float, mean: Sequence[float], deviation: Sequence[float]) -> float:
    """The deviation that is left at black: rounding, or what the curve's darkest level has beyond the law."""
    floor = _ROUNDING_FLOOR if volume.dtype.kind != "f" else _FLOAT_FLOOR * relative * mean_magnitude(volume) or 1
    if not len(mean):
        return floor
    return max(floor, math.sqrt(max(1 - (relative * mean[0] / deviation[0]) ** 2, 0)) * deviation[0] / 2)
