"""Fit the rounds of deblur, by gradient descent through the shipped networks: python -m training.schedule PICTURES"""

from argparse import ArgumentParser
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from scipy import ndimage
from torch import Tensor
from torch.nn import functional

from imnoise import psf
from imnoise._core import WHITE, Array, Image, opponent_matrix
from imnoise._psf import roughness_of
from imnoise.restoration._cnn import condition_of
from imnoise.restoration._deconvolution import NOISE_SHARES, Round, first_scene, terms

from . import weights
from .network import Network
from .photographs import Photographs, with_channels
from .planes import KNEE
from .scenes import any_scene, log_uniform

_SIDE, _RIM = 96, 6  # the crops wrap around, so their rims are not judged
_MADE_BY_CODE = 0.15
_ROUNDS = (3, 4, 4, 4, 6, 10, 10)
_START = [(1.3, -1), (-0.6, -0.5), (-0.04, -0.05), (1.07, 1.15), (0.45, 0.6), (0.7, 0.65)]  # first and last, of a Round
_RATE, _PULL = 0.02, 0.02  # the second is towards the start, which keeps what hardly matters from wandering
_ERROR_FLOOR = 0.3
_PACKAGE = Path(__file__).parents[1] / "imnoise/restoration"


class Job(NamedTuple):
    """Images are (1, channel, y, x), in the opponent space."""

    clean: Tensor
    seen: Tensor
    start: Tensor
    transfer: Tensor
    sigma: float
    span: float


def _shake(rng: Generator) -> Array:
    side = 2 * int(rng.integers(3, 13)) + 1
    path = rng.normal(size=(200, 2)).cumsum(axis=0).cumsum(axis=0)
    path -= path.mean(axis=0)
    y, x = (path / np.abs(path).max()).T
    exposure = np.histogram2d(y, x, bins=side, range=[[-1.2, 1.2]] * 2)[0]
    return ndimage.gaussian_filter(exposure, 0.5)


def _draw_psf(rng: Generator) -> Array:
    kinds = [
        psf.disk(log_uniform(rng, 1, 9)),
        psf.gaussian(log_uniform(rng, 0.4, 3)),
        psf.motion(rng.uniform(3, 21), rng.uniform(0, 180)),
        psf.uniform(2 * int(rng.integers(1, 6)) + 1),
        _shake(rng),
    ]
    chosen = kinds[rng.integers(len(kinds))]
    return chosen / chosen.sum()


def draw_job(rng: Generator, photographs: Photographs) -> Job:
    channels, blur = int(rng.choice([1, 3])), _draw_psf(rng)
    scene = any_scene(rng, _SIDE) if rng.random() < _MADE_BY_CODE else photographs.crop(rng, _SIDE)
    clean = with_channels(scene, channels).astype(np.float32)
    clean *= min(255 / float(np.ptp(clean) + 1), 3) ** rng.random()  # a crop may or may not fill the range
    sigma = 255 * log_uniform(rng, *NOISE_SHARES)
    seen = rng.normal(ndimage.convolve(clean, blur[None], mode="wrap"), sigma).astype(np.float32)
    start, transfer = first_scene(Image.of_planes(seen), blur, sigma)

    def tensor(planes: Array) -> Tensor:
        return torch.tensor(np.tensordot(opponent_matrix(channels), planes, 1)[None]).float()

    return Job(tensor(clean), tensor(seen), tensor(start), torch.tensor(transfer), sigma, max(float(np.ptp(seen)), 230))


def _smoothed(planes: Tensor, gap: int) -> Tensor:
    taps = torch.tensor([0.25, 0.5, 0.25])
    window = torch.outer(taps, taps).expand(planes.shape[1], 1, 3, 3)
    return functional.conv2d(functional.pad(planes, [gap] * 4, "replicate"), window, dilation=gap, groups=len(window))


