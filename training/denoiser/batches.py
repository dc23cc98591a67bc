"""Batches for training and for validation. A step's batch depends only on the seed and the step."""

import itertools
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import torch
from torch import Tensor

from ..instruments.noises import correlated_noise
from ..scenes.drawn import any_scene
from ..scenes.photographs import Photographs, with_channels
from .examples import Example, draw_examples, to_example
from .observations import SIDE, Observation, to_opponent, with_identified_noise

Batch = tuple[Tensor, Tensor, Tensor]  # the stacked fields of some Examples

# Batches are made in groups, of two kinds. Quarters of examples make varied batches, and whole examples teach the
# network what lies far from any border.
_WHOLE_BATCHES, _WHOLE_PER_BATCH = 4, 3
_QUARTER_BATCHES, _QUARTERS_PER_BATCH = 12, 12
_BATCHES_PER_GROUP = _WHOLE_BATCHES + _QUARTER_BATCHES
# Making an example takes longer than learning from it, so each chunk of groups is passed over once in each mirroring.
_GROUPS_PER_CHUNK = 40
_MIRRORINGS = (), (-1,), (-2, -1), (-2,)  # the axes that are reversed


def _stacked(examples: list[Example]) -> Batch:
    planes, condition, target = (torch.from_numpy(np.stack(part)) for part in zip(*examples, strict=True))
    layout = torch.channels_last
    return planes.contiguous(memory_format=layout), condition, target.contiguous(memory_format=layout)


def mirrored(batch: Batch, axes: tuple[int, ...]) -> Batch:
    """Return the batch of the mirrored scenes. The description of the noise is the same in a mirror."""
    planes, condition, target = batch
    channels = target.shape[1] // 4
    cells = torch.arange(4 * channels).view(channels, 2, 2).flip(axes).flatten()
    order = torch.cat([cells, torch.arange(4 * channels, 6 * channels), 6 * channels + cells])
    layout = torch.channels_last
    return (
        planes[:, order].flip(axes).contiguous(memory_format=layout),
        condition,
        target[:, cells].flip(axes).contiguous(memory_format=layout),
    )


def training_batches(
    photographs: Photographs, channels: int, seed: int, first_step: int, takes_pilot: bool = True
) -> Iterator[Batch]:
    @lru_cache(_GROUPS_PER_CHUNK)
    def group_at(index: int) -> list[Batch]:
        rng = np.random.default_rng([seed, index])

        def draw(scenes: int, is_split: bool = False) -> list[Example]:
            return [
                part for _ in range(scenes) for part in draw_examples(rng, photographs, channels, takes_pilot, is_split)
            ]

        quarters = draw(_QUARTER_BATCHES * _QUARTERS_PER_BATCH // 4, is_split=True)
        batches = [quarters[start::_QUARTER_BATCHES] for start in range(_QUARTER_BATCHES)]
        batches += [draw(_WHOLE_PER_BATCH) for _ in range(_WHOLE_BATCHES)]
        return [_stacked(batches[position]) for position in rng.permutation(_BATCHES_PER_GROUP)]

    for step in itertools.count(first_step):
        pass_index, position = divmod(step // _BATCHES_PER_GROUP, _GROUPS_PER_CHUNK)
        chunk, mirroring = divmod(pass_index, len(_MIRRORINGS))
        batch = group_at(chunk * _GROUPS_PER_CHUNK + position)[step % _BATCHES_PER_GROUP]
        yield mirrored(batch, _MIRRORINGS[mirroring])


def validation_batches(held_out: Photographs, channels: int, takes_pilot: bool = True) -> dict[str, Batch]:
    """Return a fixed batch for each kind of noise, both with the pilot ("normal") and without it ("fast")."""
    rng, count = np.random.default_rng(0), 2 * len(held_out.pictures)
    photographs = [to_opponent(with_channels(held_out.crop(rng, SIDE), channels)) for _ in range(count)]
    scenes = [to_opponent(with_channels(any_scene(rng, SIDE), channels)) for _ in range(count)]

    def white(clean: np.ndarray) -> Observation:
        return Observation(clean, rng.normal(clean))

    def correlated(clean: np.ndarray) -> Observation:
        noise, autocovariance = correlated_noise(rng, channels, SIDE)
        return Observation(clean, clean + noise, autocovariance)

    sets = {f"sigma {sigma}": [white(clean / sigma) for clean in photographs] for sigma in (3, 25, 75)}
    sets["correlated"] = [correlated(clean / 15) for clean in photographs]
    sets["identified"] = [with_identified_noise(rng, held_out, channels) for _ in range(count)]
    sets["scenes"] = [white(clean) for clean in scenes]
    return {
        f"{name} {profile}": _stacked([to_example(observation, profile == "normal") for observation in observations])
        for name, observations in sets.items()
        for profile in (("normal", "fast") if takes_pilot else ("fast",))
    }
