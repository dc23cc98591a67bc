"""The split of a series into what its members share and the rest, so that an engine can denoise each part."""

from functools import partial

import numpy as np

from ..._core import Array
from ..._noise.measure import sample_values
from .windows import filter_components, noise_edge, window_for

_PIXELS_FOR_DIRECTION = 1 << 14  # sampled from each member to find the strongest component
_MARGIN = 1.1  # the factor by which a component must exceed the noise's edge, since the noise is only estimated


def shared_part(series: Array, correlation_area: float, workers: int) -> tuple[Array, Array]:
    """Return what the members of a series share, and the fraction of the noise's variance that is left in it.

    ``series`` is (member, colour, z, y, x) with noise of variance 1, and the fraction is (member, z, y, x).
    ``correlation_area`` is the number of values that count as one independent sample.
    """
    # The strongest component of the whole is kept even where it is too faint for a window to find.
    rows = np.array([sample_values(member[0], _PIXELS_FOR_DIRECTION) for member in series], np.float64)
    strongest = np.linalg.eigh(np.cov(rows))[1][:, -1]
    gains = partial(_is_shared, correlation_area=correlation_area)
    return filter_components(series, window_for(len(series), series.shape[2:]), gains, workers, strongest)[:2]


def fit_of_windows(windows: Array, correlation_area: float) -> tuple[Array, Array]:
    """Return how many components ``shared_part`` keeps in each of some (window, member, colour, z, y, x) windows.

    Also return how far the rest is correlated from each member to the next, down, and across. A scene that those
    components miss shows in that.
    """
    rows = (windows - windows.mean(axis=(3, 4, 5), keepdims=True, dtype=np.float64)).reshape(*windows.shape[:2], -1)
    powers, vectors = np.linalg.eigh(rows @ rows.swapaxes(1, 2))
    is_rest = ~_is_shared(powers, rows.shape[1], rows.shape[2], correlation_area)
    is_rest[:, -1] = False
    vectors *= is_rest[:, None]
    rest = (vectors @ (vectors.swapaxes(1, 2) @ rows)).reshape(windows.shape)
    power = np.mean(rest**2) + 1e-300
    lines = [np.moveaxis(rest, axis, 0) for axis in (1, 4, 5)]
    products = [np.mean(line[1:] * line[:-1]) if len(line) > 1 else 0 for line in lines]
    # Taking away the components and the means leaves even white noise so far correlated.
    by_itself = np.sum(vectors[:, 1:] * vectors[:, :-1]) / max(is_rest.sum(), 1) * len(rows[0]) / (len(rows[0]) - 1)
    by_means = -1 / windows[0, 0, 0].size
    return np.sum(~is_rest, axis=1), np.divide(products, power) - [by_itself, by_means, by_means]


def _is_shared(powers: Array, rows: int, columns: int, correlation_area: float) -> Array:
    return powers > _MARGIN * correlation_area * noise_edge(rows, columns / correlation_area)
