"""Principal components in overlapping windows. Arrays are (member, colour, z, y, x), and colours share a basis."""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core import Array, thread_map, track_progress

_LEAST_PIXELS = 128  # of a window, whose mean is kept with its noise
_EVENT = 0.5, 0.8  # shares of a component that lie in one member
_EVENT_BOOST = 3
_VALUES_PER_BATCH = 1 << 20

# From each window's squared singular values, in falling order, and its numbers of rows and of free columns.
Gains = Callable[[Array, int, int], Array]


def noise_edge(rows: int, columns: float) -> float:
    """The greatest that white noise of variance 1 gives."""
    return (rows**0.5 + columns**0.5) ** 2


def noise_variance(powers: Array, rows: int, columns: int) -> Array:
    """Components are set aside until the rest spread no wider than their mean allows (Veraart et al. 2016)."""
    signals = np.arange(powers.shape[1])
    freedom = (rows - signals) * (columns - signals)
    by_mean = np.cumsum(powers[:, ::-1], axis=1)[:, ::-1] / freedom
    by_spread = (powers - powers[:, -1:]) / (4 * np.sqrt(freedom))
    return np.take_along_axis(by_mean, np.argmax(by_spread <= by_mean, axis=1)[:, None], 1)


def optimal_gains(powers: Array, rows: int, columns: int, variance: Array | float = 1) -> Array:
    """Those of least squared error (Gavish and Donoho 2017). They rise from 0 at the edge."""
    upper, lower = variance * noise_edge(rows, columns), variance * (rows**0.5 - columns**0.5) ** 2
    above = np.maximum(powers, upper) + 1e-300
    return np.sqrt((1 - upper / above) * (1 - lower / above)) * (powers > upper)


def blind_gains(powers: Array, rows: int, columns: int) -> Array:
    return optimal_gains(powers, rows, columns, noise_variance(powers, rows, columns))


def window_for(members: int, shape: Sequence[int]) -> tuple[int, ...]:
    """The least even side that gives twice as many pixels as members."""
    for side in itertools.count(2, 2):
        window = tuple(min(side, length) for length in shape)
        if math.prod(window) >= max(2 * members, _LEAST_PIXELS) or side >= max(shape):
            break
    return window


def filter_components(
    series: Array, window: Sequence[int], gains_of: Gains, workers: int, spared: Array | None = None
) -> tuple[Array, Array]:
    """Each component times its gain; and by (member, z, y, x), the share of the noise's variance that this keeps.

    ``spared`` is a unit vector over the members, along which nothing is changed.
    """
    members, colours, *shape = series.shape
    starts = [[*range(0, n - side, (side + 1) // 2), n - side] for n, side in zip(shape, window, strict=True)]
    corners = np.array(list(itertools.product(*starts)))
    views, taper = sliding_window_view(series, window, (2, 3, 4)), _taper(window).astype(series.dtype)

    def filter_batch(batch: Array) -> tuple[Array, Array]:
        values = np.moveaxis(views[:, :, *batch.T], 2, 0).astype(np.float64, order="C")
        centred = (values - values.mean(axis=(3, 4, 5), keepdims=True)).reshape(len(batch), members, -1)
        operator = _operator(centred, colours * (taper.size - 1), gains_of, spared)
        change = ((operator - np.eye(members)) @ centred).astype(series.dtype).reshape(values.shape)
        return change * taper, np.sum(operator**2, axis=2)

    changes, shares = np.zeros_like(series), np.zeros((members, *shape), np.float32)
    weights = np.zeros(shape, series.dtype)
    size = max(_VALUES_PER_BATCH // (members * colours * taper.size), 1)
    batches = np.split(corners, range(size, len(corners), size))
    for first in track_progress(range(0, len(batches), 2 * workers)):
        some = batches[first : first + 2 * workers]
        # They are added in one order, whatever the number of threads.
        for batch, found in zip(some, thread_map(filter_batch, some, workers), strict=True):
            for corner, change, share in zip(batch.tolist(), *found, strict=True):
                place = tuple(slice(start, start + side) for start, side in zip(corner, window, strict=True))
                changes[:, :, *place] += change
                shares[:, *place] += share[:, None, None, None] * taper
                weights[place] += taper
    changes /= weights
    changes += series
    return changes, np.divide(shares, weights, out=shares)


def _taper(window: Sequence[int]) -> Array:
    return np.einsum("z,y,x->zyx", *(np.sin(np.pi * (np.arange(side) + 0.5) / side) for side in window))


def _operator(centred: Array, columns: int, gains_of: Gains, spared: Array | None) -> Array:
    """The matrix that filters each window's members."""
    members = centred.shape[1]
    gram, kept = centred @ centred.swapaxes(1, 2), np.zeros((members, members))
    if spared is not None:
        kept = np.outer(spared, spared)
        gram = (np.eye(members) - kept) @ gram @ (np.eye(members) - kept)
    rows = members - (spared is not None)
    rank = max(min(rows, columns), 1)
    powers, vectors = (found[..., ::-1][..., :rank] for found in np.linalg.eigh(gram))
    gains = gains_of(np.maximum(powers, 0), rows, max(columns, 1))
    # A component of one member alone is an event, and shrinking it would falsify its size.
    own = np.clip((np.max(vectors**2, axis=1) - _EVENT[0]) / (_EVENT[1] - _EVENT[0]), 0, 1)
    gains = gains + own * (np.minimum(_EVENT_BOOST * gains, 1) - gains)
    return kept + (vectors * gains[:, None]) @ vectors.swapaxes(1, 2)
