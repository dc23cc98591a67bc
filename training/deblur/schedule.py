"""Fit deblur's rounds for a plain denoiser, through the shipped networks: python -m training.deblur.schedule PICTURES"""

from argparse import ArgumentParser
from functools import partial
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from imnoise._core import Array
from imnoise._noise.spectrum import WHITE_AUTOCOVARIANCE
from imnoise.restoration.deconvolution import Round
from imnoise.restoration.network import condition_of

from ..denoiser import weights
from ..denoiser.network import Network
from ..scenes.photographs import Photographs
from .blurs import draw_job
from .rounds import deblurred, decibels_over_wiener, denoised

_SIDE = 96
_ROUNDS = (3, 4, 4, 4, 6, 10, 10)
_START = [(1.3, -1), (-0.6, -0.5), (-0.04, -0.05), (1.07, 1.15), (0.45, 0.6), (0.7, 0.65)]  # first and last, of a Round
_RATE, _PULL = 0.02, 0.02  # the second is towards the start, which keeps what hardly matters from wandering
_PACKAGE = Path(__file__).parents[2] / "imnoise/restoration"


def _in_the_fast_profile(network: Network, scenes: Tensor, sigmas: Tensor, _: Tensor) -> Tensor:
    condition = torch.tensor(condition_of(WHITE_AUTOCOVARIANCE, network.channels, False, False)).float()
    return denoised(network, scenes, sigmas, condition[None])


def fit(pictures: Path, steps: int, seed: int) -> Array:
    shipped = [weights.load(_PACKAGE / "network" / name) for name in ("grey.npz", "colour.npz")]
    networks = {own.channels: own.requires_grad_(False).to(memory_format=torch.channels_last) for own in shipped}
    start = torch.tensor(np.kron(np.pad(_START, [(0, 0), (0, 1)]), [1, 0, 0, 0])).float()
    # A step in these moves each of a Round's fields by about as much as matters to it.
    units, changes = torch.tensor(Round(1, 1, 0.3, 0.4, 0.5, 0.5))[:, None], torch.zeros_like(start).requires_grad_()
    optimizer = torch.optim.Adam([changes], betas=(0.9, 0.99))
    rng, photographs = np.random.default_rng(seed), Photographs(pictures, held_out=False)
    for step in range(steps):
        optimizer.param_groups[0]["lr"] = _RATE * (1 - step / steps)
        optimizer.zero_grad()
        channels, rounds = int(rng.choice([1, 3])), int(rng.choice(_ROUNDS))
        job, denoiser = draw_job(rng, photographs, channels, _SIDE), partial(_in_the_fast_profile, networks[channels])
        gain = decibels_over_wiener(deblurred(start + units * changes, denoiser, job, rounds), job)
        (_PULL * changes.square().sum() - gain).backward()
        torch.nn.utils.clip_grad_norm_([changes], 3)
        optimizer.step()
    return (start + units * changes).detach().double().numpy()


def main(arguments: list[str] | None = None) -> None:
    parser = ArgumentParser(prog="python -m training.deblur.schedule", description=__doc__)
    parser.add_argument("pictures", type=Path, help="a folder of clean photographs")
    parser.add_argument("--output", type=Path, default=_PACKAGE / "deconvolution/schedule_factors.py")
    parser.add_argument("--steps", type=int, default=1200)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args(arguments)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    factors = fit(options.pictures, options.steps, options.seed).round(2) + 0.0
    rows = "".join(f"    {row},  # {name}\n" for row, name in zip(factors.tolist(), Round._fields, strict=True))
    options.output.write_text(f'"""Written by python -m training.deblur.schedule."""\n\nFACTORS = [\n{rows}]\n')


if __name__ == "__main__":
    main()
