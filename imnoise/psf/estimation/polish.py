"""A rough path made more exact, by variational Bayes (after Levin et al. 2011).

The scene's slopes have heavy tails. Each round finds the scene's mean, and how far it is in doubt, and then the PSF
that fits best over that doubt. A PSF that was fitted to the mean alone would shrink to a point. Values are in units of
the scene's range.
"""

from collections.abc import Sequence

import numpy as np

from ..._core import Array, gaussian_taps, progress_span, thread_map
from .evidence import roughness_of
from .operators import normal_equations, pull_of, slopes_of, tidied, transfer_of, wrapping_smoothly

_NOISE, _ROUNDS = (0.012, 0.004), 20  # the noise that is assumed at first and at last, for the PSF's own error
_FIRST_FITS, _SCENE_STEPS, _PSF_STEPS = 3, 5, 60
_SPARSITY = 0.7  # a pixel costs this times the logarithm of its slopes' variance
_FIRST_DOUBT, _LEAST_VARIANCE = 1e-3, 1e-5  # of a slope
_FAINT, _LEAST_ISLAND = 0.02, 0.02  # of the PSF's peak, and of its light
# The free energy favours slight blur, so a true path may lie above that by up to about 0.12. False ones lie further.
_SLIGHT_BLUR, _MOST_EXCESS = 1.2, 0.15
# The doubt at a pixel is taken to be what it would be if all had its stiffness, and is worked out for these.
_STIFFNESSES = np.geomspace(1e-4, 1e2, 13, dtype=np.float32)
_SOME_FREQUENCIES = np.s_[::7]


def best_polished(plane: Array, sigma: float, paths: Sequence[Array], workers: int) -> Array | None:
    """The one that then has the least free energy. None if a slight blur explains the image far better than any."""
    side = max(map(len, paths))
    slight = gaussian_taps(_SLIGHT_BLUR, side // 2)
    starts = [np.outer(slight, slight), *(np.pad(path, (side - len(path)) // 2) for path in paths)]
    with progress_span(0, 0):
        (_, baseline), *results = thread_map(lambda start: _polished(plane, sigma, start), starts, workers)
    best, energy = min(results, key=lambda result: result[1])
    return best if energy < baseline + _MOST_EXCESS else None


def _polished(plane: Array, sigma: float, psf: Array) -> tuple[Array, float]:
    posterior, (first, last) = _Posterior(plane, len(psf)), np.maximum(_NOISE, sigma)
    for index, noise in enumerate(np.geomspace(first, last, _ROUNDS).tolist()):
        for _ in range(1 if index else _FIRST_FITS):
            posterior.fit(psf, noise**2)
        psf = tidied(posterior.best_psf(psf), psf, _FAINT, _LEAST_ISLAND)
    return psf, posterior.free_energy()


class _Posterior:
    """What is believed of the scene, given a PSF."""

    def __init__(self, plane: Array, side: int) -> None:
        from scipy import fft

        self.fft, self.shape = fft, [fft.next_fast_len(length + side, True) for length in plane.shape]
        self.mean = wrapping_smoothly(plane, self.shape)
        self.seen = fft.rfft2(self.mean)
        self.spectrum = self.seen.copy()
        self.doubt: Array = np.array(_FIRST_DOUBT, np.float32)
        self.roughness = roughness_of(self.shape, np.float32)
        self.inside = np.zeros(self.shape, bool)
        self.inside[*(slice(side // 4, length - side // 4) for length in plane.shape)] = True

    def fit(self, psf: Array, variance: float) -> None:
        self.transfer, self.variance = transfer_of(psf, self.shape), variance
        self.power = np.abs(self.transfer) ** 2
        self.stiffness = _SPARSITY * variance / self._slope_variances()
        roughness, precisions = self.roughness.ravel()[_SOME_FREQUENCIES], self._precisions()
        self.doubt = self._by_pixel(variance / 2 * (roughness / precisions).mean(axis=1))
        self._move_mean()

    def _slope_variances(self) -> Array:
        return np.square(slopes_of(self.mean)).mean(axis=0) + self.doubt + _LEAST_VARIANCE

    def _precisions(self) -> Array:
        """By stiffness and frequency, over that of the noise."""
        power, roughness = (own.ravel()[_SOME_FREQUENCIES] for own in (self.power, self.roughness))
        return power + _STIFFNESSES[:, None] * roughness

    def _by_pixel(self, by_stiffness: Array) -> Array:
        return np.interp(np.log(self.stiffness), np.log(_STIFFNESSES), by_stiffness).astype(np.float32)

    def _move_mean(self) -> None:
        """Conjugate gradients, on spectra."""

        def times(spectrum: Array) -> Array:
            slopes = slopes_of(self.fft.irfft2(spectrum, self.shape))
            return self.power * spectrum + self.fft.rfft2(pull_of(self.stiffness * slopes))

        def dot(a: Array, b: Array) -> float:  # a real FFT's first column stands for one, and the others for two
            products = a.real * b.real + a.imag * b.imag
            return float(2 * products.sum() - products[:, 0].sum()) + 1e-30

        ease = 1 / (self.power + np.exp(np.log(self.stiffness).mean()) * self.roughness)
        residual = self.transfer.conj() * self.seen - times(self.spectrum)
        direction = residual * ease
        last = dot(residual, direction)
        for _ in range(_SCENE_STEPS):
            bent = times(direction)
            length = last / dot(direction, bent)
            self.spectrum += length * direction
            residual -= length * bent
            eased = residual * ease
            before, last = last, dot(residual, eased)
            direction = eased + last / before * direction
        self.mean = self.fft.irfft2(self.spectrum, self.shape)

    def best_psf(self, psf: Array) -> Array:
        """Least squares on slopes, with no negative value, by Nesterov's projected gradients."""
        sharp = self.fft.rfft2(slopes_of(self.mean) * self.inside)
        blurred = self.fft.rfft2(slopes_of(self._misfit())) + self.transfer * sharp
        counts = np.bincount(np.rint(self._by_pixel(np.arange(len(_STIFFNESSES)))[self.inside]).astype(int))
        doubt = sum(
            count * self.variance * self.roughness / (self.power + stiffness * self.roughness)
            for count, stiffness in zip(counts.tolist(), _STIFFNESSES, strict=False)
        )
        emphasis = 1 / np.sqrt(self.roughness + 1e-3)  # plain slopes let a haze grow around the path
        shared, own = np.sum(sharp.conj() * blurred, axis=0), np.sum(np.abs(sharp) ** 2, axis=0) + doubt
        times, target, norm = normal_equations(emphasis * shared, emphasis * own, len(psf), self.shape)
        psf = ahead = psf.astype(np.float32)
        for step in range(_PSF_STEPS):
            before, psf = psf, np.maximum(ahead + (target - times(ahead)) / norm, 0)
            ahead = psf + step / (step + 3) * (psf - before)
        return psf.astype(np.float64)

    def _misfit(self) -> Array:
        return self.fft.irfft2(self.seen - self.transfer * self.spectrum, self.shape)

    def free_energy(self) -> float:
        precisions = self._precisions()
        of_doubt = np.log(precisions / self.variance) + self.power.ravel()[_SOME_FREQUENCIES] / precisions
        energy = (self._misfit() ** 2 / self.variance + self._by_pixel(of_doubt.mean(axis=1))) / 2
        return float((energy + _SPARSITY * np.log(self._slope_variances()))[self.inside].mean())
