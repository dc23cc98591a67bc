"""One channel's noise against its brightness, in plain numbers."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core import Array, extremes
from .sample import sample_values

GAUSSIAN_NODES = np.linspace(-6, 6, 121)
GAUSSIAN_ODDS = np.exp(-(GAUSSIAN_NODES**2) / 2) / np.exp(-(GAUSSIAN_NODES**2) / 2).sum()
_CURVE_SMOOTHING = 0.12  # of the range of a curve's means; a kink in a stabiliser would show as a contour
_DARK_TAIL = 0.15  # one look has a long dark tail, which a denoiser would take for detail unless told so much more
_KNOTS = 512


@dataclass(frozen=True, eq=False)
class Law:
    """The variance is ``sigma**2 + gain * light + (relative * light)**2``, where light is the value less the offset."""

    sigma: float
    gain: float = 0
    relative: float = 0
    offset: float = 0
    is_gamma: bool = False  # the multiplier's distribution, or else that is Gaussian
    limits: tuple[float, float] = (-math.inf, math.inf)  # where values are clipped
    curve: tuple[Array, Array] | None = None  # means and deviations; it gives the shape, and the formula the scale

    def __bool__(self) -> bool:
        return bool(self.sigma or self.gain or self.relative)

    def deviation(self, values: Array) -> Array:
        """As a denoiser should take it."""
        if self.curve is None:
            return self._formula(values) * (self.log_deviation / self.relative if self.relative else 1)
        mean, sigma = self.curve
        width = _CURVE_SMOOTHING * (float(np.ptp(mean)) or 1)
        closeness = -0.5 * ((np.clip(values, mean[0], mean[-1])[:, None] - mean) / width) ** 2
        weights = np.exp(closeness - closeness.max(axis=1, keepdims=True))
        scale = float(np.median(self._formula(mean) / sigma))
        return scale * np.exp((weights * np.log(sigma)).sum(axis=1) / weights.sum(axis=1))

    def _formula(self, values: Array) -> Array:
        light = values - self.offset
        # Anscombe's 3/8 of a photon keeps the deviation above 0 in the dark.
        photon = np.sqrt(self.gain) * np.sqrt(np.maximum(light, 0) + 3 / 8 * self.gain)
        return np.hypot(np.hypot(self.sigma, photon), self.relative * light)

    def evened(self, knots: Array) -> Array:
        """The integral of 1 / deviation up to each of some rising knots. Under that map the noise's variance is 1."""
        return np.append(0, np.cumsum(np.diff(knots) / self.deviation(knots[:-1] + np.diff(knots) / 2)))

    def knots_for(self, volume: Array) -> Array:
        """Knots that follow the law closely wherever this channel has values."""
        quantiles = np.quantile(sample_values(volume), np.linspace(0, 1, _KNOTS))
        return np.unique(np.append(np.linspace(*extremes(volume), _KNOTS), quantiles))

    @cached_property
    def multiplier(self) -> tuple[Array, Array]:
        """The values that it takes, and their probabilities."""
        relative = self.relative
        if not self.is_gamma:
            return 1 + relative * GAUSSIAN_NODES, GAUSSIAN_ODDS
        reach = 6 * relative + 6 * relative**2
        logs = np.linspace(-reach, math.log1p(reach), len(GAUSSIAN_NODES))
        odds = np.exp((logs - np.expm1(logs)) / relative**2)
        return np.exp(logs), odds / odds.sum()

    @cached_property
    def log_deviation(self) -> float:
        """That of the multiplier's logarithm."""
        factors, odds = self.multiplier
        logs = np.log(np.maximum(factors, 1e-300 if self.is_gamma else 0.1 * self.relative))
        deviation = math.sqrt(np.sum(odds * (logs - np.sum(odds * logs)) ** 2)) or self.relative
        return deviation * (1 + _DARK_TAIL * min(self.relative, 1) ** 2 * self.is_gamma)
