"""Clipping that keeps the sum of the values, by exchanging the clipped amounts with nearby pixels."""

import itertools

import numpy as np

from .arrays import Array
from .progress import progress_span
from .threads import thread_map
from .windows import window_sums

_RADII = (1, 1, 2, 2, 4, 8, 16)  # the radius of the box filter in each pass
_MIN_RELATIVE_SURPLUS = 1e-6  # A mean surplus under this fraction of the largest deficit counts as none.
_MAX_FRACTION_PER_RADIUS = 4  # This keeps a pixel from giving much more than its surplus.
_MAX_SPREADING_PASSES = 40
_CEILING_TOLERANCE = 1e-3  # Spreading stops once the largest excess is under this fraction of the ceiling.


def clip_below_keeping_sum(planes: Array, floor: float, workers: int = 1) -> Array:
    """Raise the values of a (channel, *space) array to ``floor``, keeping each channel's sum where that is possible.

    A pixel under the floor has a deficit, and one over it has a surplus. Each deficit is taken from nearby pixels, in
    proportion to their surplus and to a triangular window.
    """
    heights = np.subtract(planes, planes.dtype.type(floor), order="C")
    if heights.min() >= 0:
        return planes
    with progress_span(0, 0):  # This step does not advance the progress bar.
        thread_map(_fill_deficits, list(heights), workers)
    return np.add(heights, planes.dtype.type(floor), out=heights)


def _fill_deficits(plane: Array) -> None:
    """Remove the negative values in place. What one pass cannot fill is left to the next, which may reach further."""
    for radius in _RADII:
        negatives = np.unravel_index(np.flatnonzero(plane < 0), plane.shape)
        count, reach = len(negatives[0]), 2 * radius
        if count == 0:
            return
        bounding_box = plane[*(slice(max(index.min() - reach, 0), index.max() + reach + 1) for index in negatives)]
        if count * (2 * reach + 1) ** plane.ndim < bounding_box.size:
            _fill_sparse(plane, negatives, radius)
        else:
            _fill_dense(bounding_box, radius)
    # The deficit that remains is taken from the whole plane.
    total = max(float(plane.sum(dtype=np.float64)), 0)
    np.maximum(plane, 0, out=plane)
    plane *= total / (float(plane.sum(dtype=np.float64)) or 1)


def _fractions_to_take(deficits: Array, mean_surplus: Array, radius: int) -> Array:
    """Return each deficit as a fraction of the mean surplus around it, up to a limit."""
    has_surplus = mean_surplus > _MIN_RELATIVE_SURPLUS * deficits.max()
    fractions = np.divide(deficits, mean_surplus, out=np.zeros_like(mean_surplus), where=has_surplus)
    return np.minimum(fractions, _MAX_FRACTION_PER_RADIUS * radius)


def _fill_dense(plane: Array, radius: int) -> None:
    """Run one pass by filtering the whole plane. Two box filters make the triangular window."""
    size, axes = 2 * radius + 1, range(plane.ndim)

    def local_mean(values: Array) -> Array:
        sums = window_sums(window_sums(np.pad(values, 2 * radius), size, axes), size, axes)
        return np.divide(sums, size ** (2 * plane.ndim), out=sums)

    deficits = np.maximum(-plane, 0)
    surplus = plane + deficits
    mean_surplus = local_mean(surplus)
    fractions = _fractions_to_take(deficits, mean_surplus, radius)
    plane += fractions * mean_surplus - surplus * local_mean(fractions)


def _fill_sparse(plane: Array, negatives: tuple[Array, ...], radius: int) -> None:
    """Run the same pass on the windows around ``negatives`` alone, which is faster if they are few."""
    size = 2 * radius + 1
    offsets = np.indices([4 * radius + 1] * plane.ndim).reshape(plane.ndim, -1) - 2 * radius
    weights = np.prod((size - np.abs(offsets)) / size**2, axis=0).astype(plane.dtype)
    indices = [index[:, None] + offset for index, offset in zip(negatives, offsets, strict=True)]
    is_inside = np.logical_and.reduce([(i >= 0) & (i < n) for i, n in zip(indices, plane.shape, strict=True)])
    flat, neighbours = plane.reshape(-1), np.ravel_multi_index(tuple(indices), plane.shape, "clip")
    weighted_surplus = np.maximum(flat[neighbours], 0) * weights * is_inside
    mean_surplus = weighted_surplus.sum(axis=1)
    fractions = _fractions_to_take(-plane[negatives], mean_surplus, radius)
    plane[negatives] += fractions * mean_surplus
    np.subtract.at(flat, neighbours.ravel(), (fractions[:, None] * weighted_surplus).ravel())


def clip_above_keeping_sum(planes: Array, ceiling: float) -> Array:
    """Spread what exceeds ``ceiling`` in a (channel, *space) array to the neighbours. Some excess may remain."""
    too_high = np.flatnonzero(planes > ceiling)
    if not len(too_high):
        return planes
    values = planes.flatten()
    offsets = [(0, *offset) for offset in itertools.product((-1, 0, 1), repeat=planes.ndim - 1)]
    for _ in range(_MAX_SPREADING_PASSES):
        excess = values[too_high] - planes.dtype.type(ceiling)
        if not len(too_high) or excess.max() < _CEILING_TOLERANCE * ceiling:
            break
        indices = np.array(np.unravel_index(too_high, planes.shape))
        values[too_high] = ceiling
        is_changed = np.zeros(values.shape, bool)
        for offset in offsets:
            neighbours = np.ravel_multi_index(tuple(indices + np.array(offset)[:, None]), planes.shape, "clip")
            np.add.at(values, neighbours, excess / len(offsets))
            is_changed[neighbours] = True
        changed = np.flatnonzero(is_changed)
        too_high = changed[values[changed] > ceiling]
    return values.reshape(planes.shape)
