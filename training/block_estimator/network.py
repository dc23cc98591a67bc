"""The estimator in PyTorch. The package runs the same in NumPy.

Blocks and tokens take turns. A token stands for the whole image, for a level of brightness, or for a place. Blocks read
their tokens, and vote with weights of their own choosing; then the tokens attend to one another.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from imnoise._noise.estimator import FEATURES, FLAGS, HEADS, IMPULSES, KNOTS, LAWS, NODES, ROUNDS
from imnoise._noise.spectrum import BLOCK_SIDE

WIDTH = 64
_TOKENS = 1 + KNOTS + NODES**2
_SUMMARY = 192


class Answer(NamedTuple):
    curve: Tensor  # log deviation by knot, over that of the quieter blocks
    map: Tensor  # and the log factor on it by node
    spectrum: Tensor  # and by opponent channel and coefficient
    laws: Tensor  # logits
    impulses: Tensor
    flags: Tensor


class Perceptron(nn.Module):
    def __init__(self, inputs: int, hidden: int, outputs: int) -> None:
        super().__init__()
        self.first, self.second = nn.Linear(inputs, hidden), nn.Linear(hidden, outputs)
        self.second.weight.data *= 0.3

    def forward(self, values: Tensor) -> Tensor:
        return self.second(self.first(values).relu_())


class Round(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.read, self.block, self.vote = nn.Linear(WIDTH, WIDTH), Perceptron(WIDTH, WIDTH, WIDTH), nn.Linear(WIDTH, 1)
        self.pooled = nn.Linear(WIDTH + 1, WIDTH)
        self.attention, self.attended = nn.Linear(WIDTH, 3 * WIDTH), nn.Linear(WIDTH, WIDTH)
        self.token = Perceptron(WIDTH, 2 * WIDTH, WIDTH)

    def forward(self, blocks: Tensor, tokens: Tensor, shares: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        hidden = torch.baddbmm(self.block.first(blocks), shares, self.read(tokens)).relu_()
        blocks = self.block.second(hidden).add_(blocks)
        votes = torch.exp(6 * torch.tanh(self.vote(blocks) / 3))
        votes = votes / votes.mean(dim=1, keepdim=True) / blocks.shape[1]
        mass = shares.transpose(1, 2) @ votes + 1e-4
        pooled = shares.transpose(1, 2) @ (votes * blocks) / mass
        tokens = tokens + self.pooled(torch.cat([pooled, torch.log(mass) / 3 + 1], dim=2))
        normal = tokens * torch.rsqrt(tokens.square().mean(dim=2, keepdim=True) + 1)
        queries, keys, values = self.attention(normal).unflatten(2, (3, HEADS, -1)).permute(2, 0, 3, 1, 4)
        attended = torch.softmax(queries @ keys.transpose(2, 3) / 2, dim=3) @ values
        tokens = tokens + self.attended(attended.transpose(1, 2).flatten(2))
        return blocks, tokens + self.token(tokens), votes


class Estimator(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.entry, self.setting = nn.Linear(FEATURES, WIDTH), nn.Linear(2, WIDTH)
        self.tokens = nn.Parameter(0.3 * torch.randn(_TOKENS, WIDTH))
        self.rounds = nn.ModuleList(Round() for _ in range(ROUNDS))
        self.curve, self.map = nn.Linear(WIDTH, 1), nn.Linear(WIDTH, 1)
        self.summary = nn.Linear(3 * WIDTH + FEATURES, _SUMMARY)
        self.spectrum, self.flags = nn.Linear(_SUMMARY, 3 * BLOCK_SIDE**2), nn.Linear(_SUMMARY, len(IMPULSES + FLAGS))
        self.knot = nn.Linear(WIDTH + 5, WIDTH)
        self.laws = Perceptron(_SUMMARY + WIDTH, WIDTH, len(LAWS))
        for head in self.curve, self.map, self.spectrum:
            head.weight.data *= 0.1

    def hidden_weights(self) -> list[Tensor]:
        return [weight for weight in self.parameters() if weight.ndim == 2 and min(weight.shape) >= WIDTH]

    def forward(self, values: Tensor, shares: Tensor, knots: Tensor, size: Tensor) -> Answer:
        heights = nn.functional.pad(knots[..., 0] / 3, (1, NODES**2))
        tokens = self.tokens + self.setting(torch.stack([heights, size[:, None].expand_as(heights)], dim=2))
        blocks = self.entry(values)
        for turn in self.rounds:
            blocks, tokens, votes = turn(blocks, tokens, shares)
        whole, levels, places = tokens.split([1, KNOTS, NODES**2], dim=1)
        voted = (votes.transpose(1, 2) @ values)[:, 0]
        summary = self.summary(torch.cat([whole[:, 0], levels.mean(dim=1), places.mean(dim=1), voted], dim=1)).relu()
        curve, by_place = self.curve(levels)[..., 0], self.map(places)[..., 0]

        # What is left of the curve by each of the three powers of the level that a law can have.
        left = curve.detach()[..., None] - knots[..., 1:] * torch.tensor([0, 0.5, 1])
        left = 3 * (left - left[:, 2:-2].mean(dim=1, keepdim=True))
        by_knot = self.knot(torch.cat([levels, left, knots / 3], dim=2)).relu().mean(dim=1)
        return Answer(
            curve,
            by_place - by_place.mean(dim=1, keepdim=True),
            self.spectrum(summary).unflatten(1, (3, -1)),
            self.laws(torch.cat([summary, by_knot], dim=1)),
            *self.flags(summary).split([len(IMPULSES), len(FLAGS)], dim=1),
        )
