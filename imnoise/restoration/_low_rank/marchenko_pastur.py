"""Which singular values are noise. All take (window, component) squared values, in falling order."""

import numpy as np

from ..._core import Array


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
