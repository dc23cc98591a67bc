"""The task of the estimator of noise.

Making an example takes several times as long as learning from it. So a second process makes them in shards, a little
ahead of the training, and each is shown several times while a window of shards slides past it.
"""

import itertools
import math
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import torch
from threadpoolctl import threadpool_limits
from torch import Tensor, nn

from imnoise._core import atomic_output
from imnoise._noise.estimator import ESTIMATOR_VERSION, LAYERS, Answer, NetworkInput, answer_to, patch_deviations
from imnoise._weights import read_weights

from ..instruments.pictures import Sources, draw_picture
from ..loop import Task
from ..scenes.photographs import Photographs
from .examples import Example, example_of
from .losses import decibels_lost, losses

_BATCH, _PER_SHARD = 24, 96
_WINDOW = 0.2  # This is the share of all shards that a step chooses from.
_SIDES = (24, 48, 64, 96, 128, 96, 160, 128, 64, 96, 128, 192, 96, 128, 160, 256)  # The shards take these in turn.
_COLOUR, _FILLED = 0.5, 0.35
_SCORED_SHARDS = 16
_SMALL_OUTPUTS = ("update", "ballot", "summary", "spectrum", "classes", "laws")  # These layers start near 0.


class Estimator(nn.Module):
    """The weights of ``imnoise._noise.estimator``'s network, whose code runs on tensors too."""

    def __init__(self) -> None:
        super().__init__()
        self.start = nn.Parameter(torch.zeros(LAYERS["round0_summary"][0]))
        for name, (inputs, outputs) in LAYERS.items():
            gain = 0.1 if name.endswith(_SMALL_OUTPUTS) else 0.7
            self.register_parameter(f"{name}_weight", nn.Parameter(gain * torch.randn(outputs, inputs) / inputs**0.5))
            self.register_parameter(f"{name}_bias", nn.Parameter(torch.zeros(outputs)))

    def hidden_weights(self) -> list[Tensor]:
        return [
            weight
            for name, weight in self.named_parameters()
            if weight.ndim == 2 and min(weight.shape) >= 64 and name != "spectrum_weight"
        ]

    def forward(self, batch: dict[str, Tensor]) -> Answer:
        inputs = NetworkInput(*(batch[name] for name in NetworkInput._fields))
        return answer_to(inputs, dict(self.named_parameters()), torch, torch.relu_)


@cache
def _sources(folders: tuple[Path, ...], held_out: bool) -> Sources:
    return Sources(*(Photographs(folder, held_out=held_out) for folder in folders))


def make_shard(
    folder: Path, folders: tuple[Path, ...], seed: int, count: int, use: str, index: int
) -> tuple[Path, float]:
    """Write ``count`` examples of one size, unless they are there. Return the file, and the seconds that it took.

    ``use`` is "training", "held out" for other pictures, or "unseen" for other kinds of edit and scene too.
    """
    path, started = folder / f"{use} {index} of seed {seed}, {count} examples.npy", time.process_time()
    if path.exists():
        return path, 0
    rng, sources = np.random.default_rng([seed, len(use), index]), _sources(folders, use != "training")
    examples: list[Example] = []
    with threadpool_limits(1), np.errstate(all="ignore"):
        while len(examples) < count:
            channels, side = 3 if rng.random() < _COLOUR else 1, _SIDES[index % len(_SIDES)]
            picture = draw_picture(rng, sources, channels, side, unseen=use == "unseen")
            example = example_of(picture, fill=picture.impulses != "none" and rng.random() < _FILLED)
            if example and all((np.abs(values) < 6e4).all() for values in example.values()):
                examples.append(example)
    record = np.dtype([(name, np.float16, values.shape) for name, values in examples[0].items()])
    with atomic_output(path) as draft, draft.open("wb") as file:
        np.save(file, np.array([tuple(example.values()) for example in examples], record))
    return path, time.process_time() - started


def as_batch(records: np.ndarray) -> dict[str, Tensor]:
    return {name: torch.from_numpy(np.ascontiguousarray(records[name])).float() for name in records.dtype.names or ()}


class EstimatorTask(Task):
    def _shard_maker(self, use: str) -> Any:
        (folder := self.out / f"{self.stage.name} examples").mkdir(exist_ok=True)
        folders, count = tuple(self.data / name for name in self.stage.pictures), min(_PER_SHARD, self.stage.steps)
        return partial(make_shard, folder, folders, self.stage.seed, count, use)

    def new_network(self) -> Estimator:
        """Return a new network, or the mean of the starts, which is steadier if one was trained from another."""
        network, starts = Estimator(), [read_weights(path, ESTIMATOR_VERSION) for path in self.start_files()]
        for name, weight in network.named_parameters() if starts else ():
            weight.data = torch.from_numpy(np.mean([start[name] for start in starts], axis=0, dtype=np.float32))
        return network

    def losses(self, network: Estimator, first_step: int) -> Iterator[Tensor]:
        shards = math.ceil(min(self.stage.cases or math.inf, _BATCH * self.stage.steps) / _PER_SHARD)
        pool = ProcessPoolExecutor(1, get_context("fork"))
        paths: list[Path] = []
        try:
            made = pool.map(self._shard_maker("training"), range(shards))
            for step in itertools.count(first_step):
                rng = np.random.default_rng([self.stage.seed, step])
                newest = (step + 1) / self.stage.steps * shards * (1 + _WINDOW / 2)
                index = int(rng.uniform(max(newest - _WINDOW * shards, 0), min(newest, shards)))
                for path, seconds in itertools.islice(made, max(index + 1 - len(paths), 0)):
                    paths.append(path)
                    self.helper_seconds += seconds
                records = np.load(paths[index], mmap_mode="r")
                batch = as_batch(records[np.sort(rng.permutation(len(records))[:_BATCH])])
                yield sum(losses(network(batch), batch).values())
        finally:
            pool.shutdown(cancel_futures=True)

    def scores(self, network: Estimator) -> dict[str, float]:
        """Return minus the mean decibels lost, on pictures without impulses."""
        scores = {}
        for use in "held out", "unseen":
            lost = []
            for index in range(min(_SCORED_SHARDS, self.stage.steps)):
                batch = as_batch(np.load(self._shard_maker(use)(index)[0]))
                answer = network(batch)
                predicted = patch_deviations(answer.curve, batch["shares"], torch) + answer.map[:, None]
                lost.append(decibels_lost(predicted.clamp(-12, 12), batch)[batch["classes"][:, 1] == 0])
            scores[use] = -float(torch.cat(lost).mean())
        return scores

    def to_arrays(self, network: Estimator) -> dict[str, Any]:
        return {"version": ESTIMATOR_VERSION} | {
            name: weight.numpy().astype(np.float16) for name, weight in network.state_dict().items()
        }
