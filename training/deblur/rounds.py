"""The rounds of deblur in PyTorch, so that their result has a gradient."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from imnoise._core import Image
from imnoise._network import RoundSettings, schedule_terms
from imnoise._noise.spectrum import BLOCK_DCT, BLOCK_SIDE, opponent_matrix
from imnoise.psf.estimation import gradient_power
from imnoise.restoration.engine import GaussianNoise
from imnoise.restoration.network import bm3d_pilot

from ..denoiser.network import Network
from ..denoiser.planes import KNEE
from .blurs import Jobs

_BORDER = 4  # The crops wrap around, so this many pixels at each side are not scored.
_ERROR_FLOOR = 0.3  # This is added to each mean squared error, in 8-bit levels, so that easy crops do not dominate.
_BLOCKS_PER_PIXEL = 4  # The blocks overlap by half in each direction.
_HALF_GAIN_POWER = 0.3  # BM3D passes half of a coefficient whose power in the pilot is this multiple of the noise's.
_DCT_BASIS = torch.tensor(np.kron(BLOCK_DCT, BLOCK_DCT)).float().view(-1, 1, BLOCK_SIDE, BLOCK_SIDE)

Denoiser = Callable[[Tensor, Tensor, Tensor], Tensor]  # It takes scenes, their sigmas and the round's terms.


def _smoothed(planes: Tensor, gap: int) -> Tensor:
    """Apply a 3x3 binomial filter whose taps lie ``gap`` apart."""
    taps = torch.tensor([0.25, 0.5, 0.25])
    window = torch.outer(taps, taps).expand(planes.shape[1], 1, 3, 3)
    return functional.conv2d(functional.pad(planes, [gap] * 4, "replicate"), window, dilation=gap, groups=len(window))


def _pilot(scenes: Tensor) -> Tensor:
    """Return fast BM3D's result at a sigma of 1, with the gradient of a blockwise Wiener filter, which acts alike.

    The scenes and the result are in opponent colours.
    """
    matrix = opponent_matrix(scenes.shape[1])
    noise = GaussianNoise(np.ones(len(matrix)))
    results = []
    for scene in scenes.detach().numpy():
        image = Image.of_planes(np.tensordot(matrix.T, scene, 1).astype(np.float32))
        results.append(np.tensordot(matrix, bm3d_pilot(image, noise, workers=1).planes, 1))
    pilot, step = torch.tensor(np.array(results)).float(), BLOCK_SIDE // 2
    if not scenes.requires_grad:
        return pilot

    def block_dct(images: Tensor) -> Tensor:
        padded = functional.pad(images.flatten(0, 1)[:, None], [step] * 4, "reflect")
        return functional.conv2d(padded, _DCT_BASIS, stride=step)

    power = block_dct(pilot).square()
    # The difference is zero, so it adds a gradient and leaves the value alone.
    passed = block_dct(scenes - scenes.detach()) * (power / (power + _HALF_GAIN_POWER))
    inverse_basis = _DCT_BASIS / _BLOCKS_PER_PIXEL
    return pilot + functional.conv_transpose2d(passed, inverse_basis, stride=step, padding=step).view_as(pilot)


def run_network(
    network: Network, scenes: Tensor, sigmas: Tensor, condition: Tensor, takes_pilot: bool = False
) -> Tensor:
    """Run the network on the scenes. Its input is that of ``denoiser/planes.py``, computed so as to have a gradient.

    That module also clips extreme values. This does not.
    """
    scaled = scenes / sigmas
    cells, fine = functional.pixel_unshuffle(scaled, 2), _smoothed(functional.avg_pool2d(scaled, 2), 1)
    middle = _smoothed(fine, 2)
    bands = torch.cat([cells - fine.repeat_interleave(4, 1), fine - middle, middle - _smoothed(middle, 4)], 1)
    correction = functional.pixel_unshuffle(_pilot(scaled) - scaled, 2) if takes_pilot else torch.zeros_like(cells)
    planes = torch.cat([bands / (1 + (bands / KNEE) ** 2).sqrt().sqrt(), correction], 1)
    answer = network(planes.contiguous(memory_format=torch.channels_last), condition)
    return scenes + sigmas * functional.pixel_shuffle(answer, 2)


def _denoised_in_orientation(denoiser: Denoiser, scenes: Tensor, sigmas: Tensor, index: int, terms: Tensor) -> Tensor:
    """Denoise the scenes while they are flipped and transposed by the three lowest bits of the round's index."""
    flips = [axis for axis, bit in ((-1, 1), (-2, 2)) if index & bit]
    swapped_axis = -2 if index & 4 else -1
    oriented = scenes.flip(flips).swapaxes(-1, swapped_axis)
    return denoiser(oriented, sigmas, terms).swapaxes(-1, swapped_axis).flip(flips)


def unrolled_deblur(factors: Tensor, denoiser: Denoiser, jobs: Jobs, rounds: int) -> Tensor:
    """Return the last estimate of the iteration that ``plug_and_play.iterates`` runs, for each job.

    Each setting of a round is a linear regression: ``factors`` holds the coefficients, of shape (setting, term), and
    ``schedule_terms`` gives the round's terms.
    """
    power = jobs.transfer.abs() ** 2
    roughness = torch.tensor(gradient_power(jobs.observed.shape[2:], np.float32))
    terms_by_job = [
        schedule_terms(rounds, float(relative_sigma), job_power.numpy())
        for relative_sigma, job_power in zip(jobs.sigma / jobs.span, power, strict=True)
    ]
    observed_spectrum = torch.fft.rfft2(jobs.observed)
    scene, mean, removed = jobs.start, jobs.start, torch.zeros_like(jobs.start)
    for index, terms in enumerate(torch.tensor(np.stack(terms_by_job, 1)).float()):
        settings = RoundSettings(*(factors @ terms.T)[..., None, None, None])
        sigma = torch.maximum(settings.log_strength.exp() * (jobs.sigma * jobs.span).sqrt(), jobs.sigma)
        if index > 0:
            penalty = settings.log_penalty.exp() * (jobs.sigma / sigma) ** 2 * settings.by_frequency(roughness)
            residual = observed_spectrum - jobs.transfer * torch.fft.rfft2(scene - removed)
            step = torch.fft.irfft2(residual * (jobs.transfer.conj() / (power + penalty)))
            scene = scene + settings.relaxation * step
        noisy, scene = scene, _denoised_in_orientation(denoiser, scene, sigma, index, terms)
        removed = settings.dual_weight * (noisy - scene)  # This plays the part of ADMM's dual variable.
        mean = mean + settings.averaging_weight * (scene - mean) if index > 0 else scene
    return mean


def decibels_over_wiener(results: Tensor, jobs: Jobs) -> Tensor:
    """Return the mean gain in PSNR over the Wiener filter's result."""

    def squared_errors(estimates: Tensor) -> Tensor:
        errors = (estimates - jobs.clean)[..., _BORDER:-_BORDER, _BORDER:-_BORDER]
        return errors.square().mean(dim=(1, 2, 3)) + _ERROR_FLOOR

    return 10 * torch.log10(squared_errors(jobs.start) / squared_errors(results)).mean()
