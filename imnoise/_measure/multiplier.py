"""What the logarithm needs to know of multiplicative noise, beyond its deviation."""

import math
from collections.abc import Sequence

from .._core import Array
from .scale import mean_magnitude

_ROUNDING_FLOOR = 0.5
_FLOAT_FLOOR = 1e-3  # of the noise at the mean level


def noise_floor(volume: Array, relative: float, mean: Sequence[float], deviation: Sequence[float]) -> float:
    """The deviation that is left at black: rounding, or what the curve's darkest level has beyond the law."""
    floor = _ROUNDING_FLOOR if volume.dtype.kind != "f" else _FLOAT_FLOOR * relative * mean_magnitude(volume) or 1
    if not len(mean):
        return floor
    return max(floor, math.sqrt(max(1 - (relative * mean[0] / deviation[0]) ** 2, 0)) * deviation[0] / 2)
