"""One channel's noise against its brightness, in plain numbers."""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ..._core import Array

GAUSSIAN_NODES = np.linspace(-6, 6, 121)
GAUSSIAN_WEIGHTS = np.exp(-(GAUSSIAN_NODES**2) / 2) / np.exp(-(GAUSSIAN_NODES**2) / 2).sum()
DISTRIBUTIONS = {"multiplicative": ("gaussian", "gamma", "nakagami"), "additive": ("log_gamma",)}

_STEEPEST = 0.7  # the slope of a curve. The inverse of a stabiliser moves a pixel by half that many deviations at most.
_DARK_TAIL = 0.15  # one look has a long dark tail, which a denoiser would take for detail unless told so much more
_RICE_SIGNALS = np.linspace(0, 12, 49)  # in sigmas; beyond them the noise is Gaussian
_RAREST = 1e-5  # the chance of a speckle so bright that it is more likely a target
_GAUSSIAN_BAR, _MEASURED_BAR = 5.5, 7  # deviations that noise hardly reaches; a camera's has longer tails


@cache
def _rice_moments() -> tuple[Array, Array]:
    """The mean and the deviation of the magnitude, in sigmas."""
    from scipy.special import hyp1f1

    means = math.sqrt(math.pi / 2) * hyp1f1(-0.5, 1, -(_RICE_SIGNALS**2) / 2)
    return means, np.sqrt(2 + _RICE_SIGNALS**2 - means**2)


@dataclass(frozen=True, eq=False)
class NoiseLaw:
    """The variance is ``sigma**2 + gain * light + (relative * light)**2``, where light is the value less the offset."""

    sigma: float
    gain: float = 0
    relative: float = 0
    offset: float = 0
    distribution: str = "gaussian"  # as in a noise model, or "rician"
    limits: tuple[float, float] = (-math.inf, math.inf)  # where values are clipped
    curve: tuple[Array, Array] | None = None  # means and deviations; it gives the shape, and the formula the scale
    darkening: float = 0  # with a curve: the deviations by which the mean lies under the truth

    def __bool__(self) -> bool:
        return bool(self.sigma or self.gain or self.relative)

    def deviation(self, values: Array) -> Array:
        """As a denoiser should take it."""
        if self.curve is not None:
            return np.interp(values, self.curve[0], self.curve_deviations)
        if self.distribution == "rician":
            return self.sigma * np.interp(values / self.sigma, *_rice_moments())
        return self.formula(values) * (self.log_deviation / self.relative if self.relative else 1)

    def formula(self, values: Array) -> Array:
        light = values - self.offset
        # Anscombe's 3/8 of a photon keeps the deviation above 0 in the dark.
        photon = math.sqrt(self.gain) * np.sqrt(np.maximum(light, 0) + 3 / 8 * self.gain)
        deviation = np.hypot(self.sigma, photon) if self.sigma else photon
        return np.hypot(deviation, self.relative * light) if self.relative else deviation

    @cached_property
    def curve_deviations(self) -> Array:
        assert self.curve is not None
        mean, sigma = self.curve
        sigma = sigma * np.median(self.formula(mean) / sigma)
        return np.min(sigma + _STEEPEST * np.abs(mean[:, None] - mean), axis=1)

    def evened(self, knots: Array) -> Array:
        """The integral of 1 / deviation up to each of some rising knots. Under that map the noise's variance is 1."""
        return np.append(0, np.cumsum(np.diff(knots) / self.deviation(knots[:-1] + np.diff(knots) / 2)))

    @property
    def is_speckle(self) -> bool:
        return self.distribution in ("gamma", "nakagami")

    @property
    def is_skewed(self) -> bool:
        """Even once it is stabilised, so that an engine may move its mean."""
        return bool(self.relative or (self.gain and self.curve is None))

    @cached_property
    def looks(self) -> float:
        """Of speckle. Its amplitude has a mean of 1 too."""
        if self.distribution == "gamma":
            return self.relative**-2
        from scipy.special import poch

        looks = 1 / (4 * self.relative**2)
        for _ in range(8):
            variance = looks / float(poch(looks, 0.5)) ** 2 - 1
            looks *= variance / self.relative**2 if looks < 1e5 else 1
        return looks

    @cached_property
    def multiplier(self) -> tuple[Array, Array]:
        """The values that it takes, and their probabilities."""
        if not self.is_speckle:
            return 1 + self.relative * GAUSSIAN_NODES, GAUSSIAN_WEIGHTS
        reach = 6 * self.looks**-0.5 + 6 / self.looks
        logs = np.linspace(-reach, math.log1p(reach), len(GAUSSIAN_NODES))
        odds = np.exp((logs - np.expm1(logs)) * self.looks)
        odds /= odds.sum()
        factors = np.exp(logs if self.distribution == "gamma" else logs / 2)
        return factors / (odds @ factors), odds

    @cached_property
    def _log_moments(self) -> tuple[float, float]:
        factors, odds = self.multiplier
        logs = np.log(np.maximum(factors, 1e-300 if self.is_speckle else 0.1 * self.relative))
        return float(odds @ logs), math.sqrt(odds @ (logs - odds @ logs) ** 2) or self.relative

    @property
    def log_mean(self) -> float:
        return self._log_moments[0]

    @property
    def log_deviation(self) -> float:
        """That of the multiplier's logarithm."""
        return self._log_moments[1] * (1 + _DARK_TAIL / max(self.looks, 1) if self.is_speckle else 1)

    @cached_property
    def gaussianizing(self) -> tuple[Array, Array, float]:
        """A map of stabilised speckle to Gaussian noise with a mean slope of 1, and the deviation of that."""
        from scipy.special import gammaincc, ndtri

        deviations = np.linspace(-4, 6, 201)
        power = 1 if self.distribution == "gamma" else 2
        factors, odds = self.multiplier
        logs = np.log(factors)
        mean = odds @ logs - np.log(odds @ factors**power) / power
        tails = gammaincc(self.looks, self.looks * np.exp(power * (deviations * self.log_deviation + mean)))
        normal = -ndtri(np.clip(tails, 1e-30, 1 - 1e-12))
        slope = odds @ np.interp((logs - odds @ logs) / self.log_deviation, deviations, np.gradient(normal, deviations))
        return deviations, normal / slope, 1 / slope

    @cached_property
    def bars(self) -> tuple[float, float]:
        """How far below and above the truth the noise can plausibly lie, once its deviation is 1."""
        if self.is_speckle:
            from scipy.special import gammainccinv

            logarithm = math.log(gammainccinv(self.looks, _RAREST) / self.looks) / (1 + (self.distribution != "gamma"))
            return math.inf, (logarithm - self.log_mean) / self.log_deviation
        bar = _GAUSSIAN_BAR if self.curve is None else _MEASURED_BAR
        return math.inf if self.relative or self.distribution == "log_gamma" else bar, bar
