"""Sums and statistics over the window around each pixel, on (channel, *space) arrays."""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array
from .threads import stop_if_cancelled

_PRODUCTS_PER_STRIP = 1 << 26  # SciPy does not answer Ctrl-C, so it is given a twentieth of a second's work at a time.
_MAX_INSERTION_SORT = 24  # More values than this are ranked faster by partitioning.
_MIN_GAUSSIAN_SIGMA = 0.01  # This avoids a division by zero.


def correlate_axes(planes: Array, filters: Sequence[ArrayLike]) -> Array:
    """Correlate a (channel, *space) array with one filter per spatial axis. Borders are reflected.

    Each output is summed afresh, so unlike a running mean it carries no error from distant pixels.
    """
    for axis, taps in enumerate(filters, start=1):
        if axis == len(filters) or not np.array_equal(taps, [1]):  # The last always runs, so the result is a copy.
            planes = _correlate_in_strips(planes, np.asarray(taps, float), axis)
    return planes


def _correlate_in_strips(planes: Array, taps: Array, axis: int) -> Array:
    from scipy.ndimage import correlate1d

    result, count = np.empty(planes.shape, planes.dtype), 1 + planes.size * len(taps) // _PRODUCTS_PER_STRIP
    across = max(set(range(planes.ndim)) - {axis}, key=planes.shape.__getitem__)
    for source, target in zip(*(np.array_split(array, count, across) for array in (planes, result)), strict=True):
        stop_if_cancelled()
        correlate1d(source, taps, axis, target)
    return result


def correlate_in_zeros(planes: Array, filters: Sequence[Array]) -> Array:
    """Correlate the last axes with one short filter each, as if zeros lay all around.

    This needs no SciPy, which takes longer to import than a small picture takes to denoise.
    """
    for axis, taps in enumerate(filters, start=planes.ndim - len(filters)):
        lines, centre = planes.swapaxes(0, axis), len(taps) // 2
        padded = np.zeros((len(lines) + len(taps) - 1, *lines.shape[1:]))
        padded[centre : centre + len(lines)] = lines
        planes = reduce(np.add, (tap * padded[k : k + len(lines)] for k, tap in enumerate(taps))).swapaxes(0, axis)
    return planes


def box_mean(planes: Array, size: int) -> Array:
    return correlate_axes(planes, [np.full(size, 1 / size)] * (planes.ndim - 1))


def window_sums(values: Array, size: int, axes: Iterable[int]) -> Array:
    """Return the sums of ``size`` consecutive values along each of ``axes``, which become ``size - 1`` shorter.

    Sums of 1, 2, 4, ... values are built by doubling, and those that make up ``size`` in binary are added.
    """
    for axis in axes:
        sums = np.moveaxis(values, axis, 0)
        count, parts = len(sums) - size + 1, []
        for bit in range(size.bit_length()):
            length = 1 << bit
            if length > 1:
                sums = sums[: -length // 2] + sums[length // 2 :]
            if size & length:
                start = size % length
                parts.append(sums[start : start + count])
        values = np.moveaxis(reduce(np.add, parts), 0, axis)
    return values


def gaussian_taps(sigma: float, radius: int) -> Array:
    taps = np.exp(-0.5 * (np.arange(-radius, radius + 1) / max(sigma, _MIN_GAUSSIAN_SIGMA)) ** 2)
    return taps / taps.sum()


def neighbours(planes: Array, radius: int) -> Iterator[tuple[tuple[int, ...], Array]]:
    """Yield each offset of a window, the centre too, with the array shifted by it. Borders are mirrored."""
    space = planes.shape[1:]
    padded = np.pad(planes, [(0, 0)] + [(radius, radius)] * len(space), "reflect")
    for corner in np.ndindex(*[2 * radius + 1] * len(space)):
        stop_if_cancelled()
        shifted = padded[:, *(slice(i, i + n) for i, n in zip(corner, space, strict=True))]
        yield tuple(i - radius for i in corner), shifted


def neighbour_mean(planes: Array, size: int = 3) -> Array:
    """Return the mean of the other pixels of each window, counting only those inside the image."""
    box, doubles = [np.ones(size)] * (planes.ndim - 1), planes.astype(np.float64)
    count = correlate_in_zeros(np.ones_like(doubles[:1]), box) - 1
    return np.divide(correlate_in_zeros(doubles, box) - doubles, count, out=doubles, where=count > 0)


def rank_ordered_differences(planes: Array, size: int) -> Array:
    """Return ROAD: the sum of the smaller half of the absolute differences between a pixel and its neighbours."""
    differences = (np.abs(other - planes) for offset, other in neighbours(planes, size // 2) if any(offset))
    count = size ** (planes.ndim - 1) - 1
    if count > _MAX_INSERTION_SORT:
        return np.partition(np.stack(list(differences), -1), count // 2)[..., : count // 2].sum(-1)
    smallest: list[Array] = []
    for difference in differences:
        for rank, kept in enumerate(smallest):
            smallest[rank], difference = np.minimum(kept, difference), np.maximum(kept, difference)
        smallest = [*smallest, difference][: count // 2]
    return np.sum(smallest, axis=0)
