"""The rounds of deblur in PyTorch, so that their result has a gradient."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from imnoise._core import Image
from imnoise._noise.spectrum import BLOCK_DCT, BLOCK_SIDE, opponent_matrix
from imnoise.psf.estimation import gradient_power
from imnoise.restoration.deconvolution import RoundSettings, schedule_terms
from imnoise.restoration.engine import GaussianNoise
from imnoise.restoration.network import bm3d_pilot

from ..denoiser.network import Network
from ..denoiser.planes import KNEE
from .blurs import Jobs

_RIM = 4  # the crops wrap around, so their rims are not judged
_ERROR_FLOOR = 0.3
_HALF_PASSED = 0.3  # the power, over the noise's, of a coefficient of the pilot of which BM3D passes half
_BASIS = torch.tensor(np.kron(BLOCK_DCT, BLOCK_DCT)).float().view(-1, 1, BLOCK_SIDE, BLOCK_SIDE)

Denoiser = Callable[[Tensor, Tensor, Tensor], Tensor]  # from scenes, their sigmas and the terms of the round


def _smoothed(planes: Tensor, gap: int) -> Tensor:
    taps = torch.tensor([0.25, 0.5, 0.25])
    window = torch.outer(taps, taps).expand(planes.shape[1], 1, 3, 3)
    return functional.conv2d(functional.pad(planes, [gap] * 4, "replicate"), window, dilation=gap, groups=len(window))


def _pilot(scenes: Tensor) -> Tensor:
    """Fast BM3D's result at a sigma of 1. Its gradient is that of a Wiener filter of blocks, which acts much alike."""
    matrix = opponent_matrix(scenes.shape[1])
    noise = GaussianNoise(np.ones(len(matrix)))
    planes = (np.tensordot(matrix.T, own, 1).astype(np.float32) for own in scenes.detach().numpy())
    results = [np.tensordot(matrix, bm3d_pilot(Image.of_planes(own), noise, 1).planes, 1) for own in planes]
    pilot, step = torch.tensor(np.array(results)).float(), BLOCK_SIDE // 2
    if not scenes.requires_grad:
        return pilot

    def transformed(images: Tensor) -> Tensor:
        padded = functional.pad(images.flatten(0, 1)[:, None], [step] * 4, "reflect")
        return functional.conv2d(padded, _BASIS, stride=step)

    power = transformed(pilot).square()
    passed = transformed(scenes - scenes.detach()) * (power / (power + _HALF_PASSED))
    return pilot + functional.conv_transpose2d(passed, _BASIS / 4, stride=step, padding=step).view_as(pilot)


def denoised(network: Network, scenes: Tensor, sigmas: Tensor, condition: Tensor, takes_pilot: bool = False) -> Tensor:
    """With the input of ``planes.py`` made in a way that has a gradient."""
    scaled = scenes / sigmas
    cells, fine = functional.pixel_unshuffle(scaled, 2), _smoothed(functional.avg_pool2d(scaled, 2), 1)
    middle = _smoothed(fine, 2)
    bands = torch.cat([cells - fine.repeat_interleave(4, 1), fine - middle, middle - _smoothed(middle, 4)], 1)
    correction = functional.pixel_unshuffle(_pilot(scaled) - scaled, 2) if takes_pilot else 0 * cells.detach()
    planes = torch.cat([bands / (1 + (bands / KNEE) ** 2).sqrt().sqrt(), correction], 1)
    answer = network(planes.contiguous(memory_format=torch.channels_last), condition)
    return scenes + sigmas * functional.pixel_shuffle(answer, 2)


def deblurred(factors: Tensor, denoiser: Denoiser, jobs: Jobs, rounds: int) -> Tensor:
    power, roughness = jobs.transfer.abs() ** 2, torch.tensor(gradient_power(jobs.seen.shape[2:], np.float32))
    rows = [
        schedule_terms(rounds, float(share), own.numpy())
        for share, own in zip(jobs.sigma / jobs.span, power, strict=True)
    ]
    scene, mean, removed, seen = jobs.start, jobs.start, 0 * jobs.start, torch.fft.rfft2(jobs.seen)
    for index, row in enumerate(torch.tensor(np.stack(rows, 1)).float()):
        own = RoundSettings(*(factors @ row.T)[..., None, None, None])
        level = torch.maximum(own.log_strength.exp() * (jobs.sigma * jobs.span).sqrt(), jobs.sigma)
        if index:
            stiffness = own.log_penalty.exp() * (jobs.sigma / level) ** 2 * own.by_frequency(roughness)
            misfit = seen - jobs.transfer * torch.fft.rfft2(scene - removed)
            scene = scene + own.relaxation * torch.fft.irfft2(misfit * (jobs.transfer.conj() / (power + stiffness)))
        flips, last = [axis for axis in (-1, -2) if index & -axis], -2 if index & 4 else -1
        noisy, scene = scene, denoiser(scene.flip(flips).swapaxes(-1, last), level, row).swapaxes(-1, last).flip(flips)
        removed, mean = (
            own.dual_weight * (noisy - scene),
            mean + own.averaging_weight * (scene - mean) if index else scene,
        )
    return mean


def decibels_over_wiener(results: Tensor, jobs: Jobs) -> Tensor:
    errors = ((own - jobs.clean)[..., _RIM:-_RIM, _RIM:-_RIM] for own in (jobs.start, results))
    before, after = (own.square().mean(dim=(1, 2, 3)) + _ERROR_FLOOR for own in errors)
    return 10 * torch.log10(before / after).mean()
