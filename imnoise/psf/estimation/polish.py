"""The refinement of a rough path of camera shake, by variational Bayes (after Levin et al. 2011).

The prior on the scene's gradient has heavy tails. Each round finds the scene's posterior mean and variance, and then
the PSF with the least expected misfit. A PSF that was fitted to the mean alone would shrink to a point. Values are in
units of the scene's range.
"""

from collections.abc import Sequence

import numpy as np

from ..._core import Array, gaussian_taps, progress_span, thread_map
from ..convolution import dot_of_spectra
from .evidence import gradient_power
from .operators import gradient_adjoint, gradient_of, normal_equations, pad_periodic, prune_and_centre, transfer_of

_ROUNDS = 20
_LEAST_SIGMAS = 0.012, 0.004  # The first round and the last assume this much noise, to allow for the PSF's error.
_FIRST_FITS = 3  # The scene is fitted this many times in the first round, and once in each of the others.
_SCENE_STEPS = 5  # of conjugate gradients
_PSF_STEPS = 60  # of projected gradients
_SPARSITY = 0.7  # A pixel costs this times the logarithm of its gradient's mean square.
_FIRST_VARIANCE, _LEAST_VARIANCE = 1e-3, 1e-5  # of a component of the gradient
_LEAST_VALUE = 0.02  # as a fraction of the PSF's peak
_LEAST_ISLAND = 0.02  # as a fraction of the PSF's sum
_BASELINE_SIGMA = 1.2  # of the slight Gaussian blur with which the paths are compared
# The free energy favours slight blur, so a true path may exceed the baseline by about 0.12. False ones lie further.
_MOST_EXCESS = 0.15
# The posterior variance at a pixel is taken to be what it would be if all pixels had the same penalty as that one.
# It is tabulated for these penalties.
_PENALTY_GRID = np.geomspace(1e-4, 1e2, 13, dtype=np.float32)
_SAMPLED_FREQUENCIES = np.s_[::7]  # Means over the spectrum use these alone, for speed.
# Pixels near the image's border were blurred with scene that lies outside it, so the PSF is not fitted to them. Most
# of a PSF's weight lies within this share of its side from its centre.
_BORDER_SHARE = 0.25


