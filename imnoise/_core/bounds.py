"""Bringing values within a bound without changing their sum."""

import itertools

import numpy as np

from .arrays import Array
from .progress import progress_span
from .threads import thread_map
from .windows import window_sums

_WIDTHS = (1, 1, 2, 2, 4, 8, 16)  # of the neighbourhoods that are asked in turn
_ROUNDS_OF_SPILLING = 40


def clip_below_keeping_sum(planes: Array, floor: float, workers: int = 1) -> Array:
    """In (channel, *space), what lies under the floor is paid for by what lies over it nearby, in proportion."""
    heights = np.subtract(planes, planes.dtype.type(floor), order="C")
    if heights.min() >= 0:
        return planes
    with progress_span(0, 0):
        thread_map(_pay_debts, list(heights), workers)
    return np.add(heights, planes.dtype.type(floor), out=heights)


def _pay_debts(height: Array) -> None:
    for width in _WIDTHS:
        debtors = np.unravel_index(np.flatnonzero(height < 0), height.shape)
        if not len(debtors[0]):
            return
        box = height[*(slice(max(at.min() - 2 * width, 0), at.max() + 2 * width + 1) for at in debtors)]
        if len(debtors[0]) * (4 * width + 1) ** height.ndim < box.size:
            _pay_one_by_one(height, debtors, width)
        else:
            _pay_by_filtering(box, width)
    total = max(float(height.sum(dtype=np.float64)), 0)
    np.maximum(height, 0, out=height)
    height *= total / (float(height.sum(dtype=np.float64)) or 1)


def _shares_asked(debts: Array, means: Array, width: int) -> Array:
    """Nobody is asked for much more than they have. What is not paid waits for a wider neighbourhood."""
    return np.minimum(np.divide(debts, means, out=np.zeros_like(means), where=means > 1e-6 * debts.max()), 4 * width)


def _pay_by_filtering(height: Array, width: int) -> None:
    size, axes = 2 * width + 1, range(height.ndim)

    def around(values: Array) -> Array:
        sums = window_sums(window_sums(np.pad(values, 2 * width), size, axes), size, axes)
        return np.divide(sums, size ** (2 * height.ndim), out=sums)

    debts = np.maximum(-height, 0)
    means = around(wealth := height + debts)
    asked = _shares_asked(debts, means, width)
    height += asked * means - wealth * around(asked)


def _pay_one_by_one(height: Array, debtors: tuple[Array, ...], width: int) -> None:
    """The same, and faster where they are few."""
    steps = np.indices([4 * width + 1] * height.ndim).reshape(height.ndim, -1) - 2 * width
    nearness = np.prod((2 * width + 1 - np.abs(steps)) / (2 * width + 1) ** 2, axis=0).astype(height.dtype)
    places = [at[:, None] + step for at, step in zip(debtors, steps, strict=True)]
    is_inside = np.logical_and.reduce([(at >= 0) & (at < n) for at, n in zip(places, height.shape, strict=True)])
    flat, neighbours = height.reshape(-1), np.ravel_multi_index(tuple(places), height.shape, "clip")
    offered = np.maximum(flat[neighbours], 0) * nearness * is_inside
    means = offered.sum(axis=1)
    asked = _shares_asked(-height[debtors], means, width)
    height[debtors] += asked * means
    np.subtract.at(flat, neighbours.ravel(), (asked[:, None] * offered).ravel())


def clip_above_keeping_sum(planes: Array, ceiling: float) -> Array:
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
