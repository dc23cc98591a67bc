"""Fitting the estimator to stored examples."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from imnoise._core import Array
from imnoise._noise.estimator import ESTIMATOR_VERSION, LAWS, NODES, TRANSPOSED, memberships, size_feature
from imnoise._noise.spectrum import BLOCK_SIDE

from ..instruments.cases import draw_case
from ..loop import Task
from ..scenes.photographs import Photographs
from .examples import BLOCKS, examples_of
from .network import Answer, Estimator

_BATCH = 24
_COUNTS = (
    128,
    192,
    128,
    256,
    128,
    192,
    128,
    256,
    BLOCKS,
)  # of the blocks shown; fewer are cheaper, and differ each time
_CASES_PER_FILE = 500
_SIDES, _SIDE_SHARES = (32, 64, 128, 192, 256), (0.04, 0.12, 0.3, 0.34, 0.2)
_COLOUR = 0.33

Examples = dict[str, Array]


def batch_of(examples: Examples, chosen: Array, first: int = 0, count: int = BLOCKS) -> Examples:
    return {
        name: (own[chosen, first : first + count] if name in ("values", "positions") else own[chosen])
        for name, own in examples.items()
    }


def turned(batch: Examples, turn: int) -> Examples:
    """One of eight ways to flip and transpose the pictures."""
    positions, by_place = batch["positions"].astype(np.float32), batch["map"].reshape(-1, NODES, NODES)
    for axis in 1, 2:
        if turn & axis:
            positions[..., axis], by_place = 1 - positions[..., axis], np.flip(by_place, axis)
    if turn & 4:
        positions, by_place = positions[..., [0, 2, 1]], by_place.swapaxes(1, 2)
        spectrum = (
            batch["spectrum"].reshape(-1, 3, BLOCK_SIDE, BLOCK_SIDE).swapaxes(2, 3).reshape(len(positions), 3, -1)
        )
        batch["values"][..., : len(TRANSPOSED)] = batch["values"][..., TRANSPOSED]
        batch = batch | {"spectrum": spectrum}
    return batch | {"positions": positions, "map": by_place.reshape(len(positions), -1).copy()}


def answer_to(network: Estimator, batch: Examples) -> Answer:
    size = size_feature(np.minimum(batch["size"][:, 0], batch["values"].shape[1]))
    inputs = batch["values"], memberships(batch["positions"].astype(np.float32)), batch["knots"], size
    return network(*(torch.from_numpy(own).float() for own in inputs))


def _cost(error: Tensor) -> Tensor:
    """Nearly the error's size, for precision; and some of its square, so that doubt gives a compromise."""
    return torch.sqrt(error**2 + 0.03**2) + 0.4 * torch.where(error > 0, 1.3, 1) * error**2 / (1 + error.abs() / 3)


def losses(answer: Answer, batch: Examples) -> dict[str, Tensor]:
    names = "curve", "weights", "map", "spectrum", "flags", "size"
    curve, weights, by_place, spectrum, flags, size = (torch.from_numpy(batch[n]).float() for n in names)
    law, impulses = torch.from_numpy(batch["classes"]).long().T
    beneath = torch.where(impulses > 0, 0.1, 1)  # it is measured again once they are filled
    noisy = (law != LAWS.index("none")) * beneath
    weights, error = weights / weights.sum(dim=1, keepdim=True), answer.curve - curve
    # A coefficient's deviation is what counts, so errors of the curve and the spectrum may cancel.
    by_band = answer.spectrum - spectrum + (weights * error).sum(dim=1)[:, None, None]
    bands = torch.exp(spectrum).clamp(max=1.5) * (torch.arange(3) < size[:, 1:])[..., None]
    flagged = functional.binary_cross_entropy_with_logits(answer.flags, flags, reduction="none")
    return {
        "curve": ((weights * _cost(error)).sum(dim=1) * (0.3 * beneath + 0.7 * noisy)).mean(),
        "map": (_cost(answer.map - by_place).mean(dim=1) * noisy).mean(),
        "spectrum": ((bands * _cost(by_band)).sum(dim=(1, 2)) / bands.sum(dim=(1, 2)) * noisy).mean(),
        "law": 0.15 * (functional.cross_entropy(answer.laws, law, reduction="none") * beneath).mean(),
        "impulses": 0.15 * functional.cross_entropy(answer.impulses, impulses),
        "flags": 0.1 * (flagged.sum(dim=1) * noisy).mean(),
    }


def stored_examples(path: Path, photographs: Photographs, seed: int, cases: int, unseen: bool = False) -> Examples:
    """Those in a file, which is made if it is missing."""
    if not path.exists():
        rng, examples = np.random.default_rng([seed, unseen]), []
        for _ in range(cases):
            channels, side = 3 if rng.random() < _COLOUR else 1, int(rng.choice(_SIDES, p=_SIDE_SHARES))
            examples += examples_of(rng, draw_case(rng, photographs, channels, side, unseen=unseen))
        with path.with_suffix(".draft").open("wb") as file:
            stacked: dict[str, Any] = {name: np.stack([own[name] for own in examples]) for name in examples[0]}
            np.savez(file, **stacked)
        path.with_suffix(".draft").replace(path)
    with np.load(path) as stored:
        return dict(stored)


class BlockEstimatorTask(Task):
    def _examples(self, name: str, seed: int, *, held_out: bool, unseen: bool = False) -> Examples:
        count = min(self.stage.cases or 0, self.stage.steps, _CASES_PER_FILE)
        path = self.out / f"{self.stage.name}, {name}, {count} cases.npz"
        return stored_examples(path, self.photographs(held_out=held_out), seed, count, unseen)

    def new_network(self) -> Estimator:
        return Estimator()

    def losses(self, network: Estimator, first_step: int) -> Iterator[Tensor]:
        count = max(min(self.stage.cases or 0, _BATCH * self.stage.steps) // _CASES_PER_FILE, 1)
        files = [self._examples(f"part {i}", i + 1, held_out=False) for i in range(count)]
        examples = {name: np.concatenate([file.pop(name) for file in files]) for name in list(files[0])}
        for step in itertools.count(first_step):
            rng = np.random.default_rng([self.stage.seed, step])
            chosen, blocks = rng.integers(len(examples["curve"]), size=_BATCH), _COUNTS[step % len(_COUNTS)]
            batch = batch_of(examples, chosen, int(rng.integers(BLOCKS - blocks + 1)), blocks)
            batch = turned(batch, int(rng.integers(8)))
            yield sum(losses(answer_to(network, batch), batch).values())

    def scores(self, network: Estimator) -> dict[str, float]:
        scores = {}
        for name, unseen in ("other pictures", False), ("other kinds of scene", True):
            examples = self._examples(name, 0, held_out=True, unseen=unseen)
            scores[name] = -float(sum(losses(answer_to(network, examples), examples).values()))
        return scores

    def to_arrays(self, network: Estimator) -> dict[str, Any]:
        return {"version": ESTIMATOR_VERSION} | {name: weight.numpy() for name, weight in network.state_dict().items()}
