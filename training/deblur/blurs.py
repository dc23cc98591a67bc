"""Blurred crops, with all that the rounds of deblur start from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from scipy import ndimage, signal
from torch import Tensor

from imnoise import psf
from imnoise._core import Array, Image
from imnoise._noise.spectrum import opponent_matrix
from imnoise.restoration.deconvolution import RELATIVE_SIGMA_RANGE, wiener_start

from ..scenes.drawn import any_scene, log_uniform
from ..scenes.photographs import Photographs, with_channels

_MADE_BY_CODE = 0.15
_INEXACT = 0.2  # the share of the jobs whose PSF and sigma are a little off, as a user's are
_LEAST_SPAN = 230  # a crop is judged by the range of a whole picture


class Jobs(NamedTuple):
    """Images are (job, channel, y, x), in the opponent space. They wrap around. Numbers broadcast with them."""

    clean: Tensor
    seen: Tensor
    start: Tensor
    transfer: Tensor
    sigma: Tensor
    span: Tensor


def together(jobs: Sequence[Jobs]) -> Jobs:
    return Jobs(*map(torch.cat, zip(*jobs, strict=True)))


def upside_down(jobs: Jobs) -> Jobs:
    clean, seen, start = (images.flip(-1, -2) for images in jobs[:3])
    return jobs._replace(clean=clean, seen=seen, start=start, transfer=jobs.transfer.conj().resolve_conj())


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


def draw_job(rng: Generator, photographs: Photographs, channels: int, side: int) -> Jobs:
    blur = _draw_psf(rng)
    scene = any_scene(rng, side) if rng.random() < _MADE_BY_CODE else photographs.crop(rng, side)
    clean = with_channels(scene, channels).astype(np.float32)
    clean *= min(255 / float(np.ptp(clean) + 1), 3) ** rng.random()  # a crop may or may not fill the range
    sigma = 255 * log_uniform(rng, *RELATIVE_SIGMA_RANGE)
    seen = _convolved(clean, blur)
    noise = rng.normal(0, sigma, seen.shape)
    if rng.random() < _INEXACT:
        error = _convolved(clean, blur * rng.normal(0, 0.3, blur.shape))
        error -= error.mean(axis=(1, 2), keepdims=True)
        noise = rng.uniform(0.7, 1.15) * noise + min(1, rng.uniform(0, 0.8) * sigma / (error.std() + 1e-6)) * error
    seen = (seen + noise).astype(np.float32)
    start, transfer = wiener_start(Image.of_planes(seen), blur, sigma)
    images = (np.tensordot(opponent_matrix(channels), planes, 1) for planes in (clean, seen, start))
    numbers = (np.full((1, 1, 1), own) for own in (sigma, max(float(np.ptp(seen)), _LEAST_SPAN)))
    parts = [*(own.astype(np.float32) for own in images), transfer, *(own.astype(np.float32) for own in numbers)]
    return Jobs._make(torch.tensor(own[None]) for own in parts)


def _convolved(planes: Array, taps: Array) -> Array:
    """Convolve each plane with a periodic boundary."""
    # ndimage.convolve(mode="wrap") gives the same, but takes 17 times as long for a 25x25 PSF on 64x64 pixels.
    rims = [(0, 0), *((side // 2, side // 2) for side in taps.shape)]
    return signal.fftconvolve(np.pad(planes, rims, "wrap"), taps[None], "valid", axes=(1, 2))
