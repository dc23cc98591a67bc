"""From a complete noise model to what is done. Nothing here measures the image."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .. import identify
from .._core import Array
from .._engine import Engine, Noise
from .._measure import Impulses
from .._stabilize import Stabilizer, stabilizer_for


@dataclass(frozen=True, eq=False)
class Plan:
    model: identify.NoiseModel
    impulses: list[Impulses | None]
    sigmas: Array  # per channel, once stabilised; 0 leaves it alone
    stabilizers: list[Stabilizer | None]

    @classmethod
    def of(cls, model: identify.NoiseModel, channels: int) -> Self:
        laws = identify._laws_of(model, channels)
        stabilizers = [stabilizer_for(law) if law else None for law in laws]
        sigmas = np.array([1.0 if stabilizer else law.sigma for law, stabilizer in zip(laws, stabilizers, strict=True)])
        return cls(model, identify._impulses_of(model, channels), sigmas, stabilizers)

    def noise(self, chosen: list[int]) -> Noise:
        """That of some channels, once stabilised."""
        autocovariance = identify._autocovariance_of(self.model, len(self.sigmas), chosen)
        return Noise(self.sigmas[chosen], autocovariance, is_measured=self.model.curve is not None)

    def steps(self, engine: Engine) -> tuple[str, ...]:
        names = ", ".join(dict.fromkeys(stabilizer.name for stabilizer in self.stabilizers if stabilizer))
        noise = "correlated noise, at two scales" if identify._is_correlated(self.model) else "white noise"
        steps = [
            (any(self.impulses), "filled the impulses along edges"),
            (names, f"evened out the noise ({names})"),
            (self.sigmas.any(), f"ran {engine.name} for {noise}"),
            (names, "mapped back, allowing for the bias of that"),
        ]
        return tuple(step for taken, step in steps if taken)
