"""Channels that go to an engine together, and their way there and back."""

from dataclasses import dataclass, replace
from typing import Self

from .._core import Array, Image, pixel_deviation
from .._engine import Noise
from .._measure import Law
from .._stabilize import Stabilizer, stabilize

FAINT_STEPS = 2.5  # a deviation of so few integers may hide a scene that lies between them


@dataclass(frozen=True, eq=False)
class Part:
    image: Image  # a mosaic is split into its four planes
    laws: list[Law]
    stabilizers: list[Stabilizer | None]
    noise: Noise  # once stabilised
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
