"""The course of deblur's priors: a network and its schedule, trained together through all the rounds."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from imnoise._noise.spectrum import WHITE_AUTOCOVARIANCE
from imnoise.restoration.deconvolution import FACTORS
from imnoise.restoration.network import condition_of

from ..denoiser.network import Network
from ..loop import Schedule
from ..scenes.photographs import Photographs
from .blurs import Jobs, draw_job, together, upside_down
from .rounds import deblurred, decibels_over_wiener, denoised

_SIDE = 64
_RUNS_PER_STEP = 16  # of the network on a crop
_JOBS_PER_LAP, _SHOWINGS = 2000, 4  # making a job can take longer than learning from it
_JUDGED_SIDE, _JUDGED_JOBS = 96, 64


@dataclass(frozen=True)
class Deblurring:
    """The first count of ``rounds`` is the one that is judged."""

    pictures: Path
    takes_pilot: bool
    rounds: Sequence[int]

    def prior_from(self, network: Network) -> Network:
        """A denoiser becomes a prior that does at first just what it did."""
        if network.factors is None:
            usual = condition_of(WHITE_AUTOCOVARIANCE, network.channels, self.takes_pilot, False)
            network.become_prior(torch.tensor(FACTORS), torch.tensor(usual).float())
        return network

    def losses(self, network: Network, schedule: Schedule, first_step: int) -> Iterator[Tensor]:
        photographs = Photographs(self.pictures, held_out=False)

        @lru_cache(2 * _JOBS_PER_LAP)
        def job(index: int) -> Jobs:
            return draw_job(np.random.default_rng([schedule.seed, index]), photographs, network.channels, _SIDE)

        def shown(index: int) -> Jobs:
            lap, place = divmod(index, _JOBS_PER_LAP)
            own = job(lap // _SHOWINGS * _JOBS_PER_LAP + place)
            return upside_down(own) if lap % 2 else own

        most = max(round(_RUNS_PER_STEP / min(self.rounds)), 1)
        for step in itertools.count(first_step):
            rounds = int(np.random.default_rng([schedule.seed, step, 1]).choice(self.rounds))
            jobs = together([shown(step * most + k) for k in range(max(round(_RUNS_PER_STEP / rounds), 1))])
            yield -self._gain(network, jobs, rounds) / 4

    def gains(self, network: Network) -> dict[str, float]:
        rng, held_out = np.random.default_rng(0), Photographs(self.pictures, held_out=True)
        count = min(_JUDGED_JOBS, 3 * len(held_out.pictures))
        jobs = together([draw_job(rng, held_out, network.channels, _JUDGED_SIDE) for _ in range(count)])
        return {"over Wiener": float(self._gain(network, jobs, self.rounds[0]))}

    def _gain(self, network: Network, jobs: Jobs, rounds: int) -> Tensor:
        denoiser = partial(denoised, network, takes_pilot=self.takes_pilot)
        return decibels_over_wiener(deblurred(network.factors, denoiser, jobs, rounds), jobs)
