"""A simulated camera: photon noise on a mosaic, and all that a camera then does to it."""

import io

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage

from imnoise._core import Array

from .scenes import log_uniform

_GAMMA = 2.2
_TENT = np.outer([1, 2, 1], [1, 2, 1]) / 4
_CROSS = np.array([[0, 1, 0], [1, 4, 1], [0, 1, 0]]) / 4


def shoot(rng: Generator, photograph: Array) -> tuple[Array, Array]:
    """What the camera gives without noise or compression, and with them. All are (3, y, x), from 0 to 255."""
    colour: Array = (np.indices(photograph.shape[1:]) % 2).sum(axis=0)
    balance = np.array([rng.uniform(1.3, 2.4), 1, rng.uniform(1.3, 2.4)])[:, None, None]
    saturation, exposure = rng.uniform(1, 1.7), log_uniform(rng, 0.15, 1)
    light = exposure * (ndimage.gaussian_filter(photograph, (0, 0.5, 0.5)) / 255) ** _GAMMA
    raw = np.take_along_axis(_saturated(light, 1 / saturation) / balance, colour[None], 0)[0]
    full_well, read = log_uniform(rng, 60, 3000), rng.uniform(0.5, 4)
    noisy = (rng.poisson(full_well * raw) + rng.normal(0, read, raw.shape)) / full_well
    chroma_blur, luma_blur, sharpening = rng.choice([0, 1, 1]) * rng.uniform([0.5, 0, 0], [3, 0.9, 1.2])

    def develop(mosaic: Array) -> Array:
        linear = _saturated(_demosaic(mosaic * balance.ravel()[colour], colour), saturation)
        toned = 255 * np.clip(np.minimum(np.abs(linear) ** (1 / _GAMMA), 12 * linear), 0, 1)
        luma = toned.mean(axis=0)
        chroma = ndimage.gaussian_filter(toned - luma, (0, chroma_blur, chroma_blur))
        luma = ndimage.gaussian_filter(luma, luma_blur)
        return np.clip(luma + sharpening * (luma - ndimage.gaussian_filter(luma, 1.2)) + chroma, 0, 255)

    seen = develop(noisy)
    return develop(raw), through_jpeg(rng, seen, 80) if rng.random() < 0.5 else np.rint(seen)


def through_jpeg(rng: Generator, planes: Array, lowest_quality: int) -> Array:
    pixels, file = np.moveaxis(np.clip(np.rint(planes), 0, 255).astype(np.uint8), 0, 2), io.BytesIO()
    quality, subsampling = int(rng.integers(lowest_quality, 99)), int(rng.integers(3))
    Image.fromarray(pixels.squeeze()).save(file, "JPEG", quality=quality, subsampling=subsampling)
    return np.moveaxis(np.atleast_3d(np.asarray(Image.open(file), np.float64)), 2, 0)


def _saturated(planes: Array, factor: float) -> Array:
    grey = planes.mean(axis=0)
    return grey + factor * (planes - grey)


def _demosaic(mosaic: Array, colour: Array) -> Array:
    """Green is interpolated first, and then the other two as differences from it."""
    green = ndimage.convolve(mosaic * (colour == 1), _CROSS, mode="mirror")
    red, blue = (green + ndimage.convolve((mosaic - green) * (colour == c), _TENT, mode="mirror") for c in (0, 2))
    return np.array([red, green, blue])
