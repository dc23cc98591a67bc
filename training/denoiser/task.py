"""The course of the denoising networks."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import torch
from torch import Tensor

from ..loop import Schedule
from ..scenes.photographs import Photographs
from .batches import training_batches, validation_batches
from .network import Network, crop_errors

# The loss is the logarithm of a crop's error, as PSNR is. This floor keeps flat crops from outweighing the rest.
_ERROR_FLOOR = 0.03


@dataclass(frozen=True)
class Denoising:
    pictures: Path
    takes_pilot: bool

    def losses(self, network: Network, schedule: Schedule, first_step: int) -> Iterator[Tensor]:
        photographs = Photographs(self.pictures, held_out=False)
        for planes, condition, target in training_batches(
            photographs, network.channels, schedule.seed, first_step, self.takes_pilot
        ):
            yield torch.log(crop_errors(network(planes, condition), target) + _ERROR_FLOOR).mean()

    def gains(self, network: Network) -> dict[str, float]:
        """Over the noisy input."""
        batches = validation_batches(Photographs(self.pictures, held_out=True), network.channels, self.takes_pilot)
        gains = {}
        for name, (planes, condition, target) in batches.items():
            before, after = (crop_errors(answer, target) for answer in (0 * target, network(planes, condition)))
            gains[name] = float(10 * torch.log10(before / (after + _ERROR_FLOOR / 3)).mean())
        return gains
