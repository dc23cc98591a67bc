"""The task of the denoising networks, which minimise the logarithm of the squared error."""

from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor

from ..loop import Task
from . import weights
from .batches import training_batches, validation_batches
from .network import Network, crop_errors

# The loss is the logarithm of a crop's error, as PSNR is. This floor keeps flat crops from outweighing the rest.
_ERROR_FLOOR = 0.06
_SCORE_FLOOR = 0.01
_WIDTH_MULTIPLE = 16  # The kernel works on this many channels at once.


class DenoiserTask(Task):
    def new_network(self) -> Network:
        stage = self.stage
        if stage.start:
            if stage.channels not in (None, 1) or stage.widths or stage.pointwise:
                raise ValueError(
                    f"[{stage.name}] takes its widths and pointwise from its start, and can only turn grey"
                )
            network = weights.load(self.start_files()[0])
            if stage.blocks:
                network.set_depth(stage.blocks)
            if stage.channels:
                network.become_grey()
        elif stage.channels not in (1, 3) or not stage.widths or len(stage.blocks or ()) != 2 * len(stage.widths) - 1:
            raise ValueError(f"[{stage.name}] needs channels of 1 or 3, widths, and blocks for each level down and up")
        elif any(width % _WIDTH_MULTIPLE for width in stage.widths):
            raise ValueError(f"[{stage.name}] has widths that are no multiples of {_WIDTH_MULTIPLE}")
        else:
            network = Network(stage.channels, stage.widths, stage.blocks or (), bool(stage.pointwise))
        if network.factors is not None and stage.task != "deblur":
            raise ValueError(f"[{stage.name}] starts from a prior of deblur, so its task must be deblur too")
        return network.to(memory_format=torch.channels_last)

    def losses(self, network: Network, first_step: int) -> Iterator[Tensor]:
        photographs, stage = self.photographs(held_out=False), self.stage
        batches = training_batches(photographs, network.channels, stage.seed, first_step, bool(stage.pilot))
        for planes, condition, target in batches:
            with torch.autocast("cpu", torch.bfloat16, enabled=bool(stage.bfloat16)):
                answer = network(planes, condition)
            yield torch.log(crop_errors(answer, target) + _ERROR_FLOOR).mean()

    def scores(self, network: Network) -> dict[str, float]:
        """Return the gains over the noisy input."""
        batches = validation_batches(self.photographs(held_out=True), network.channels, bool(self.stage.pilot))
        gains = {}
        for name, (planes, condition, target) in batches.items():
            before = crop_errors(torch.zeros_like(target), target)
            after = crop_errors(network(planes, condition), target)
            gains[name] = float(10 * torch.log10(before / (after + _SCORE_FLOOR)).mean())
        return gains

    def to_arrays(self, network: Network) -> dict[str, Any]:
        return weights.to_arrays(network)
