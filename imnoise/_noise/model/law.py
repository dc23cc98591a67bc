"""One channel's noise as a function of its brightness."""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ..._core import Array

GAUSSIAN_NODES = np.linspace(-6, 6, 121)
GAUSSIAN_WEIGHTS = np.exp(-(GAUSSIAN_NODES**2) / 2) / np.exp(-(GAUSSIAN_NODES**2) / 2).sum()
DISTRIBUTIONS = {"multiplicative": ("gaussian", "gamma", "nakagami"), "additive": ("log_gamma",)}

# This limits the slope of a measured curve. A stabiliser's inverse moves a pixel by at most half as many deviations.
_STEEPEST_SLOPE = 0.7
# One look has a long dark tail, which a denoiser would take for detail unless its sigma is raised by this share.
_DARK_TAIL = 0.15
_RICE_SIGNALS = np.linspace(0, 12, 49)  # in sigmas; beyond them the noise is Gaussian
_TARGET_CHANCE = 1e-5  # A pixel that speckle makes so bright with a smaller chance is more likely a target.
_GAUSSIAN_THRESHOLD, _MEASURED_THRESHOLD = 5.5, 7  # deviations that noise hardly reaches; a camera's has longer tails


@cache
def _rice_moments() -> tuple[Array, Array]:
    """Return the mean and the deviation of the magnitude at each of ``_RICE_SIGNALS``, in sigmas."""
    from scipy.special import hyp1f1

    means = math.sqrt(math.pi / 2) * hyp1f1(-0.5, 1, -(_RICE_SIGNALS**2) / 2)
    return means, np.sqrt(2 + _RICE_SIGNALS**2 - means**2)


