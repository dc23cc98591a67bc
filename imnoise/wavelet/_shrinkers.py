"""The two ways of cleaning one channel's coefficients."""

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
PILOT_NOISE = 2  # taking away more than the noise's energy keeps its chance peaks out of the pilot


# Under a map of sigma, the factor on each detail's noise, by level. Details are shrunk in those units.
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
    bank: Bank
    levels: int

    @cached_property
    def noise_gains(self) -> list[dict[str, float]]:
        names = band_names(self.bank.ndim)[1:]
        return [{name: self.bank.noise_gain(level + 1, name) for name in names} for level in range(self.levels)]

    @property
    def reach(self) -> int:
        """How far an undecimated result looks."""
        return (self.bank.length - 1) * (2**self.levels - 1)

    def __call__(self, channel: int, image: Array, target: Array, deviations: Deviations) -> None:
        """Clean a (1, z, y, x) image. ``target`` may be ``image``."""
        raise NotImplementedError


@dataclass
class Thresholding(Shrinker):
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
    """A Wiener gain from the energy around each coefficient: first the noisy energy, then that of the first result."""

    sigma: float

    @property
    def reach(self) -> int:
        return 2 * super().reach + PILOT_RADIUS[self.bank.ndim] + FINAL_RADIUS[self.bank.ndim]

    def __call__(self, channel: int, image: Array, target: Array, deviations: Deviations) -> None:
        pilot = np.empty(image.shape, working_dtype(image.dtype))
        self._filter(image, None, 1, pilot, deviations)
        self._filter(image, pilot, 1, target, deviations)

    def _filter(self, image: Array, guide: Array | None, level: int, target: Array, deviations: Deviations) -> None:
        """One level and, by recursion, the coarser ones. A guide's bands go as soon as they are used."""
        ndim, coarse = self.bank.ndim, "a" * self.bank.ndim
        noise, radius = (PILOT_NOISE, PILOT_RADIUS[ndim]) if guide is None else (0, FINAL_RADIUS[ndim])
        radii = (0,) * (3 - ndim) + (radius,) * ndim
        bands = whiten(self.bank.split(image, level), deviations, level)
        guides = dict(bands) if guide is None else whiten(self.bank.split(guide, level), deviations, level)
        for name, gain in self.noise_gains[level - 1].items():
            band = bands[name]
            bands[name] = np.empty_like(band) if guide is None else band
            scale = min(1 / (self.sigma * gain), float(np.finfo(band.dtype).max))
            shrinkage.local_wiener(
                band, guides.pop(name), bands[name], scale, noise, radii, self.bank.periodic, self.bank.workers
            )
        if level < self.levels:
            self._filter(
                bands[coarse], None if guide is None else guides.pop(coarse), level + 1, bands[coarse], deviations
            )
        self.bank.merge(unwhiten(bands, deviations, level), level, target)
