"""Turn a complete noise model into what is done to each group of channels. Nothing here measures the image."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from .._core import Array, Image
from .._noise.impulses import Impulses
from .._noise.measure import MIN_SERIES_LENGTH, sample_values
from .._noise.model import (
    NoiseLaw,
    NoiseModel,
    autocovariance_of,
    curves_by_channel,
    impulses_of,
    is_correlated,
    laws_of,
    opponent_covariance,
)
from .._noise.spectrum import opponent_matrix, pixel_deviation
from .._noise.stabilize import Stabilizer, stabilize, stabilizer_for
from .._noise.stacks import Slices
from ..restoration.engine import Engine, GaussianNoise

FAINT_STEPS = 2.5  # Noise whose deviation is so few integer steps may hide a scene that lies between the steps.
# This raises sigma for speckle in decibels, whose long dark tail an engine would take for detail.
_DECIBEL_MARGIN = 1.3
_UNEVEN = 2.5  # A camera's white balance makes one channel up to about twice as noisy as another.
_SHARED = 0.25  # Noise that correlates more with that of both other channels is not a channel's own.
_BURIED = 5  # A scene whose brightness spans so few deviations varies by about one.
_SAMPLE = 1 << 10  # values, for a channel's typical deviation


@dataclass(frozen=True, eq=False)
class ChannelGroup:
    """Channels that an engine denoises together, with their noise."""

    image: Image  # a mosaic is split into its four planes
    laws: list[NoiseLaw]
    stabilizers: list[Stabilizer | None]
    noise: GaussianNoise  # once stabilised
    mosaic: str | None = None
    covariance: Array | None = None  # between the opponent components, if the channels share their noise
    buries_scene: bool = False  # whether the noise is about as strong as all that the picture shows

    @property
    def deviations(self) -> Array:
        """The deviation of a pixel in each channel, once it is stabilised."""
        covariance = self.noise.autocovariance
        return self.noise.sigmas * (1 if covariance is None else pixel_deviation(covariance))

    def uneven_deviations(self) -> Array | None:
        """Return each colour's mean deviation in the image's units, if one has far more noise of its own than another.

        Noise that the user gave goes to the engine as it is, so it gives None.
        """
        if self.image.channels != 3 or not self.noise.is_measured:
            return None
        samples = (sample_values(volume, _SAMPLE).astype(np.float64) for volume in self.image.pixels)
        typical = np.array([np.mean(law.deviation(values)) for law, values in zip(self.laws, samples, strict=True)])
        if self.covariance is not None:
            with_noisiest = opponent_matrix(3).T @ self.covariance @ opponent_matrix(3)[:, typical.argmax()]
            if np.abs(with_noisiest).min() > _SHARED:
                return None
        return typical if typical.max() > _UNEVEN * typical.min() else None

    def scaled(self, factor: float | Array) -> Self:
        return replace(self, noise=self.noise._replace(sigmas=self.noise.sigmas * factor))

    def stabilized(self, workers: int) -> Image:
        stable = stabilize(self.image, self.stabilizers, workers)
        # The audit must see what rounding will lose.
        return stable.as_floats() if self.deviations.min() < FAINT_STEPS else stable


@dataclass(frozen=True, eq=False)
class Plan:
    """A complete noise model, with the impulses, the law and the stabiliser of each channel."""

    model: NoiseModel
    impulses: list[Impulses | None]
    laws: list[NoiseLaw]
    stabilizers: list[Stabilizer | None]
    is_given: bool = False  # whether the user gave the model, in which case the audit does not overrule it
    slices: Slices = field(default_factory=Slices)

    @classmethod
    def of(cls, model: NoiseModel, channels: int, is_given: bool = False) -> Self:
        laws = laws_of(model, channels)
        if model.kind == "rician" and model.map is not None:  # values are divided by the map, so no limit holds
            laws = [replace(law, limits=(0, math.inf)) for law in laws]
        stabilizers = [stabilizer_for(law) if law else None for law in laws]
        return cls(model, impulses_of(model, channels), laws, stabilizers, is_given)

    @property
    def sigmas(self) -> Array:
        """The sigma of each channel once it is stabilised. A channel with 0 is left alone."""
        return np.array(
            [1.0 if stabilizer else law.sigma for law, stabilizer in zip(self.laws, self.stabilizers, strict=True)]
        )

    def noise(self, chosen: list[int]) -> GaussianNoise:
        """Return the noise of the ``chosen`` channels, once they are stabilised."""
        autocovariance = autocovariance_of(self.model, len(self.laws), chosen)
        margin = _DECIBEL_MARGIN if self.model.distribution == "log_gamma" else 1
        return GaussianNoise(self.sigmas[chosen] * margin, autocovariance, self.model.curve is not None, self.slices)

    def parts(self, image: Image, chosen: list[int]) -> list[ChannelGroup]:
        """Return the groups in which to denoise the ``chosen`` channels, or a mosaic's four planes."""
        mosaic = self.model.mosaic or None
        is_joint = mosaic or (self.model.mix_channels and len(chosen) < MIN_SERIES_LENGTH)
        groups = [chosen] if is_joint and chosen else [[c] for c in chosen]
        parts = []
        for group in groups:
            model_channels = [0] * len(group) if mosaic else group
            laws, stabilizers = [self.laws[c] for c in model_channels], [self.stabilizers[c] for c in model_channels]
            covariance = opponent_covariance(self.model, len(self.laws), model_channels)
            noise, buries_scene = self.noise(model_channels), not mosaic and self._buries_scene(group)
            parts.append(ChannelGroup(image.select(group), laws, stabilizers, noise, mosaic, covariance, buries_scene))
        return parts

    def _buries_scene(self, chosen: list[int]) -> bool:
        """Judge by the model's curve and not by the pixels, so that every chunk is treated alike."""
        curves = curves_by_channel(self.model, len(self.laws))
        return all(
            len(means) and np.ptp(means) < _BURIED * np.mean(deviations)
            for means, deviations in (curves[c] for c in chosen)
        )

    def steps(self, engine: Engine, sharing: str = "") -> tuple[str, ...]:
        """Return the steps of this plan in words, for a report. ``sharing`` says how other frames helped."""
        names = ", ".join(dict.fromkeys(stabilizer.name for stabilizer in self.stabilizers if stabilizer))
        noise = "correlated noise" if is_correlated(self.model) else "white noise"
        steps = [
            (any(self.impulses), "filled the impulses along edges"),
            (names, f"evened out the noise ({names})"),
            (sharing and self.sigmas.any(), sharing),
            (self.sigmas.any(), f"ran {engine.name} for {noise}"),
            (names, "mapped back"),
        ]
        return tuple(step for taken, step in steps if taken)
