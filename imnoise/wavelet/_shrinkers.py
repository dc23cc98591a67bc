"""The two ways to denoise one channel's coefficients: thresholding, and local Wiener filtering."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core import Array, working_dtype
from .._kernels import shrinkage
from .filterbank import Bands, Bank, Rule, band_names, shrink

# The radius over which a band's energy is averaged, by number of dimensions.
PILOT_RADIUS = {1: 10, 2: 2, 3: 1}
FINAL_RADIUS = {1: 2, 2: 1, 3: 0}
PILOT_NOISE = 2  # Subtracting this multiple of the noise's energy keeps its chance peaks out of the pilot.

# The factor on each detail's noise, by level, or None if there is no map of sigma. Details are shrunk in those units.
Deviations = list[Bands] | None


def whiten(bands: Bands, deviations: Deviations, level: int) -> Bands:
    if deviations:
        for name, deviation in deviations[level - 1].items():
            bands[name] /= deviation
    return bands


def unwhiten(bands: Bands, deviations: Deviations, level: int) -> Bands:
    if deviations:
        for name, deviation in deviations[level - 1].items():
            bands[name] *= deviation
    return bands


@dataclass
class Shrinker:
    """The base class of denoisers that work on one channel's wavelet coefficients."""

    bank: Bank
    levels: int

    @cached_property
    def noise_gains(self) -> list[dict[str, float]]:
        names = band_names(self.bank.ndim)[1:]
        return [{name: self.bank.noise_gain(level + 1, name) for name in names} for level in range(self.levels)]

    @property
    def reach(self) -> int:
        """The distance, in pixels, over which the input affects an undecimated result."""
        return (self.bank.length - 1) * (2**self.levels - 1)

    def __call__(self, channel: int, image: Array, target: Array, deviations: Deviations) -> None:
        """Denoise a (1, z, y, x) image into ``target``, which may be ``image`` itself."""
        raise NotImplementedError


@dataclass
class Thresholding(Shrinker):
    """A shrinker with a threshold for each band, chosen once for each channel."""

    rule: Rule
    data_range: float | None
    choose: Callable[[Array, float], float]  # the threshold, from a band and its noise gain

    def __post_init__(self) -> None:
        self.thresholds: dict[int, list[dict[str, float]]] = {}

    def learn(self, channel: int, details: list[Bands]) -> None:
        self.thresholds[channel] = [
            {name: self.choose(band, gains[name]) for name, band in bands.items()}
            for bands, gains in zip(details, self.noise_gains, strict=True)
        ]

    def __call__(self, channel: int, image: Array, target: Array, deviations: Deviations) -> None:
        approximation, details = self.bank.decompose(image, self.levels)
        details = [whiten(bands, deviations, level) for level, bands in enumerate(details, 1)]
        if channel not in self.thresholds:
            self.learn(channel, details)
        for bands, thresholds in zip(details, self.thresholds[channel], strict=True):
            for name, band in bands.items():
                shrink(band, thresholds[name], self.rule, self.data_range, self.bank.workers)
        details = [unwhiten(bands, deviations, level) for level, bands in enumerate(details, 1)]
        self.bank.reconstruct(approximation, details, target)


@dataclass
class LocalWiener(Shrinker):
    """A shrinker whose Wiener gain comes from the energy around each coefficient.

    A first pass measures the energy on the noisy image. A second measures it on the first result, the pilot.
    """

    sigma: float

    @property
    def reach(self) -> int:
        return 2 * super().reach + PILOT_RADIUS[self.bank.ndim] + FINAL_RADIUS[self.bank.ndim]

    def __call__(self, channel: int, image: Array, target: Array, deviations: Deviations) -> None:
        pilot = np.empty(image.shape, working_dtype(image.dtype))
        self._filter(image, None, 1, pilot, deviations)
        self._filter(image, pilot, 1, target, deviations)

    def _filter(self, image: Array, guide: Array | None, level: int, target: Array, deviations: Deviations) -> None:
        """Filter one level and, by recursion, the coarser ones. The guide's bands are freed as they are used."""
        ndim, coarse = self.bank.ndim, "a" * self.bank.ndim
        bands = whiten(self.bank.split(image, level), deviations, level)
        if guide is None:
            guides, noise, radius = dict(bands), PILOT_NOISE, PILOT_RADIUS[ndim]
        else:
            guides, noise, radius = whiten(self.bank.split(guide, level), deviations, level), 0, FINAL_RADIUS[ndim]
        radii = (0,) * (3 - ndim) + (radius,) * ndim
        for name, gain in self.noise_gains[level - 1].items():
            band = bands[name]
            if guide is None:  # A band that is its own guide cannot be filtered in place.
                bands[name] = np.empty_like(band)
            scale = min(1 / (self.sigma * gain), float(np.finfo(band.dtype).max))
            shrinkage.local_wiener(
                band, guides.pop(name), bands[name], scale, noise, radii, self.bank.periodic, self.bank.workers
            )
        if level < self.levels:
            self._filter(
                bands[coarse], None if guide is None else guides.pop(coarse), level + 1, bands[coarse], deviations
            )
        self.bank.merge(unwhiten(bands, deviations, level), level, target)
