"""The refinement of a PSF by expectation maximisation, with deblur's trained prior as the model of the scene.

Each round adds noise to the picture, deblurs that, and fits the PSF that blurs the result into the picture as it was.
A fit to a scene that was made from the very same values would shrink to a point. Here the true PSF stays as it is,
because the noise of the input and of the target are independent (Pang et al. 2021). The misfit that is left tells how
likely the picture is under the PSF (Guo et al. 2005). Values are in units of the scene's range.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._core import Array
from ..._network import run_rounds, schedule_terms, trained_prior
from .evidence import gradient_power
from .operators import gradient_of, normal_equations, pad_periodic, prune_and_centre, reduced, resampled, transfer_of

_DEBLURRING_ROUNDS = 3  # the fewest that the prior was trained for
_SCENE_EXPONENT = 1.1  # The power of a usual scene falls as the roughness to this exponent.
_LOW_ROUGHNESS = 0.01, 0.1  # The scene's level is measured in this band, which most blurs pass.
_SAMPLED_FREQUENCIES = np.s_[::7]
_PSF_STEPS = 60  # of projected gradients
_OVERSHOOT = 1.7  # Each step is so many times as long as the fit asks, for the scene hides much of the PSF's error.
# Values under these fractions of the PSF's peak are dropped. A haze must not grow early, but a faint tail matters.
_LEAST_ROUGH_VALUE, _LEAST_FINAL_VALUE = 0.02, 0.008
_LEAST_ISLAND = 0.02  # as a fraction of the PSF's sum
# Pixels near the border were blurred with scene that lies outside it, so they are not fitted. Most of a PSF's weight
# lies within this share of its side from its centre.
_BORDER_SHARE = 0.25


class Shot(NamedTuple):
    """The brightness of a picture, with the deviation of its noise and a mask of where it is burnt out."""

    plane: Array
    sigma: float
    saturated: Array

    def reduced(self, scale: float) -> "Shot":
        return Shot(
            reduced(self.plane, scale), self.sigma * scale, reduced(self.saturated.astype(np.float32), scale) > 0.5
        )


class Level:
    """A shot at one scale of a pyramid, ready for PSFs that are up to ``size`` wide at full scale."""

    def __init__(self, shot: Shot, scale: float, size: int, workers: int = 1) -> None:
        from scipy import fft

        self.fft, self.scale, self.side, self.shot = fft, scale, math.ceil(size * scale) | 1, shot.reduced(scale)
        frame, border = self.shot.plane.shape, int(_BORDER_SHARE * self.side)
        self.shape = [fft.next_fast_len(length + self.side, True) for length in frame]
        self.observed, self.prior = pad_periodic(self.shot.plane, self.shape), trained_prior(1, workers)
        self.frame, self.inside = np.s_[: frame[0], : frame[1]], np.zeros(self.shape, bool)
        self.fitted = tuple(slice(border, length - border) for length in frame)
        self.inside[self.fitted] = True
        self.roughness = gradient_power(self.shape, np.float32)
        self.scene_rarity = (self.roughness + 1e-6) ** _SCENE_EXPONENT
        self.is_low = (self.roughness > _LOW_ROUGHNESS[0]) & (self.roughness < _LOW_ROUGHNESS[1])
        self.low_power = np.sum((np.abs(fft.rfft2(self.observed)) ** 2 * self.scene_rarity)[self.is_low])

    def adopt(self, psf: Array, scale: float = 1) -> Array:
        """Return a PSF of another scale as it is at this one."""
        return resampled(psf, self.side, scale / self.scale)

    def refine(self, psf: Array, sigmas: Iterable[float]) -> Array:
        """Run a round at each of these levels of noise. Strong noise moves the PSF far, and faint noise exactly."""
        observed, least_value = self.observed, _LEAST_ROUGH_VALUE if self.scale < 1 else _LEAST_FINAL_VALUE
        for seed, sigma in enumerate(sigmas):
            transfer = transfer_of(psf, self.shape)
            scene, predicted, misfit = self._deblur(observed, transfer, sigma, seed)
            fitted = self._fit_psf(psf, transfer, scene, _OVERSHOOT * misfit)
            psf = prune_and_centre(fitted, psf, least_value, _LEAST_ISLAND)
            observed = self._completed(predicted)
        return psf

    def risks(self, psf: Array, sigma: float) -> Array:
        """Return each pixel's squared error when noise of ``sigma`` is added, and removed by way of this PSF."""
        misfit = self._deblur(self.observed, transfer_of(psf, self.shape), sigma, seed=0)[2]
        own = self.shot.sigma
        misfit[self.frame][self.shot.saturated] = 0
        return (misfit[self.fitted] ** 2 - own**2 - (own**2 / self._added(sigma)) ** 2) / sigma**2

    def _added(self, sigma: float) -> float:
        """Return the deviation to add, so that all the noise comes to ``sigma``. At least the shot's own is added."""
        return max(sigma**2 - self.shot.sigma**2, self.shot.sigma**2) ** 0.5

    def _completed(self, predicted: Array) -> Array:
        """Return the observed image, with the prediction outside the frame and where that is beyond white."""
        completed, plane = predicted.copy(), self.shot.plane
        completed[self.frame] = np.where(self.shot.saturated, np.maximum(predicted[self.frame], plane), plane)
        return completed

    def _deblur(self, observed: Array, transfer: Array, sigma: float, seed: int) -> tuple[Array, Array, Array]:
        """Return the scene under added noise, the image that it predicts, and the misfit of that."""
        fft, own, added = self.fft, self.shot.sigma, self._added(sigma)
        noise, sigma = np.random.default_rng(seed).standard_normal(self.shape, np.float32), math.hypot(own, added)
        spectrum, power, adjoint = fft.rfft2(observed + added * noise), np.abs(transfer) ** 2, transfer.conj()

        def step_from(guess: Array, penalty: Array) -> Array:
            return fft.irfft2((spectrum - transfer * fft.rfft2(guess)) * (adjoint / (power + penalty)), self.shape)

        level = self.low_power / (power[self.is_low].sum() * observed.size) + 1e-12
        start = fft.irfft2(spectrum * adjoint / (power + np.float32(sigma**2 / level) * self.scene_rarity), self.shape)
        terms = schedule_terms(_DEBLURRING_ROUNDS, sigma, power.ravel()[_SAMPLED_FREQUENCIES])
        *_, (scene,) = run_rounds(start[None], step_from, self.prior, terms, np.array([sigma]), 1, self.roughness)
        predicted = fft.irfft2(transfer * fft.rfft2(scene), self.shape)
        # Taking this much of the same noise away cancels what the shot's own noise shares with the scene.
        return scene, predicted, self._completed(predicted) - own**2 / added * noise - predicted

    def _fit_psf(self, psf: Array, transfer: Array, scene: Array, misfit: Array) -> Array:
        """Fit a non-negative PSF to the image's gradient, by Nesterov's projected gradient method from ``psf``."""
        sharp = self.fft.rfft2(gradient_of(scene) * self.inside)
        blurred = self.fft.rfft2(gradient_of(misfit)) + transfer * sharp  # less what the border gave to it
        weights = 1 / np.sqrt(self.roughness + 1e-3)  # Unweighted gradients break a path into specks.
        cross_spectrum, sharp_power = np.sum(sharp.conj() * blurred, axis=0), np.sum(np.abs(sharp) ** 2, axis=0)
        matvec, right_side, norm = normal_equations(
            weights * cross_spectrum, weights * sharp_power, len(psf), self.shape
        )
        psf = extrapolated = psf.astype(np.float32)
        for iteration in range(_PSF_STEPS):
            previous, psf = psf, np.maximum(extrapolated + (right_side - matvec(extrapolated)) / (norm + 1e-30), 0)
            extrapolated = psf + iteration / (iteration + 3) * (psf - previous)
        return psf.astype(np.float64)
