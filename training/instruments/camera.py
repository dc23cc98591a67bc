"""A simulated camera: photon noise on a mosaic, and all that a camera then does to it."""

import io

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage

from imnoise._core import Array

from ..scenes.drawn import log_uniform

_GAMMA = 2.2
_FINISHING_CHANCE = 0.7  # that the camera itself smooths, sharpens and compresses its pictures
_DENOISING_CHANCE = 0.85  # for a camera that finishes its pictures
_JPEG_CHANCE = 0.8  # for a camera that finishes its pictures
# Demosaicing interpolates red and blue by the first kernel, and green by the second. The third averages the four
# pixels that lie two steps away.
_TENT = np.outer([1, 2, 1], [1, 2, 1]) / 4
_CROSS = np.array([[0, 1, 0], [1, 4, 1], [0, 1, 0]]) / 4
_TWO_AWAY = np.kron([[0, 1, 0], [1, 0, 1], [0, 1, 0]], [[1, 0], [0, 0]])[:5, :5] / 4


def shoot(rng: Generator, photograph: Array, finishing_chance: float = _FINISHING_CHANCE) -> tuple[Array, Array]:
    """Return the camera's picture without noise or compression, and with them.

    The photograph and both results have the shape (3, y, x), and values from 0 to 255.
    """
    colour: Array = (np.indices(photograph.shape[1:]) % 2).sum(axis=0)  # the channel at each pixel of a Bayer mosaic
    balance = np.array([rng.uniform(1.3, 2.4), 1, rng.uniform(1.3, 2.4)])[:, None, None]
    is_finished = rng.random() < finishing_chance
    saturation, exposure = rng.uniform(1, 2.8 if is_finished else 2), log_uniform(rng, 0.1, 1.4)
    lens_blur = log_uniform(rng, 0.4, 1.5)
    light = exposure * (ndimage.gaussian_filter(photograph, (0, lens_blur, lens_blur)) / 255) ** _GAMMA
    raw = np.take_along_axis(_saturated(light, 1 / saturation) / balance, colour[None], 0)[0]
    full_well = log_uniform(rng, 80, 5000) if is_finished else log_uniform(rng, 35, 3000)
    read_noise = rng.uniform(0.5, 3)
    banding = rng.normal(0, read_noise * rng.choice([0, 0.15]), (len(raw), 1))
    noisy_raw = (rng.poisson(full_well * raw) + rng.normal(banding, read_noise, raw.shape)) / full_well
    finishing = rng.uniform([0.3, 0, 0], [3, 1, 1.3])
    chroma_blur, luma_blur, sharpening = finishing if is_finished else np.zeros(3)
    contrast, toe_slope, by_differences = rng.uniform(0, 0.8), rng.uniform(4, 13), rng.random() < 0.75
    denoiser_width, threshold, kept_share = rng.uniform([0.9, 0.8, 0.1], [3, 3.5, 0.6])

    def develop(mosaic: Array) -> Array:
        linear = _saturated(_demosaic(mosaic * balance.ravel()[colour], colour, by_differences), saturation)
        toned = np.clip(np.minimum(np.abs(linear) ** (1 / _GAMMA), toe_slope * linear), 0, 1)
        return 255 * (toned + contrast * toned * (1 - toned) * (2 * toned - 0.6))

    def finish(toned: Array) -> Array:
        luma = toned.mean(axis=0)
        chroma = ndimage.gaussian_filter(toned - luma, (0, chroma_blur, chroma_blur))
        luma = ndimage.gaussian_filter(luma, luma_blur)
        return np.clip(luma + sharpening * (luma - ndimage.gaussian_filter(luma, 1.2)) + chroma, 0, 255)

    clean, noisy = develop(raw.astype(np.float32)), develop(noisy_raw.astype(np.float32))
    if is_finished and rng.random() < _DENOISING_CHANCE:
        clean, noisy = _smoothed_where_flat(clean, noisy, denoiser_width, threshold, kept_share)
    clean, noisy = finish(clean), finish(noisy)
    if is_finished and rng.random() < _JPEG_CHANCE:
        return clean, through_jpeg(rng, noisy, lowest_quality=85)
    return clean, np.rint(noisy)


def _smoothed_where_flat(
    clean: Array, noisy: Array, width: float, threshold: float, kept_share: float
) -> tuple[Array, Array]:
    """Denoise as a camera does, after Lee. This leaves the noise at edges, where it cannot be measured.

    Detail finer than ``width`` is reduced to ``kept_share`` where its power is well below ``threshold`` times the
    noise's. The first result is about what the mean of many shots would be, and the second is the one noisy shot.
    """

    def local_power(planes: Array, window: float) -> Array:
        return ndimage.gaussian_filter(np.mean(planes, axis=0, keepdims=True) ** 2, (0, window, window))

    clean_detail = clean - ndimage.gaussian_filter(clean, (0, width, width))
    noisy_detail = noisy - ndimage.gaussian_filter(noisy, (0, width, width))
    noise_power = local_power(noisy_detail - clean_detail, 6) + 1e-3

    def removed_share(power: Array) -> Array:
        return (1 - kept_share) / (1 + (power / (threshold * noise_power)) ** 2)

    return (
        clean - removed_share(local_power(clean_detail, 1.5) + noise_power) * clean_detail,
        noisy - removed_share(local_power(noisy_detail, 1.5)) * noisy_detail,
    )


def through_jpeg(rng: Generator, planes: Array, lowest_quality: int) -> Array:
    """Save as JPEG with a random quality and chroma subsampling, and return the planes that are read back."""
    pixels, file = np.moveaxis(np.clip(np.rint(planes), 0, 255).astype(np.uint8), 0, 2), io.BytesIO()
    quality, subsampling = int(rng.integers(lowest_quality, 101)), int(rng.integers(3))
    Image.fromarray(pixels.squeeze()).save(file, "JPEG", quality=quality, subsampling=subsampling)
    return np.moveaxis(np.atleast_3d(np.asarray(Image.open(file), np.float64)), 2, 0)


def _saturated(planes: Array, factor: float) -> Array:
    grey = planes.mean(axis=0)
    return grey + factor * (planes - grey)


def _demosaic(mosaic: Array, colour: Array, by_differences: bool) -> Array:
    """Interpolate green first, and then red and blue, either alone or as differences from green."""
    green = ndimage.convolve(mosaic * (colour == 1), _CROSS, mode="mirror")
    if by_differences:  # Green then takes on some of the others' curvature too.
        green += (colour != 1) * 0.4 * (mosaic - ndimage.convolve(mosaic, _TWO_AWAY, mode="mirror"))
    base = green if by_differences else 0
    red, blue = (base + ndimage.convolve((mosaic - base) * (colour == c), _TENT, mode="mirror") for c in (0, 2))
    return np.array([red, green, blue], np.float32)
