"""The task of fitting deblur's rounds to a plain denoiser, through the grey and the colour network."""

import itertools
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from imnoise._network import RoundSettings
from imnoise._noise.spectrum import WHITE_AUTOCOVARIANCE
from imnoise._weights import read_provenance
from imnoise.restoration.network import noise_condition

from ..denoiser import weights
from ..denoiser.network import Network
from ..loop import Task
from .blurs import Jobs, draw_job
from .rounds import decibels_over_wiener, run_network, unrolled_deblur
from .task import held_out_jobs, round_counts

_SIDE = 96
# Fitting starts from these values for the first round and for the last.
_START = RoundSettings(
    log_strength=(1.3, -1),
    log_penalty=(-0.6, -0.5),
    penalty_exponent=(-0.04, -0.05),
    relaxation=(1.07, 1.15),
    dual_weight=(0.45, 0.6),
    averaging_weight=(0.7, 0.65),
)
_STEP_SIZES = RoundSettings(1, 1, 0.3, 0.4, 0.5, 0.5)  # Each is about the change that matters to its setting.
_PULL_TO_START = 0.02  # This penalty keeps the factors that hardly matter from wandering.


class Factors(nn.Module):
    """The schedule's factors, with a row for each setting and a column for each of ``schedule_terms``."""

    def __init__(self) -> None:
        super().__init__()
        # At first, each setting is linear in the round's index and the same for every problem.
        self.start = torch.tensor(np.kron(np.pad(_START, [(0, 0), (0, 1)]), [1, 0, 0, 0])).float()
        self.changes = nn.Parameter(torch.zeros_like(self.start))

    def forward(self) -> Tensor:
        return self.start + torch.tensor(_STEP_SIZES)[:, None] * self.changes

    def hidden_weights(self) -> list[Tensor]:
        return []


def denoised_fast(network: Network, scenes: Tensor, sigmas: Tensor, _: Tensor) -> Tensor:
    """Denoise as ``cnn(quality="auto")`` does, whatever the round."""
    condition = torch.tensor(noise_condition(WHITE_AUTOCOVARIANCE, network.channels, False, False)).float()
    return run_network(network, scenes, sigmas, condition[None])


def _gain(factors: Factors, network: Network, jobs: Jobs, rounds: int) -> Tensor:
    return decibels_over_wiener(unrolled_deblur(factors(), partial(denoised_fast, network), jobs, rounds), jobs)


class ScheduleTask(Task):
    def new_network(self) -> Factors:
        return Factors()

    def _denoisers(self) -> list[Network]:
        return [
            weights.load(path).requires_grad_(False).to(memory_format=torch.channels_last)
            for path in self.start_files()
        ]

    def losses(self, network: Factors, first_step: int) -> Iterator[Tensor]:
        photographs, denoisers = self.photographs(held_out=False), self._denoisers()
        for step in itertools.count(first_step):
            rng = np.random.default_rng([self.stage.seed, step])
            denoiser, rounds = denoisers[step % len(denoisers)], int(rng.choice(round_counts(self.stage)))
            job = draw_job(rng, photographs, denoiser.channels, _SIDE)
            yield _PULL_TO_START * network.changes.square().sum() - _gain(network, denoiser, job, rounds)

    def scores(self, network: Factors) -> dict[str, float]:
        denoiser = self._denoisers()[0]
        jobs = held_out_jobs(self.photographs(held_out=True), denoiser.channels)
        return {"over Wiener": float(_gain(network, denoiser, jobs, round_counts(self.stage)[0]))}

    def to_arrays(self, network: Factors) -> dict[str, Any]:
        return {"factors": network().detach().double().numpy().round(2) + 0.0}  # Adding 0 turns -0.0 into 0.0.

    @staticmethod
    def install(weights: Path, target: Path) -> None:
        """Write the factors as a Python module, for they are few enough to be read."""
        with np.load(weights) as stored:
            rows = zip(stored["factors"].tolist(), RoundSettings._fields, strict=True)
        lines = "".join(f"    {row},  # {name}\n" for row, name in rows)
        commit = (read_provenance(weights) or {})["commits"][-1]
        target.write_text(f'"""Written by python -m training, at commit {commit}."""\n\nFACTORS = [\n{lines}]\n')
