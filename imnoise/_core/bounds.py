"""Bringing values within a bound without changing their sum."""

import itertools

import numpy as np

from .arrays import Array
from .progress import stretch
from .threads import thread_map

_WIDTHS = (1, 1, 2, 2, 4, 8, 16)  # of the neighbourhoods that are asked in turn
_ROUNDS_OF_SPILLING = 40
_LEAST_CELL = 48  # smaller boxes cost more in calls than they save


def keep_above(planes: Array, floor: float, workers: int = 1) -> Array:
    """In (channel, *space), what lies under the floor is paid for by what lies over it nearby, in proportion."""
    heights = planes - planes.dtype.type(floor)
    if heights.min() >= 0:
        return planes
    with stretch(0, 0):
        thread_map(_pay_debts, list(heights), workers)
    return np.add(heights, planes.dtype.type(floor), out=heights)


def _pay_debts(height: Array) -> None:
    for width in _WIDTHS:
        if height.min() >= 0:
            return
        for box in _boxes_around(height < 0, 2 * width):
            _pay_nearby(height[box], width)
    total = max(float(height.sum(dtype=np.float64)), 0)
    np.maximum(height, 0, out=height)
    height *= total / (float(height.sum(dtype=np.float64)) or 1)


def _boxes_around(flags: Array, reach: int) -> list[tuple[slice, ...]]:
    """They hold all that is within ``reach`` of a flag, and little else if the flags are few."""
    from scipy import ndimage

    side = max(2 * reach, _LEAST_CELL)
    cells = np.zeros([length // side + 1 for length in flags.shape], bool)
    cells[*(at // side for at in np.unravel_index(np.flatnonzero(flags), flags.shape))] = True
    groups = ndimage.find_objects(ndimage.label(cells, np.ones([3] * flags.ndim))[0])
    return [tuple(slice(max(cut.start * side - reach, 0), cut.stop * side + reach) for cut in own) for own in groups]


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
    places = np.flatnonzero(planes > ceiling)
    if not len(places):
        return planes
    values, steps = planes.flatten(), [(0, *step) for step in itertools.product((-1, 0, 1), repeat=planes.ndim - 1)]
    for _ in range(_ROUNDS_OF_SPILLING):
        excess = values[places] - planes.dtype.type(ceiling)
        if not len(places) or excess.max() < 1e-3 * ceiling:
            break
        at = np.array(np.unravel_index(places, planes.shape))
        values[places], reached = ceiling, np.zeros(values.shape, bool)
        for step in steps:
            neighbours = np.ravel_multi_index(tuple(at + np.array(step)[:, None]), planes.shape, "clip")
            np.add.at(values, neighbours, excess / len(steps))
            reached[neighbours] = True
        places = np.flatnonzero(reached)
        places = places[values[places] > ceiling]
    return values.reshape(planes.shape)
