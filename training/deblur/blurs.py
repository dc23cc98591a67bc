"""Random deblurring jobs. A job is a blurred, noisy crop with its truth, its blur and its Wiener estimate."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from scipy import ndimage, signal
from torch import Tensor

from imnoise import psf
from imnoise._core import Array, Image
from imnoise._network import RELATIVE_SIGMA_RANGE
from imnoise._noise.spectrum import opponent_matrix
from imnoise.restoration.deconvolution import wiener_start

from ..scenes.drawn import any_scene, log_uniform
from ..scenes.photographs import Photographs, with_channels

_SYNTHETIC_CHANCE = 0.15  # that the scene is made by code
_INEXACT_CHANCE = 0.2  # that the PSF and sigma are a little off, as a user's are
_LEAST_SPAN = 230  # A crop is given the range of a whole picture.


class Jobs(NamedTuple):
    """A batch of jobs.

    The images have the shape (job, channel, y, x), are in the opponent space, and wrap around. The other fields
    broadcast with them or with their spectra.
    """

    clean: Tensor
    observed: Tensor
    start: Tensor  # the Wiener filter's result
    transfer: Tensor  # the blur's transfer function
    sigma: Tensor
    span: Tensor  # the range of the picture's values


def concatenate_jobs(jobs: Sequence[Jobs]) -> Jobs:
    return Jobs(*map(torch.cat, zip(*jobs, strict=True)))


def upside_down(jobs: Jobs) -> Jobs:
    """Turn the images and their blurs by 180 degrees."""
    clean, observed, start = (images.flip(-1, -2) for images in (jobs.clean, jobs.observed, jobs.start))
    return jobs._replace(clean=clean, observed=observed, start=start, transfer=jobs.transfer.conj().resolve_conj())


def _shake(rng: Generator) -> Array:
    """Return the unnormalised PSF of a camera whose velocity is a random walk."""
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


def draw_job(rng: Generator, photographs: Photographs, channels: int, side: int) -> Jobs:
    """Return a batch of one random job."""
    blur = _draw_psf(rng)
    scene = any_scene(rng, side) if rng.random() < _SYNTHETIC_CHANCE else photographs.crop(rng, side)
    clean = with_channels(scene, channels).astype(np.float32)
    clean *= min(255 / float(np.ptp(clean) + 1), 3) ** rng.random()  # A crop may or may not fill the range.
    sigma = 255 * log_uniform(rng, *RELATIVE_SIGMA_RANGE)
    blurred = _convolved(clean, blur)
    noise = rng.normal(0, sigma, blurred.shape)
    if rng.random() < _INEXACT_CHANCE:
        psf_error = _convolved(clean, blur * rng.normal(0, 0.3, blur.shape))
        psf_error -= psf_error.mean(axis=(1, 2), keepdims=True)
        noise_scale = rng.uniform(0.7, 1.15)
        error_scale = min(1, rng.uniform(0, 0.8) * sigma / (psf_error.std() + 1e-6))
        noise = noise_scale * noise + error_scale * psf_error
    observed = (blurred + noise).astype(np.float32)
    start, transfer = wiener_start(Image.of_planes(observed), blur, sigma)
    span = max(float(np.ptp(observed)), _LEAST_SPAN)
    matrix = opponent_matrix(channels)
    images = [np.tensordot(matrix, planes, 1).astype(np.float32) for planes in (clean, observed, start)]
    numbers = [np.full((1, 1, 1), number, np.float32) for number in (sigma, span)]
    return Jobs._make(torch.tensor(field[None]) for field in (*images, transfer, *numbers))


def _convolved(planes: Array, taps: Array) -> Array:
    """Convolve each plane with a periodic boundary."""
    # ndimage.convolve(mode="wrap") gives the same, but takes 17 times as long for a 25x25 PSF on 64x64 pixels.
    padding = [(0, 0), *((side // 2, side // 2) for side in taps.shape)]
    return signal.fftconvolve(np.pad(planes, padding, "wrap"), taps[None], "valid", axes=(1, 2))
