"""Turn a complete noise model into what is done to each group of channels. Nothing here measures the image."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .. import identify
from .._core import Array, Image
from .._noise.impulses import Impulses
from .._noise.measure import MIN_SERIES_LENGTH
from .._noise.model import NoiseLaw, autocovariance_of, impulses_of, is_correlated, laws_of
from .._noise.spectrum import pixel_deviation
from .._noise.stabilize import Stabilizer, stabilize, stabilizer_for
from ..restoration.engine import Engine, GaussianNoise

FAINT_STEPS = 2.5  # a deviation of so few integers may hide a scene that lies between them
_DECIBEL_MARGIN = 1.3  # the logarithm of speckle has a long dark tail, which an engine would take for detail


@dataclass(frozen=True, eq=False)
class ChannelGroup:
    image: Image  # a mosaic is split into its four planes
    laws: list[NoiseLaw]
    stabilizers: list[Stabilizer | None]
    noise: GaussianNoise  # once stabilised
    mosaic: str | None = None

    @property
    def deviations(self) -> Array:
        """Of a pixel of each channel, once stabilised."""
        return self.noise.sigmas * (
            1 if self.noise.autocovariance is None else pixel_deviation(self.noise.autocovariance)
        )

    def scaled(self, factor: float) -> Self:
        return replace(self, noise=self.noise._replace(sigmas=self.noise.sigmas * factor))

    def stabilized(self, workers: int) -> Image:
        stable = stabilize(self.image, self.stabilizers, workers)
        # The audit must see what rounding will lose.
        return stable.as_floats() if self.deviations.min() < FAINT_STEPS else stable


@dataclass(frozen=True, eq=False)
class Plan:
    model: identify.NoiseModel
    impulses: list[Impulses | None]
    laws: list[NoiseLaw]
    stabilizers: list[Stabilizer | None]
    is_given: bool = False  # by the user, whose word is not overruled

    @classmethod
    def of(cls, model: identify.NoiseModel, channels: int, is_given: bool = False) -> Self:
        laws = laws_of(model, channels)
        if model.kind == "rician" and model.map is not None:  # values are divided by the map, so no limit holds
            laws = [replace(law, limits=(0, math.inf)) for law in laws]
        stabilizers = [stabilizer_for(law) if law else None for law in laws]
        return cls(model, impulses_of(model, channels), laws, stabilizers, is_given)

    @property
    def sigmas(self) -> Array:
        """Per channel, once stabilised; 0 leaves it alone."""
        return np.array([1.0 if own else law.sigma for law, own in zip(self.laws, self.stabilizers, strict=True)])

    def noise(self, chosen: list[int]) -> GaussianNoise:
        """That of some channels, once stabilised."""
        autocovariance = autocovariance_of(self.model, len(self.laws), chosen)
        margin = _DECIBEL_MARGIN if self.model.distribution == "log_gamma" else 1
        return GaussianNoise(self.sigmas[chosen] * margin, autocovariance, is_measured=self.model.curve is not None)

    def parts(self, image: Image, chosen: list[int]) -> list[ChannelGroup]:
        """Of the ``chosen`` channels, or of a mosaic's four planes."""
        mosaic = self.model.mosaic or None
        is_joint = mosaic or (self.model.mix_channels and len(chosen) < MIN_SERIES_LENGTH)
        parts = []
        for group in [chosen] if is_joint and chosen else [[c] for c in chosen]:
            own = [0] * len(group) if mosaic else group
            laws, stabilizers = [self.laws[c] for c in own], [self.stabilizers[c] for c in own]
            parts.append(ChannelGroup(image.select(group), laws, stabilizers, self.noise(own), mosaic))
        return parts

    def steps(self, engine: Engine, shares_scene: bool) -> tuple[str, ...]:
        names = ", ".join(dict.fromkeys(stabilizer.name for stabilizer in self.stabilizers if stabilizer))
        noise = "correlated noise" if is_correlated(self.model) else "white noise"
        steps = [
            (any(self.impulses), "filled the impulses along edges"),
            (names, f"evened out the noise ({names})"),
            (shares_scene, "found what the series has in common"),
            (self.sigmas.any(), f"ran {engine.name} for {noise}"),
            (names, "mapped back"),
        ]
        return tuple(step for taken, step in steps if taken)