def best_polished(plane: Array, sigma: float, rough_psfs: Sequence[Array], workers: int) -> Array | None:
    """Polish each of some square PSFs of camera shake, and return the one with the least free energy.

    Return None if a slight blur explains the image far better than any of them. The plane and its noise's sigma must
    be in units of the scene's range.
    """
    side = max(map(len, rough_psfs))
    taps = gaussian_taps(_BASELINE_SIGMA, side // 2)
    starts = [np.outer(taps, taps), *(np.pad(psf, (side - len(psf)) // 2) for psf in rough_psfs)]
    with progress_span(0, 0):  # This step does not advance the progress bar.
        (_, baseline), *results = thread_map(lambda start: _polish(plane, sigma, start), starts, workers)
    best, energy = min(results, key=lambda result: result[1])
    return best if energy < baseline + _MOST_EXCESS else None


def _polish(plane: Array, sigma: float, psf: Array) -> tuple[Array, float]:
    """Return the polished PSF and its free energy."""
    posterior = _Posterior(plane, len(psf))
    first_sigma, last_sigma = np.maximum(_LEAST_SIGMAS, sigma)
    for index, assumed_sigma in enumerate(np.geomspace(first_sigma, last_sigma, _ROUNDS).tolist()):
        for _ in range(_FIRST_FITS if index == 0 else 1):
            posterior.fit(psf, assumed_sigma**2)
        fitted, fallback = posterior.best_psf(psf), psf
        psf = prune_and_centre(fitted, fallback, _LEAST_VALUE, _LEAST_ISLAND)
    return psf, posterior.free_energy()


class _Posterior:
    """A Gaussian approximation to the scene's posterior distribution, given a PSF."""

    def __init__(self, plane: Array, side: int) -> None:
        from scipy import fft

        self.fft, self.shape = fft, [fft.next_fast_len(length + side, True) for length in plane.shape]
        self.mean = pad_periodic(plane, self.shape)
        self.observed_spectrum = fft.rfft2(self.mean)
        self.mean_spectrum = self.observed_spectrum.copy()
        self.gradient_variance: Array = np.array(_FIRST_VARIANCE, np.float32)
        self.roughness = gradient_power(self.shape, np.float32)  # the squared frequency response of the gradient
        border = int(_BORDER_SHARE * side)
        self.inside = np.zeros(self.shape, bool)
        self.inside[*(slice(border, length - border) for length in plane.shape)] = True

    def fit(self, psf: Array, noise_variance: float) -> None:
        """Update the penalty on each pixel's gradient, then the posterior variance, and then the mean."""
        self.transfer, self.noise_variance = transfer_of(psf, self.shape), noise_variance
        self.power = np.abs(self.transfer) ** 2
        self.penalty = _SPARSITY * noise_variance / self._gradient_mean_squares()
        roughness, precisions = self.roughness.ravel()[_SAMPLED_FREQUENCIES], self._precisions()
        self.gradient_variance = self._look_up(noise_variance / 2 * (roughness / precisions).mean(axis=1))
        self._update_mean()

    def _gradient_mean_squares(self) -> Array:
        return np.square(gradient_of(self.mean)).mean(axis=0) + self.gradient_variance + _LEAST_VARIANCE

    def _precisions(self) -> Array:
        """Return the posterior precision in units of the noise's, in an array of shape (penalty, frequency)."""
        power, roughness = self.power.ravel()[_SAMPLED_FREQUENCIES], self.roughness.ravel()[_SAMPLED_FREQUENCIES]
        return power + _PENALTY_GRID[:, None] * roughness

    def _look_up(self, table: Array) -> Array:
        """Interpolate a table over ``_PENALTY_GRID`` at each pixel's penalty."""
        return np.interp(np.log(self.penalty), np.log(_PENALTY_GRID), table).astype(np.float32)

    def _update_mean(self) -> None:
        """Take a few steps of preconditioned conjugate gradients, in Fourier space."""

        def matvec(spectrum: Array) -> Array:
            gradient = gradient_of(self.fft.irfft2(spectrum, self.shape))
            return self.power * spectrum + self.fft.rfft2(gradient_adjoint(self.penalty * gradient))

        def dot(a: Array, b: Array) -> float:
            return dot_of_spectra(a[None], b[None], self.shape).item() + 1e-30

        preconditioner = 1 / (self.power + np.exp(np.log(self.penalty).mean()) * self.roughness)
        residual = self.transfer.conj() * self.observed_spectrum - matvec(self.mean_spectrum)
        direction = residual * preconditioner
        rho = dot(residual, direction)
        for _ in range(_SCENE_STEPS):
            product = matvec(direction)
            step = rho / dot(direction, product)
            self.mean_spectrum += step * direction
            residual -= step * product
            preconditioned = residual * preconditioner
            previous_rho, rho = rho, dot(residual, preconditioned)
            direction = preconditioned + rho / previous_rho * direction
        self.mean = self.fft.irfft2(self.mean_spectrum, self.shape)

    def best_psf(self, psf: Array) -> Array:
        """Fit a non-negative PSF to the image's gradient, by Nesterov's projected gradient method from ``psf``."""
        sharp = self.fft.rfft2(gradient_of(self.mean) * self.inside)
        # This is the observed gradient, less what the pixels of the border gave to it.
        blurred = self.fft.rfft2(gradient_of(self._residual())) + self.transfer * sharp
        nearest_penalties = np.rint(self._look_up(np.arange(len(_PENALTY_GRID)))[self.inside]).astype(int)
        pixels_per_penalty = np.bincount(nearest_penalties)
        variance_spectrum = sum(
            count * self.noise_variance * self.roughness / (self.power + penalty * self.roughness)
            for count, penalty in zip(pixels_per_penalty.tolist(), _PENALTY_GRID, strict=False)
        )
        weights = 1 / np.sqrt(self.roughness + 1e-3)  # Unweighted gradients let a haze grow around the path.
        cross_spectrum = np.sum(sharp.conj() * blurred, axis=0)
        sharp_power = np.sum(np.abs(sharp) ** 2, axis=0) + variance_spectrum
        matvec, right_side, lipschitz_bound = normal_equations(
            weights * cross_spectrum, weights * sharp_power, len(psf), self.shape
        )
        psf = extrapolated = psf.astype(np.float32)
        for iteration in range(_PSF_STEPS):
            previous, psf = psf, np.maximum(extrapolated + (right_side - matvec(extrapolated)) / lipschitz_bound, 0)
            extrapolated = psf + iteration / (iteration + 3) * (psf - previous)
        return psf.astype(np.float64)

    def _residual(self) -> Array:
        return self.fft.irfft2(self.observed_spectrum - self.transfer * self.mean_spectrum, self.shape)

    def free_energy(self) -> float:
        """Return the variational free energy per pixel."""
        precisions, power = self._precisions(), self.power.ravel()[_SAMPLED_FREQUENCIES]
        variance_terms = np.log(precisions / self.noise_variance) + power / precisions
        energy = (self._residual() ** 2 / self.noise_variance + self._look_up(variance_terms.mean(axis=1))) / 2
        return float((energy + _SPARSITY * np.log(self._gradient_mean_squares()))[self.inside].mean())
