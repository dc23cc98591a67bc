"""Sums and statistics over the window around each pixel, on (channel, *space) arrays."""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array

_LARGEST_BY_INSERTION = 24  # values in a window; more are ranked faster by partitioning


def correlate_axes(planes: Array, filters: Sequence[ArrayLike], mode: str = "reflect") -> Array:
    """Correlate a (channel, *space) array with one filter per spatial axis.

    Each output is summed afresh, so unlike a running mean it carries no error from distant pixels.
    """
    from scipy.ndimage import correlate1d

    for axis, taps in enumerate(filters, start=1):
        if axis == len(filters) or not np.array_equal(taps, [1]):  # the last makes sure of a copy
            planes = correlate1d(planes, np.asarray(taps, float), axis, mode=mode)
    return planes


def box_mean(planes: Array, size: int) -> Array:
    return correlate_axes(planes, [np.full(size, 1 / size)] * (planes.ndim - 1))


def window_sums(values: Array, size: int, axes: Iterable[int]) -> Array:
    """Over each ``size`` neighbours along these axes, which come out shorter. The runs that are added double."""
    for axis in axes:
        runs = np.moveaxis(values, axis, 0)
        count, parts = len(runs) - size + 1, []
        for length in (1 << bit for bit in range(size.bit_length())):
            runs = runs[: -length // 2] + runs[length // 2 :] if length > 1 else runs
            if size & length:
                parts.append(runs[size % length :][:count])
        values = np.moveaxis(reduce(np.add, parts), 0, axis)
    return values


def gaussian_taps(sigma: float, radius: int) -> Array:
    taps = np.exp(-0.5 * (np.arange(-radius, radius + 1) / max(sigma, 0.01)) ** 2)
    return taps / taps.sum()


def neighbours(planes: Array, radius: int) -> Iterator[tuple[tuple[int, ...], Array]]:
    """Each offset of a window, the centre too, and the (channel, *space) array shifted by it. Borders are mirrored."""
    space = planes.shape[1:]
    padded = np.pad(planes, [(0, 0)] + [(radius, radius)] * len(space), "reflect")
    for corner in np.ndindex(*[2 * radius + 1] * len(space)):
        shifted = padded[:, *(slice(i, i + n) for i, n in zip(corner, space, strict=True))]
        yield tuple(i - radius for i in corner), shifted


def neighbour_mean(planes: Array, size: int = 3) -> Array:
    """The mean of the other pixels of each window, counting only those in the image."""
    box, wide = [np.ones(size)] * (planes.ndim - 1), planes.astype(np.float64)
    count = correlate_axes(np.ones_like(wide[:1]), box, "constant") - 1
    return np.divide(correlate_axes(wide, box, "constant") - wide, count, out=wide, where=count > 0)


def rank_ordered_differences(planes: Array, size: int) -> Array:
    differences = (np.abs(other - planes) for offset, other in neighbours(planes, size // 2) if any(offset))
    others = size ** (planes.ndim - 1) - 1
    if others > _LARGEST_BY_INSERTION:
        return np.partition(np.stack(list(differences), -1), others // 2)[..., : others // 2].sum(-1)
    smallest: list[Array] = []
    for difference in differences:
        for rank, held in enumerate(smallest):
            smallest[rank], difference = np.minimum(held, difference), np.maximum(held, difference)
        smallest = [*smallest, difference][: others // 2]
    return np.sum(smallest, axis=0)
