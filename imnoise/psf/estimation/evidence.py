"""Whittle's likelihood of a PSF: how well it explains an image's spectrum, if the scene's is a power law."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import DTypeLike

from ..._core import Array
from ..._noise.measure import sample_values

_PATCH_SIDES = {2: (128, 512), 3: (32, 64)}  # the least and the greatest, by the number of axes
_MOST_PATCHES = 48
_MOST_FREQUENCIES = 3000
_SCORING_STEPS = 12
_LONGEST_STEP = 1.5  # in any one parameter of the fit
_MOST_BEND = 6  # a bound on each factor of a flexible law
_RATIO_KNEE = 4  # the default for compress_ratios
_SIGNAL_THRESHOLD = 4  # A frequency holds signal if it has this many times the noise's power.


class Fit(NamedTuple):
    cost: float  # the deviance, divided by the number of frequencies that hold signal
    noise_factor: float  # the fitted factor on the noise's power


@dataclass(frozen=True, eq=False)
class Periodogram:
    """The mean power spectrum of tapered patches, at a sample of their frequencies."""

    sides: tuple[int, ...]  # the shape of a patch
    indices: Array  # the sampled frequencies, as indices into a patch's flattened real FFT
    power: Array  # in units of the noise's power at the same frequency
    noise: Array  # the noise's relative power
    radii: Array  # the magnitudes of the frequencies, in cycles per pixel
    angles: Array  # their directions along the last two axes
    weights: Array  # their weights in the fit, which sum to 1

    @classmethod
    def of(
        cls,
        plane: Array,
        extent: int,
        variance: float,
        spectrum: Callable[[Sequence[int]], Array] | None = None,
        pieces: Sequence[int] | None = None,
    ) -> Self:
        """Measure the periodogram of a plane whose noise has this ``variance``, for PSFs up to ``extent`` wide.

        ``spectrum`` gives the noise's relative power for a shape. If the plane is a grid of pieces, ``pieces`` is their
        shape, and they are taken as the patches.
        """
        from scipy import fft

        if pieces:
            sides, overlap = tuple(pieces), 1
        else:
            preferred_side = int(np.clip(4 * extent, *_PATCH_SIDES[plane.ndim]))
            sides, overlap = tuple(min(preferred_side, length) for length in plane.shape), 2
        views = sliding_window_view(plane, sides)
        counts = [math.ceil(overlap * (n - side) / side) + 1 for n, side in zip(plane.shape, sides, strict=True)]
        starts = [np.linspace(0, n - 1, count).astype(int) for n, count in zip(views.shape, counts, strict=False)]
        corners = sample_values(np.array(list(itertools.product(*starts))), _MOST_PATCHES, axes=1)
        taper = reduce(np.multiply.outer, map(_taper, sides))
        patches = (views[*corner] / np.float64(variance**0.5) for corner in corners)
        power = sum(np.abs(fft.rfftn((patch - patch.mean()) * taper)) ** 2 for patch in patches)
        radii = np.sqrt(sum(f**2 for f in frequencies(sides))).ravel()
        # Every radius gets the same weight, but frequencies that the taper mixes with the mean get none.
        weights = (radii > 2.5 / max(sides)) / np.maximum(radii, 0.04) ** (plane.ndim - 1)
        quantiles = (np.arange(_MOST_FREQUENCIES) + 0.5) / _MOST_FREQUENCIES * weights.sum()
        indices, repeats = np.unique(np.searchsorted(np.cumsum(weights), quantiles), return_counts=True)
        noise = np.ones(len(indices)) if spectrum is None else spectrum(sides).ravel()[indices]
        power = np.ravel(power)[indices] / (len(corners) * np.sum(taper**2) * noise) + 1e-9
        angles = np.arctan2(*np.broadcast_arrays(*frequencies(sides))[-2:]).ravel()[indices]
        return cls(sides, indices, power, noise, np.maximum(radii[indices], 1e-9), angles, repeats / repeats.sum())

    def response(self, psf: Array) -> Array:
        """Return the PSF's power at the sampled frequencies, smeared as the taper smears the image's."""
        from scipy import fft

        padded = [fft.next_fast_len(2 * side - 1, True) for side in psf.shape]
        lags = [np.arange(1 - min(pair), min(pair)) for pair in zip(psf.shape, self.sides, strict=True)]
        windows = (_lag_window(side)[np.abs(lag)] for side, lag in zip(self.sides, lags, strict=True))
        windowed = fft.irfftn(np.abs(fft.rfftn(psf, padded)) ** 2, padded)[np.ix_(*lags)]
        autocorrelation = np.zeros(self.sides)
        np.add.at(autocorrelation, np.ix_(*lags), windowed * reduce(np.multiply.outer, windows))
        return np.maximum(fft.rfftn(autocorrelation).real.ravel()[self.indices], 1e-14)

    def fit(
        self,
        psf: Array,
        exponents: tuple[float, float],
        noise_factors: tuple[float, float],
        is_flexible: bool = False,
    ) -> Fit:
        """Fit a blurred power law plus noise to the periodogram, by Fisher scoring.

        The parameters are the logarithm of the scene's level, the law's exponent, and the logarithm of a factor on the
        noise's power. ``exponents`` and ``noise_factors`` bound the exponent and that factor. If the law
        ``is_flexible``, it may also bend and vary with direction, so that only the ripples of the blur's spectrum tell.
        """
        response, log_periods = self.response(psf) / self.noise, -np.log(self.radii / 0.1)
        terms, bounds = [np.ones_like(log_periods), log_periods], [(-50, 60), exponents]
        if is_flexible:
            terms += [log_periods**2, *(wave(n * self.angles) for wave in (np.cos, np.sin) for n in (2, 4))]
            bounds[1:] = [(-_MOST_BEND, _MOST_BEND)] * (len(terms) - 1)
        design, (lowest, highest) = np.array(terms), np.array([*bounds, np.log(noise_factors)]).T
        parameters = np.clip([0, 2.5, *[0] * (len(terms) - 1)], lowest, highest)
        is_low = self.radii <= np.quantile(self.radii, 0.15)
        parameters[0] = np.median(np.log(self.power / response)[is_low] - parameters[1] * log_periods[is_low])
        for _ in range(_SCORING_STEPS):
            signal, noise = response * np.exp(parameters[:-1] @ design), math.exp(parameters[-1])
            expected = signal + noise
            jacobian = np.vstack([signal * design, np.full_like(signal, noise)]) / expected
            score = jacobian @ (self.weights * np.minimum(self.power / expected - 1, 10))
            is_free = ~(((parameters <= lowest) & (score < 0)) | ((parameters >= highest) & (score > 0)))
            jacobian = jacobian * is_free[:, None]
            information = (jacobian * self.weights) @ jacobian.T
            step = np.linalg.solve(information + 1e-5 * np.eye(len(score)), score * is_free)
            parameters = np.clip(parameters + step / max(np.abs(step).max() / _LONGEST_STEP, 1), lowest, highest)
        ratios = self.power / expected
        deviance = compress_ratios(ratios) - 1 - np.log(ratios)
        signal_fraction = max(float(self.weights @ (self.power > _SIGNAL_THRESHOLD)), 0.1)
        return Fit(float(self.weights @ deviance) / signal_fraction, noise)


def compress_ratios(ratios: Array, knee: float = _RATIO_KNEE) -> Array:
    """Compress ratios of observed to expected power, so that a few straight edges do not decide a fit.

    They are unchanged up to ``knee``, and grow logarithmically beyond it.
    """
    return np.minimum(ratios, knee * (1 + np.log(np.maximum(ratios / knee, 1))))


def _taper(side: int) -> Array:
    return np.sin(np.pi * (np.arange(side) + 0.5) / side) ** 2


@cache
def _lag_window(side: int) -> Array:
    """Return the taper's autocorrelation, from the lag 0 on."""
    window = np.correlate(_taper(side), _taper(side), "full")[side - 1 :]
    return window / window[0]


def frequencies(shape: Sequence[int]) -> tuple[Array, ...]:
    """Return the frequencies along each axis of a real FFT, shaped to broadcast."""
    return np.ix_(*map(np.fft.fftfreq, shape[:-1]), np.fft.rfftfreq(shape[-1]))


def gradient_power(shape: Sequence[int], dtype: DTypeLike) -> Array:
    """Return the roughness of each frequency of a real FFT: the squared magnitude of the gradient's response."""
    return reduce(np.add, ((4 * np.sin(np.pi * f) ** 2).astype(dtype) for f in frequencies(shape)))
