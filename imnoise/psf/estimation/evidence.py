"""How well a PSF explains an image's spectrum, if the scene's is a power law (Whittle's likelihood)."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import DTypeLike

from ..._core import Array
from ..._noise.measure import sample_values

_SIDES = {2: (128, 512), 3: (32, 64)}  # of a patch: the least, and the most
_MOST_PATCHES, _MOST_FREQUENCIES = 48, 3000
_STEPS = 12
_HIGH = 4
_WELL_SEEN = 4  # times the noise's power


class Fit(NamedTuple):
    cost: float  # the deviance, over the number of frequencies that rise above the noise
    noise_factor: float  # on the noise's power


@dataclass(frozen=True, eq=False)
class Periodogram:
    """The mean over tapered patches, at some of their frequencies, in units of the noise's power."""

    sides: tuple[int, ...]
    chosen: Array
    power: Array
    noise: Array  # that unit, by frequency
    radii: Array
    weights: Array

    @classmethod
    def of(
        cls,
        plane: Array,
        extent: int,
        variance: float,
        spectrum: Callable[[Sequence[int]], Array] | None = None,
        pieces: Sequence[int] | None = None,
    ) -> Self:
        """For PSFs up to ``extent`` wide. ``spectrum`` gives the noise's relative power for a shape.

        If the plane is a grid of ``pieces`` of these sides, those are the patches.
        """
        from scipy import fft

        sides = tuple(min(int(np.clip(4 * extent, *_SIDES[plane.ndim])), length) for length in plane.shape)
        sides, overlap = (tuple(pieces), 1) if pieces else (sides, 2)
        views = sliding_window_view(plane, sides)
        counts = [math.ceil(overlap * (n - side) / side) + 1 for n, side in zip(plane.shape, sides, strict=True)]
        starts = [np.linspace(0, n - 1, count).astype(int) for n, count in zip(views.shape, counts, strict=False)]
        corners = sample_values(np.array(list(itertools.product(*starts))), _MOST_PATCHES, axes=1)
        taper = reduce(np.multiply.outer, map(_taper, sides))
        power = sum(
            np.abs(fft.rfftn((patch - patch.mean()) * taper)) ** 2
            for patch in (views[*c] / np.float64(variance**0.5) for c in corners)
        )
        radii = np.sqrt(sum(f**2 for f in frequencies(sides))).ravel()
        # Each distance from 0 counts alike, and those that the taper mixes with the mean not at all.
        weights = (radii > 2.5 / max(sides)) / np.maximum(radii, 0.04) ** (plane.ndim - 1)
        marks = (np.arange(_MOST_FREQUENCIES) + 0.5) / _MOST_FREQUENCIES * weights.sum()
        chosen, repeats = np.unique(np.searchsorted(np.cumsum(weights), marks), return_counts=True)
        noise = np.ones(len(chosen)) if spectrum is None else spectrum(sides).ravel()[chosen]
        power = np.ravel(power)[chosen] / (len(corners) * np.sum(taper**2) * noise) + 1e-9
        return cls(sides, chosen, power, noise, np.maximum(radii[chosen], 1e-9), repeats / repeats.sum())

    def response(self, psf: Array) -> Array:
        """The PSF's power, smeared as the taper smears the image's."""
        from scipy import fft

        padded = [2 * side for side in self.sides]
        overlap = fft.irfftn(np.abs(fft.rfftn(psf, padded)) ** 2, padded)
        for axis, side in enumerate(self.sides):
            own = fft.irfft(np.abs(fft.rfft(_taper(side), 2 * side)) ** 2)
            overlap = overlap * (own / own[0]).reshape(-1, *[1] * (psf.ndim - 1 - axis))
            overlap = sum(np.split(overlap, 2, axis))
        return np.maximum(fft.rfftn(overlap).real.ravel()[self.chosen], 1e-14)

    def fit(self, psf: Array, exponents: tuple[float, float], noise_factors: tuple[float, float]) -> Fit:
        """By Fisher's scoring, of the logarithms of the scene's level and the noise's, and of the law's exponent."""
        response, slopes = self.response(psf) / self.noise, -np.log(self.radii / 0.1)
        lowest, highest = np.array([(-50, 60), exponents, np.log(noise_factors)]).T
        start = np.clip([0, 2.5, 0], lowest, highest)
        low = self.radii <= np.quantile(self.radii, 0.15)
        start[0] = np.median(np.log(self.power / response)[low] - start[1] * slopes[low])
        values = start
        for _ in range(_STEPS):
            scene, noise = response * np.exp(values[0] + values[1] * slopes), math.exp(values[2])
            expected = scene + noise
            changes = np.array([scene, scene * slopes, np.full_like(scene, noise)]) / expected
            pull = changes @ (self.weights * np.minimum(self.power / expected - 1, 10))
            free = ~(((values <= lowest) & (pull < 0)) | ((values >= highest) & (pull > 0)))
            changes = changes * free[:, None]
            step = np.linalg.solve((changes * self.weights) @ changes.T + 1e-5 * np.eye(3), pull * free)
            values = np.clip(values + step / max(np.abs(step).max() / 1.5, 1), lowest, highest)
        ratios = self.power / expected
        deviance = tempered(ratios) - 1 - np.log(ratios)
        seen = max(float(self.weights @ (self.power > _WELL_SEEN)), 0.1)
        return Fit(float(self.weights @ deviance) / seen, noise)


def tempered(ratios: Array, high: float = _HIGH) -> Array:
    """Of power to its expected value. A high one counts by its logarithm, so a few straight edges do not decide."""
    return np.minimum(ratios, high * (1 + np.log(np.maximum(ratios / high, 1))))


def _taper(side: int) -> Array:
    return np.sin(np.pi * (np.arange(side) + 0.5) / side) ** 2


def frequencies(shape: Sequence[int]) -> tuple[Array, ...]:
    """Along each axis of a real FFT, shaped to broadcast."""
    return np.ix_(*map(np.fft.fftfreq, shape[:-1]), np.fft.rfftfreq(shape[-1]))


def roughness_of(shape: Sequence[int], dtype: DTypeLike) -> Array:
    """The power of the gradient's response, on that grid."""
    return reduce(np.add, ((4 * np.sin(np.pi * f) ** 2).astype(dtype) for f in frequencies(shape)))
