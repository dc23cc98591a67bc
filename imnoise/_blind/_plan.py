"""From a noise model to what must be done, channel by channel. A sample of the image is enough for that."""

from dataclasses import dataclass

import numpy as np

from .._core import Array, noisy_channels
from .._measure import Impulses
from ..identify import NoiseModel
from ..identify._model import IMPULSE_KINDS
from ..identify._noise_sample import NoiseSample
from ._choice import choose_stabilizer
from ._coarse_noise import measure_autocovariance
from ._stabilize import Stabilizer, stabilize


@dataclass(frozen=True, eq=False)
class Plan:
    impulses: list[Impulses]
    sigmas: Array  # per channel, once stabilised; 0 leaves it alone
    stabilizers: list[Stabilizer | None]
    autocovariance: Array | None  # of coarse noise, once stabilised, in the opponent space

    def steps(self, profile: str) -> tuple[str, ...]:
        names = ", ".join(dict.fromkeys(stabilizer.name for stabilizer in self.stabilizers if stabilizer))
        noise = "white noise" if self.autocovariance is None else "the measured spectrum, at two scales"
        steps = [
            (self.impulses, "filled the impulses along edges"),
            (names, f"evened out the noise ({names})"),
            (self.sigmas.any(), f"ran BM3D ({profile} profile) for {noise}"),
            (names, "mapped back without bias"),
        ]
        return tuple(step for taken, step in steps if taken)


def make_plan(noise_sample: NoiseSample, model: NoiseModel) -> Plan:
    has_impulses = model.kind in IMPULSE_KINDS
    sample, colours = noise_sample.beneath(has_impulses)
    sigmas, stabilizers = np.zeros(sample.channels), []
    for c, volume in enumerate(sample.pixels):
        sigmas[c], stabilizer = choose_stabilizer(volume, model, c, sample.channels) if c < colours else (0, None)
        stabilizers.append(stabilizer)

    autocovariance = None
    if np.any(model.correlation) and (chosen := noisy_channels(sample, sigmas).chosen):
        stable = stabilize(sample.select(chosen), [stabilizers[c] for c in chosen], noise_sample.workers)
        autocovariance = measure_autocovariance(stable.pixels, noise_sample.workers)
    return Plan(noise_sample.impulses if has_impulses else [], sigmas, stabilizers, autocovariance)
