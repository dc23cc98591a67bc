"""The task of deblur's priors: a network and its schedule, trained together through all the rounds."""

import itertools
from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np
import torch
from torch import Tensor

from imnoise._noise.spectrum import WHITE_AUTOCOVARIANCE
from imnoise.restoration.deconvolution import FACTORS
from imnoise.restoration.network import noise_condition

from ..denoiser.network import Network
from ..denoiser.task import DenoiserTask
from ..recipe import Stage
from ..scenes.photographs import Photographs
from .blurs import Jobs, concatenate_jobs, draw_job, upside_down
from .rounds import decibels_over_wiener, run_network, unrolled_deblur

_SIDE = 64
_RUNS_PER_STEP = 16  # A step runs the network on a crop about this many times: its jobs times its rounds.
# Making a job can take longer than learning from it, so each chunk of jobs is passed over several times.
_JOBS_PER_CHUNK = 2000
_PASSES_PER_CHUNK = 4
_HELD_OUT_SIDE = 96
_MOST_HELD_OUT_JOBS = 64


class DeblurTask(DenoiserTask):
    """A task whose steps each draw one of the stage's counts of ``rounds``. The first count is used for scoring."""

    def new_network(self) -> Network:
        """Turn a denoiser into a prior that does at first just what the denoiser did."""
        network = super().new_network()
        if network.factors is None:
            white_condition = noise_condition(WHITE_AUTOCOVARIANCE, network.channels, bool(self.stage.pilot), False)
            network.become_prior(torch.tensor(FACTORS), torch.tensor(white_condition).float())
        return network

    def losses(self, network: Network, first_step: int) -> Iterator[Tensor]:
        photographs, seed, counts = self.photographs(held_out=False), self.stage.seed, round_counts(self.stage)

        @lru_cache(2 * _JOBS_PER_CHUNK)
        def new_job(index: int) -> Jobs:
            return draw_job(np.random.default_rng([seed, index]), photographs, network.channels, _SIDE)

        def job_at(index: int) -> Jobs:
            pass_index, position = divmod(index, _JOBS_PER_CHUNK)
            job = new_job(pass_index // _PASSES_PER_CHUNK * _JOBS_PER_CHUNK + position)
            return upside_down(job) if pass_index % 2 else job

        largest_batch = _batch_size(min(counts))
        for step in itertools.count(first_step):
            rounds = int(np.random.default_rng([seed, step, 1]).choice(counts))
            jobs = concatenate_jobs([job_at(step * largest_batch + k) for k in range(_batch_size(rounds))])
            yield -self._gain(network, jobs, rounds) / 4

    def scores(self, network: Network) -> dict[str, float]:
        jobs = held_out_jobs(self.photographs(held_out=True), network.channels)
        return {"over Wiener": float(self._gain(network, jobs, round_counts(self.stage)[0]))}

    def _gain(self, network: Network, jobs: Jobs, rounds: int) -> Tensor:
        denoiser = partial(run_network, network, takes_pilot=bool(self.stage.pilot))
        return decibels_over_wiener(unrolled_deblur(network.factors, denoiser, jobs, rounds), jobs)


def _batch_size(rounds: int) -> int:
    return max(round(_RUNS_PER_STEP / rounds), 1)


def round_counts(stage: Stage) -> list[int]:
    if not stage.rounds:
        raise ValueError(f"[{stage.name}] needs rounds, the counts of rounds to train on")
    return stage.rounds


def held_out_jobs(photographs: Photographs, channels: int) -> Jobs:
    rng, count = np.random.default_rng(0), min(_MOST_HELD_OUT_JOBS, 3 * len(photographs.pictures))
    return concatenate_jobs([draw_job(rng, photographs, channels, _HELD_OUT_SIDE) for _ in range(count)])
