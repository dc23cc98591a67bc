"""Bringing values within a bound without changing their sum."""

import numpy as np

from .arrays import Array
from .windows import box_mean

_WIDTHS = (1, 1, 2, 2, 4, 8, 16)  # of the neighbourhoods that are asked in turn
_ROUNDS_OF_SPILLING = 40


def keep_above(planes: Array, floor: float) -> Array:
    """In (channel, *space), what lies under the floor is paid for by what lies over it nearby, in proportion."""
    heights = planes - planes.dtype.type(floor)
    if heights.min() >= 0:
        return planes
    for height in heights:
        for width in _WIDTHS:
            if height.min() >= 0:
                break
            _pay_nearby(height, width)
        total = max(float(height.sum(dtype=np.float64)), 0)
        np.maximum(height, 0, out=height)
        height *= total / (float(height.sum(dtype=np.float64)) or 1)
    return heights + planes.dtype.type(floor)


def _pay_nearby(height: Array, width: int) -> None:
    from scipy.ndimage import uniform_filter

    def around(values: Array) -> Array:
        return uniform_filter(uniform_filter(values, 2 * width + 1, mode="constant"), 2 * width + 1, mode="constant")

    debts = np.maximum(-height, 0)
    means = around(wealth := height + debts)
    # Nobody is asked for much more than they have. What is not paid waits for a wider neighbourhood.
    asked = np.minimum(np.divide(debts, means, out=np.zeros_like(means), where=means > 1e-6 * debts.max()), 4 * width)
    height += asked * means - wealth * around(asked)


def keep_below(planes: Array, ceiling: float) -> Array:
    """What lies over the ceiling spills to the neighbours."""
    for _ in range(_ROUNDS_OF_SPILLING):
        excess = np.maximum(planes - planes.dtype.type(ceiling), 0)
        if excess.max() < 1e-3 * ceiling:
            break
        planes = planes - excess + box_mean(excess, 3)
    return planes
