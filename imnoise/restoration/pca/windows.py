"""Principal components in overlapping windows. Arrays are (member, colour, z, y, x), and colours share a basis."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core import Array, thread_map, track_progress

_LEAST_PIXELS = 128  # of a window, whose mean is kept with its noise
# A component that lies in one member alone is an event, such as a flash, and shrinking it would falsify its size.
_EVENT_SHARES = 0.5, 0.8  # a component starts to count, and fully counts, as an event with this much in one member
_EVENT_BOOST = 3  # the factor on an event's gain, which stays at most 1
_VALUES_PER_BATCH = 1 << 20

# Gains follow from each window's squared singular values, in falling order, and its numbers of rows and free columns.
Gains = Callable[[Array, int, int], Array]


class Filtered(NamedTuple):
    values: Array
    shares: Array  # of the noise's variance that each member keeps, as (member, z, y, x)
    ranks: Array  # the number of components that were kept, as (z, y, x)
    variances: Array  # of the noise, as the other components show it


def noise_edge(rows: int, columns: float) -> float:
    """Return the Marchenko-Pastur edge: the greatest squared singular value of white noise of variance 1."""
    return (rows**0.5 + columns**0.5) ** 2


def noise_variance(powers: Array, rows: int, columns: int) -> Array:
    """Estimate the noise's variance in each window (Veraart et al. 2016).

    Components are set aside as signal until the rest spread no wider than their mean allows.
    """
    signals = np.arange(powers.shape[1])
    freedom = (rows - signals) * (columns - signals)
    by_mean = np.cumsum(powers[:, ::-1], axis=1)[:, ::-1] / freedom
    by_spread = (powers - powers[:, -1:]) / (4 * np.sqrt(freedom))
    return np.take_along_axis(by_mean, np.argmax(by_spread <= by_mean, axis=1)[:, None], 1)


def optimal_gains(powers: Array, rows: int, columns: int, variance: Array | float = 1) -> Array:
    """Return the gains of least squared error (Gavish and Donoho 2017), which rise from 0 at the noise's edge."""
    upper, lower = variance * noise_edge(rows, columns), variance * (rows**0.5 - columns**0.5) ** 2
    above = np.maximum(powers, upper) + 1e-300
    return np.sqrt((1 - upper / above) * (1 - lower / above)) * (powers > upper)


def blind_gains(powers: Array, rows: int, columns: int) -> Array:
    return optimal_gains(powers, rows, columns, noise_variance(powers, rows, columns))


def window_for(members: int, shape: Sequence[int]) -> tuple[int, ...]:
    """Return the window of the least even side that has twice as many pixels as there are members."""
    for side in itertools.count(2, 2):
        window = tuple(min(side, length) for length in shape)
        if math.prod(window) >= max(2 * members, _LEAST_PIXELS) or side >= max(shape):
            break
    return window


def filter_components(
    series: Array, window: Sequence[int], gains_of: Gains, workers: int, spared: Array | None = None
) -> Filtered:
    """Multiply each principal component of each window by its gain.

    ``spared`` is a unit vector over the members, along which nothing is changed.
    """
    members, colours, *shape = series.shape
    starts = [[*range(0, n - side, (side + 1) // 2), n - side] for n, side in zip(shape, window, strict=True)]
    corners = np.array(list(itertools.product(*starts)))
    views, taper = sliding_window_view(series, window, (2, 3, 4)), _taper(window).astype(series.dtype)

    def filter_batch(batch: Array) -> tuple[Array, Array]:
        values = np.moveaxis(views[:, :, *batch.T], 2, 0).astype(np.float64, order="C")
        centred = (values - values.mean(axis=(3, 4, 5), keepdims=True)).reshape(len(batch), members, -1)
        operator, figures = _operator(centred, colours * (taper.size - 1), gains_of, spared)
        change = ((operator - np.eye(members)) @ centred).astype(series.dtype).reshape(values.shape)
        return change * taper, np.column_stack([np.sum(operator**2, axis=2), *figures])

    changes, maps = np.zeros_like(series), np.zeros((members + 2, *shape), np.float32)
    weights = np.zeros(shape, series.dtype)
    size = max(_VALUES_PER_BATCH // (members * colours * taper.size), 1)
    batches = np.split(corners, range(size, len(corners), size))
    for first in track_progress(range(0, len(batches), 2 * workers)):
        group = batches[first : first + 2 * workers]
        # The windows are added in one order, whatever the number of threads.
        for batch, (batch_changes, batch_figures) in zip(group, thread_map(filter_batch, group, workers), strict=True):
            for corner, change, figures in zip(batch.tolist(), batch_changes, batch_figures, strict=True):
                place = tuple(slice(start, start + side) for start, side in zip(corner, window, strict=True))
                changes[:, :, *place] += change
                maps[:, *place] += figures[:, None, None, None] * taper
                weights[place] += taper
    changes /= weights
    changes += series
    maps /= weights
    return Filtered(changes, maps[:-2], *maps[-2:])


def _taper(window: Sequence[int]) -> Array:
    return np.einsum("z,y,x->zyx", *(np.sin(np.pi * (np.arange(side) + 0.5) / side) for side in window))


def _operator(centred: Array, columns: int, gains_of: Gains, spared: Array | None) -> tuple[Array, list[Array]]:
    """Return the matrix that filters each window's members, and each window's rank and noise variance."""
    members = centred.shape[1]
    gram, kept = centred @ centred.swapaxes(1, 2), np.zeros((members, members))
    if spared is not None:
        kept = np.outer(spared, spared)
        gram = (np.eye(members) - kept) @ gram @ (np.eye(members) - kept)
    rows = members - (spared is not None)
    rank = max(min(rows, columns), 1)
    powers, vectors = (ascending[..., ::-1][..., :rank] for ascending in np.linalg.eigh(gram))
    powers, columns = np.maximum(powers, 0), max(columns, 1)
    gains = gains_of(powers, rows, columns)
    figures = [np.count_nonzero(gains, axis=1), noise_variance(powers, rows, columns)[:, 0]]
    low, high = _EVENT_SHARES
    event_weight = np.clip((np.max(vectors**2, axis=1) - low) / (high - low), 0, 1)
    gains = gains + event_weight * (np.minimum(_EVENT_BOOST * gains, 1) - gains)
    return kept + (vectors * gains[:, None]) @ vectors.swapaxes(1, 2), figures
