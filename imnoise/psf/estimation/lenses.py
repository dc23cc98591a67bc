"""Blurs with one or two parameters, which are fitted to the image's spectrum."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._core import Array, correlate_axes
from .._formulas import disk, gaussian
from .evidence import Periodogram

_PHOTOGRAPH_EXPONENTS = 1.9, 3.1  # bounds on the power law of the scene's spectrum
_NOISE_FACTORS = 0.5, 4  # bounds on the fitted factor on the noise's power
_INHERENT_SIGMA = 0.65  # Even a sharp picture has this much Gaussian blur, from its lens and its pixels.
_COARSE_GRID, _FINE_GRID = 28, 7  # the numbers of widths or radii that are tried
_FIRST_ZERO, _FIRST_LOBE = 0.61, 0.82  # the frequencies of these in a disk's spectrum, times its radius
_LEAST_RINGED_RADIUS = 1.7  # pixels; a smaller disk's lobe lies beyond Nyquist's frequency
_RING_GRID, _RING_WIDTH = 100, 0.04  # the number of radii that are tried, and a ring's width over its frequency
_VOLUME_EXPONENTS = 2.5, 4.2  # The power of a scene with surfaces falls faster by one in three dimensions.


class Lens(NamedTuple):
    cost: float
    psf: Array
    description: str


def fit_gaussian(periodogram: Periodogram, size: int) -> Lens:
    width, cost = _grid_search(lambda width: spectral_cost(periodogram, gaussian(width)), 0.3, size / 6)
    further = _beyond_inherent(width)
    return Lens(cost, gaussian(further), f"Gaussian blur of sigma {further:.2g}")


def fit_disk(periodogram: Periodogram, size: int) -> Lens:
    return _defocus(*_grid_search(lambda radius: spectral_cost(periodogram, _softened(disk(radius))), 1, size / 2))


def fit_ring(periodogram: Periodogram, size: int) -> Lens:
    """Find a disk by the first dark ring of its spectrum. The cost is the fall in log power to the next lobe.

    That works where the scene's spectrum is no power law, as in print. A scene's own spectrum seldom rises.
    """
    radii = np.geomspace(_LEAST_RINGED_RADIUS, max(size / 2, _LEAST_RINGED_RADIUS), _RING_GRID)

    def log_power_at(frequencies: Array) -> Array:
        distances = np.log(periodogram.radii / frequencies[:, None]) / _RING_WIDTH
        weights = np.exp(-(distances**2) / 2) * periodogram.weights + 1e-300
        return np.average(np.broadcast_to(np.log(periodogram.power), weights.shape), 1, weights)

    falls = log_power_at(_FIRST_ZERO / radii) - log_power_at(_FIRST_LOBE / radii)
    return _defocus(float(radii[falls.argmin()]), float(falls.min()))


def fit_volume(periodogram: Periodogram, size: int) -> Lens:
    """Fit a Gaussian with one width along the first axis and one across it."""
    widths = [1.0, 1.0, 1.0]
    for axes in [np.s_[1:], np.s_[:1]] * 2:

        def cost(width: float, axes: slice = axes) -> float:
            widths[axes] = [width] * len(widths[axes])
            return periodogram.fit(gaussian(widths), _VOLUME_EXPONENTS, _NOISE_FACTORS).cost

        least_cost = cost(_grid_search(cost, 0.3, min(size, 2 * periodogram.sides[axes][0]) / 8)[0])
    further = list(map(_beyond_inherent, widths))
    description = f"Gaussian blur of sigma {further[0]:.2g} in depth and {further[1]:.2g} across"
    return Lens(least_cost, gaussian(further), description)


def spectral_cost(periodogram: Periodogram, psf: Array, is_flexible: bool = False) -> float:
    return periodogram.fit(psf, _PHOTOGRAPH_EXPONENTS, _NOISE_FACTORS, is_flexible).cost


def _defocus(radius: float, cost: float) -> Lens:
    return Lens(cost, disk(radius), f"defocus of radius {radius:.2g}")


def _beyond_inherent(width: float) -> float:
    return math.sqrt(max(width**2 - _INHERENT_SIGMA**2, 0))


def _grid_search(cost: Callable[[float], float], lowest: float, highest: float) -> tuple[float, float]:
    """Return the value with the least cost, and that cost.

    A coarse grid is searched and then a fine one around its best point, because a disk's cost has many local minima.
    """
    values = np.geomspace(lowest, max(highest, 1.1 * lowest), _COARSE_GRID)
    best = values[np.argmin([cost(value) for value in values])]
    values = best * (values[1] / values[0]) ** np.linspace(-0.8, 0.8, _FINE_GRID)
    costs = [cost(value) for value in values]
    return float(values[np.argmin(costs)]), min(costs)


def _softened(psf: Array) -> Array:
    return correlate_axes(np.pad(psf, 1)[None], [[0.1, 0.8, 0.1]] * 2)[0]