@dataclass(frozen=True, eq=False)
class NoiseLaw:
    """The noise of one channel.

    Its variance is ``sigma**2 + gain * light + (relative * light)**2``, where light is the value less the offset.
    """

    sigma: float
    gain: float = 0
    relative: float = 0
    offset: float = 0
    distribution: str = "gaussian"  # as in a noise model, or "rician"
    limits: tuple[float, float] = (-math.inf, math.inf)  # where values are clipped
    curve: tuple[Array, Array] | None = None  # means and deviations; it gives the shape, and the formula the scale
    darkening: float = 0  # with a curve: the deviations by which the mean lies under the truth
    keeps_mean: bool = False  # with a curve: whether the truth is taken to be the mean of the noisy pixels

    def __bool__(self) -> bool:
        return bool(self.sigma or self.gain or self.relative)

    def deviation(self, values: Array) -> Array:
        """Return the deviation that a denoiser should assume at these values."""
        if self.curve is not None:
            return np.interp(values, self.curve[0], self.curve_deviations)
        if self.distribution == "rician":
            return self.sigma * np.interp(values / self.sigma, *_rice_moments())
        return self.formula(values) * (self.log_deviation / self.relative if self.relative else 1)

    def formula(self, values: Array) -> Array:
        """Return the deviation at these values by the formula alone, whatever the curve and the distribution."""
        light = values - self.offset
        # Anscombe's 3/8 of a photon keeps the deviation above 0 in the dark.
        photon = math.sqrt(self.gain) * np.sqrt(np.maximum(light, 0) + 3 / 8 * self.gain)
        deviation = np.hypot(self.sigma, photon) if self.sigma else photon
        return np.hypot(deviation, self.relative * light) if self.relative else deviation

    @cached_property
    def curve_deviations(self) -> Array:
        """The deviations of the measured curve, scaled to the formula and limited in slope."""
        assert self.curve is not None
        mean, sigma = self.curve
        sigma = sigma * np.median(self.formula(mean) / sigma)
        return np.min(sigma + _STEEPEST_SLOPE * np.abs(mean[:, None] - mean), axis=1)

    def stabilizing_map(self, knots: Array) -> Array:
        """Return the integral of 1 / deviation up to each of the rising knots. This map makes the variance 1."""
        return np.append(0, np.cumsum(np.diff(knots) / self.deviation(knots[:-1] + np.diff(knots) / 2)))

    @property
    def is_speckle(self) -> bool:
        return self.distribution in ("gamma", "nakagami")

    @property
    def is_skewed(self) -> bool:
        """Whether the noise is still skewed once it is stabilised, so that an engine may move its mean."""
        return bool(self.relative or (self.gain and self.curve is None) or self.keeps_mean)

    @cached_property
    def looks(self) -> float:
        """The speckle's number of looks. In amplitude, as in intensity, the multiplier has a mean of 1."""
        if self.distribution == "gamma":
            return self.relative**-2
        from scipy.special import poch

        looks = 1 / (4 * self.relative**2)
        for _ in range(8):
            variance = looks / float(poch(looks, 0.5)) ** 2 - 1
            if looks < 1e5:
                looks *= variance / self.relative**2
        return looks

    @cached_property
    def multiplier(self) -> tuple[Array, Array]:
        """The values that the multiplier takes, and their probabilities."""
        if not self.is_speckle:
            return 1 + self.relative * GAUSSIAN_NODES, GAUSSIAN_WEIGHTS
        reach = 6 * self.looks**-0.5 + 6 / self.looks
        logs = np.linspace(-reach, math.log1p(reach), len(GAUSSIAN_NODES))
        probabilities = np.exp((logs - np.expm1(logs)) * self.looks)
        probabilities /= probabilities.sum()
        factors = np.exp(logs if self.distribution == "gamma" else logs / 2)
        return factors / (probabilities @ factors), probabilities

    @cached_property
    def _log_moments(self) -> tuple[float, float]:
        factors, probabilities = self.multiplier
        logs = np.log(np.maximum(factors, 1e-300 if self.is_speckle else 0.1 * self.relative))
        mean = probabilities @ logs
        return float(mean), math.sqrt(probabilities @ (logs - mean) ** 2) or self.relative

    @property
    def log_mean(self) -> float:
        return self._log_moments[0]

    @property
    def log_deviation(self) -> float:
        """The deviation of the multiplier's logarithm, raised for the dark tail of speckle."""
        return self._log_moments[1] * (1 + _DARK_TAIL / max(self.looks, 1) if self.is_speckle else 1)

    @cached_property
    def gaussianizing(self) -> tuple[Array, Array, float]:
        """A map from stabilised speckle to Gaussian noise, as knots and values, and the deviation of that noise.

        The map has a mean slope of 1.
        """
        from scipy.special import gammaincc, ndtri

        deviations = np.linspace(-4, 6, 201)
        power = 1 if self.distribution == "gamma" else 2
        factors, probabilities = self.multiplier
        logs = np.log(factors)
        mean = probabilities @ logs - np.log(probabilities @ factors**power) / power
        tails = gammaincc(self.looks, self.looks * np.exp(power * (deviations * self.log_deviation + mean)))
        normal = -ndtri(np.clip(tails, 1e-30, 1 - 1e-12))
        standardized = (logs - probabilities @ logs) / self.log_deviation
        slope = probabilities @ np.interp(standardized, deviations, np.gradient(normal, deviations))
        return deviations, normal / slope, 1 / slope

    @cached_property
    def outlier_thresholds(self) -> tuple[float, float]:
        """How far below and above the truth the noise can plausibly lie, once its deviation is 1."""
        if self.is_speckle:
            from scipy.special import gammainccinv

            power = 1 if self.distribution == "gamma" else 2
            logarithm = math.log(gammainccinv(self.looks, _TARGET_CHANCE) / self.looks) / power
            return math.inf, (logarithm - self.log_mean) / self.log_deviation
        threshold = _GAUSSIAN_THRESHOLD if self.curve is None else _MEASURED_THRESHOLD
        if self.relative or self.distribution == "log_gamma":
            return math.inf, threshold
        return threshold, threshold