def denoised(network: Network, scene: Tensor, sigma: Tensor) -> Tensor:
    """The fast profile, with the input of ``planes.py`` made in a way that has a gradient."""
    cells, fine = functional.pixel_unshuffle(scene / sigma, 2), _smoothed(functional.avg_pool2d(scene / sigma, 2), 1)
    middle = _smoothed(fine, 2)
    bands = torch.cat([cells - fine.repeat_interleave(4, 1), fine - middle, middle - _smoothed(middle, 4)], 1)
    planes = torch.cat([bands / (1 + (bands / KNEE) ** 2) ** 0.25, 0 * cells], 1)
    condition = torch.tensor(condition_of(WHITE, network.channels, False, False)).float()[None]
    return scene + sigma * functional.pixel_shuffle(network(planes, condition), 2)


def decibels_over_wiener(factors: Tensor, networks: dict[int, Network], job: Job, rounds: int) -> Tensor:
    power, roughness = job.transfer.abs() ** 2, torch.tensor(roughness_of((_SIDE, _SIDE), np.float32))
    scene, mean, removed = job.start, job.start, 0 * job.start
    for index, row in enumerate(terms(rounds, job.sigma / job.span, power.numpy())):
        own = Round(*factors @ torch.tensor(row).float())
        level = (own.log_strength.exp() * (job.sigma * job.span) ** 0.5).clamp(min=job.sigma)
        if index:
            stiffness = own.log_weight.exp() * (job.sigma / level) ** 2 * own.by_frequency(roughness)
            misfit = torch.fft.rfft2(job.seen) - job.transfer * torch.fft.rfft2(scene - removed)
            scene = scene + own.overshoot * torch.fft.irfft2(job.transfer.conj() * misfit / (power + stiffness))
        flips = [axis for axis in (-1, -2) if index & -axis]
        noisy, scene = scene, denoised(networks[scene.shape[1]], scene.flip(flips), level).flip(flips)
        removed, mean = own.memory * (noisy - scene), mean + own.share * (scene - mean) if index else scene
    before, after = ((own - job.clean)[..., _RIM:-_RIM, _RIM:-_RIM].square().mean() for own in (job.start, mean))
    return 10 * torch.log10((before + _ERROR_FLOOR) / (after + _ERROR_FLOOR))


def fit(pictures: Path, steps: int, seed: int) -> Array:
    shipped = [weights.load(_PACKAGE / "_cnn" / name) for name in ("grey.npz", "colour.npz")]
    networks = {own.channels: own.requires_grad_(False).to(memory_format=torch.channels_last) for own in shipped}
    start = torch.tensor(np.kron(np.pad(_START, [(0, 0), (0, 1)]), [1, 0, 0, 0])).float()
    # A step in these moves each of a Round's fields by about as much as matters to it.
    units, changes = torch.tensor(Round(1, 1, 0.3, 0.4, 0.5, 0.5))[:, None], torch.zeros_like(start).requires_grad_()
    optimizer = torch.optim.Adam([changes], betas=(0.9, 0.99))
    rng, photographs = np.random.default_rng(seed), Photographs(pictures, held_out=False)
    for step in range(steps):
        optimizer.param_groups[0]["lr"] = _RATE * (1 - step / steps)
        optimizer.zero_grad()
        job, rounds = draw_job(rng, photographs), int(rng.choice(_ROUNDS))
        gain = decibels_over_wiener(start + units * changes, networks, job, rounds)
        (_PULL * changes.square().sum() - gain).backward()
        torch.nn.utils.clip_grad_norm_([changes], 3)
        optimizer.step()
    return (start + units * changes).detach().double().numpy()


def main(arguments: list[str] | None = None) -> None:
    parser = ArgumentParser(prog="python -m training.schedule", description=__doc__)
    parser.add_argument("pictures", type=Path, help="a folder of clean photographs")
    parser.add_argument("--output", type=Path, default=_PACKAGE / "_deconvolution/schedule_factors.py")
    parser.add_argument("--steps", type=int, default=1200)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args(arguments)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    factors = fit(options.pictures, options.steps, options.seed).round(2) + 0.0
    rows = "".join(f"    {row},  # {name}\n" for row, name in zip(factors.tolist(), Round._fields, strict=True))
    options.output.write_text(f'"""Written by python -m training.schedule."""\n\nFACTORS = [\n{rows}]\n')


if __name__ == "__main__":
    main()
