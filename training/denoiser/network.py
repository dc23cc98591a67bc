"""The network in PyTorch: a U-Net of residual blocks, whose biases are a function of the noise's spectrum."""

import itertools
from collections.abc import Iterator, Sequence

import torch
from torch import Tensor, nn

from imnoise.restoration.network import condition_length

_PLANES_PER_CHANNEL = 10
_CONDITION_WIDTH = 64
# The output is halved where the bands have this mean square. So far above the noise, any error would do harm.
_BUSY_ENERGY = 300


def _convolution(inputs: int, outputs: int, side: int, gain: float) -> nn.Conv2d:
    layer = nn.Conv2d(inputs, outputs, side, padding=side // 2, bias=False)
    nn.init.normal_(layer.weight, std=gain / side / inputs**0.5)
    return layer


class Block(nn.Module):
    def __init__(self, width: int, second_side: int) -> None:
        super().__init__()
        self.first, self.second = _convolution(width, width, 3, 1), _convolution(width, width, second_side, 0.1)
        self.bias = nn.Linear(_CONDITION_WIDTH, width)

    def forward(self, features: Tensor, condition: Tensor) -> Tensor:
        hidden = self.first(features).add_(self.bias(condition)[..., None, None]).relu_()
        return self.second(hidden).add_(features)


class Network(nn.Module):
    """A U-Net with ``widths`` channels at its levels.

    ``blocks`` counts the residual blocks of each level on the way down, and then of each but the last on the way up.
    If ``is_pointwise``, only the first convolution of each block is 3x3. That leaves time for twice as many blocks.
    """

    def __init__(self, channels: int, widths: Sequence[int], blocks: Sequence[int], is_pointwise: bool = False) -> None:
        super().__init__()
        self.channels, self.widths, self.side = channels, list(widths), 1 if is_pointwise else 3
        width_pairs = list(itertools.pairwise(widths))
        self.condition = nn.Linear(condition_length(channels), _CONDITION_WIDTH)
        self.head = _convolution(_PLANES_PER_CHANNEL * channels, widths[0], self.side, 1)
        self.stages = nn.ModuleList(
            nn.ModuleList(Block(width, self.side) for _ in range(count))
            for width, count in zip([*widths, *widths[-2::-1]], blocks, strict=True)
        )
        self.down = nn.ModuleList(nn.Conv2d(fine, coarse, 2, 2, bias=False) for fine, coarse in width_pairs)
        self.up = nn.ModuleList(nn.ConvTranspose2d(coarse, fine, 2, 2, bias=False) for fine, coarse in width_pairs)
        self.tail = _convolution(widths[0], 4 * channels, self.side, 0.01)
        self.register_parameter("factors", None)  # Only a prior of deblur has these, for its schedule.

    def forward(self, planes: Tensor, condition: Tensor) -> Tensor:
        condition, features = self.condition(condition).relu(), self.head(planes)
        skipped: list[Tensor] = []
        for index, stage in enumerate(self.stages):
            if index > len(self.down):
                features = self.up[len(skipped) - 1](features).add_(skipped.pop())
            elif index > 0:
                skipped.append(features)
                features = self.down[index - 1](features)
            for block in stage:
                features = block(features, condition)
        bands, pilot = planes[:, : -4 * self.channels], planes[:, -4 * self.channels :]
        energy = nn.functional.pad(bands.square().mean(dim=1, keepdim=True), [1] * 4, "replicate")
        return self.tail(features) / (1 + (nn.functional.avg_pool2d(energy, 3, 1) / _BUSY_ENERGY) ** 2) + pilot

    def set_depth(self, blocks: Sequence[int]) -> None:
        """Drop or add blocks at the end of each stage. New ones change nothing until they are trained."""
        for stage, width, count in zip(self.stages, [*self.widths, *self.widths[-2::-1]], blocks, strict=True):
            del stage[count:]
            while len(stage) < count:
                block = Block(width, self.side)
                nn.init.zeros_(block.second.weight)
                stage.append(block)

    def become_grey(self) -> None:
        """Keep the inputs and outputs of brightness alone. The result is that for a picture with flat colours."""
        cells, flags = list(range(4)), [-2, -1]
        # The planes hold the cells of all channels, then each of two bands for all, and then the pilot's cells.
        planes = [*cells, 4 * self.channels, 5 * self.channels, *(6 * self.channels + cell for cell in cells)]
        spectrum = range(condition_length(1) - len(flags))
        self.head.weight = nn.Parameter(self.head.weight[:, planes])
        self.tail.weight = nn.Parameter(self.tail.weight[cells])
        self.condition.weight = nn.Parameter(self.condition.weight[:, [*spectrum, *flags]])
        self.channels = 1

    def become_prior(self, factors: Tensor, old_condition: Tensor) -> None:
        """Take the terms of a round of deblur as the condition. Until trained, any terms act like ``old_condition``."""
        layer = nn.Linear(factors.shape[1], _CONDITION_WIDTH)
        nn.init.zeros_(layer.weight)
        layer.bias.data = self.condition(old_condition).detach()
        self.condition, self.factors = layer, nn.Parameter(factors)

    def hidden_weights(self) -> Iterator[Tensor]:
        """Yield the weights of every convolution but the first and the last."""
        return (
            weight
            for name, weight in self.named_parameters()
            if weight.ndim == 4 and not name.startswith(("head", "tail"))
        )


def crop_errors(answer: Tensor, target: Tensor) -> Tensor:
    """Return the mean squared error of each crop."""
    return torch.square(answer - target).mean(dim=(1, 2, 3))
