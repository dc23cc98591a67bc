"""A simulated camera: photon noise on a mosaic, and all that a camera then does to it."""

import io

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage

from imnoise._core import Array

from ..scenes.drawn import log_uniform

_GAMMA = 2.2
_SMOOTHING_CAMERAS = 0.85  # of those that finish their pictures
_TENT = np.outer([1, 2, 1], [1, 2, 1]) / 4
_CROSS = np.array([[0, 1, 0], [1, 4, 1], [0, 1, 0]]) / 4
_TWO_AWAY = np.kron([[0, 1, 0], [1, 0, 1], [0, 1, 0]], [[1, 0], [0, 0]])[:5, :5] / 4


def shoot(rng: Generator, photograph: Array) -> tuple[Array, Array]:
    """What the camera gives without noise or compression, and with them. All are (3, y, x), from 0 to 255."""
    colour: Array = (np.indices(photograph.shape[1:]) % 2).sum(axis=0)
    balance = np.array([rng.uniform(1.3, 2.4), 1, rng.uniform(1.3, 2.4)])[:, None, None]
    saturation, exposure = rng.uniform(1, 2), log_uniform(rng, 0.1, 1.4)
    light = exposure * (ndimage.gaussian_filter(photograph, (0, *[log_uniform(rng, 0.4, 1.5)] * 2)) / 255) ** _GAMMA
    raw = np.take_along_axis(_saturated(light, 1 / saturation) / balance, colour[None], 0)[0]
    is_finished = rng.random() < 0.6  # by the camera itself, which smooths, sharpens and compresses
    full_well, read = log_uniform(rng, *((80, 5000) if is_finished else (35, 3000))), rng.uniform(0.5, 3)
    banding = rng.normal(0, read * rng.choice([0, 0.15]), (len(raw), 1))
    noisy = (rng.poisson(full_well * raw) + rng.normal(banding, read, raw.shape)) / full_well
    chroma_blur, luma_blur, sharpening = is_finished * rng.uniform([0.3, 0, 0], [3.5, 1, 1.3])
    contrast, toe, by_differences = rng.uniform(0, 0.8), rng.uniform(4, 13), rng.random() < 0.75
    reach, doubt, left = rng.uniform([0.9, 0.8, 0.1], [2.2, 3.5, 0.6])

    def develop(mosaic: Array) -> Array:
        linear = _saturated(_demosaic(mosaic * balance.ravel()[colour], colour, by_differences), saturation)
        toned = np.clip(np.minimum(np.abs(linear) ** (1 / _GAMMA), toe * linear), 0, 1)
        return 255 * (toned + contrast * toned * (1 - toned) * (2 * toned - 0.6))

    def finish(toned: Array) -> Array:
        luma = toned.mean(axis=0)
        chroma = ndimage.gaussian_filter(toned - luma, (0, chroma_blur, chroma_blur))
        luma = ndimage.gaussian_filter(luma, luma_blur)
        return np.clip(luma + sharpening * (luma - ndimage.gaussian_filter(luma, 1.2)) + chroma, 0, 255)

    clean, seen = (develop(mosaic.astype(np.float32)) for mosaic in (raw, noisy))
    if is_finished and rng.random() < _SMOOTHING_CAMERAS:
        clean, seen = _smoothed_where_calm(clean, seen, reach, doubt, left)
    clean, seen = finish(clean), finish(seen)
    return clean, through_jpeg(rng, seen, 85) if is_finished and rng.random() < 0.8 else np.rint(seen)


def _smoothed_where_calm(clean: Array, seen: Array, reach: float, doubt: float, left: float) -> tuple[Array, Array]:
    """A camera's own denoiser, after Lee. It leaves the noise at edges, where it cannot be measured.

    The first result is about what the mean of many shots would be.
    """

    def around(plane: Array, width: float = reach) -> Array:
        return ndimage.gaussian_filter(plane, (0, width, width))

    fine, noisy = (planes - around(planes) for planes in (clean, seen))
    noise = around(np.mean(noisy - fine, axis=0, keepdims=True) ** 2, 6) + 1e-3
    powers = [around(np.mean(own, axis=0, keepdims=True) ** 2, 1.5) for own in (fine, noisy)]
    calm, rough = ((1 - left) / (1 + (power / (doubt * noise)) ** 2) for power in (powers[0] + noise, powers[1]))
    return clean - calm * fine, seen - rough * noisy


def through_jpeg(rng: Generator, planes: Array, lowest_quality: int) -> Array:
    pixels, file = np.moveaxis(np.clip(np.rint(planes), 0, 255).astype(np.uint8), 0, 2), io.BytesIO()
    quality, subsampling = int(rng.integers(lowest_quality, 101)), int(rng.integers(3))
    Image.fromarray(pixels.squeeze()).save(file, "JPEG", quality=quality, subsampling=subsampling)
    return np.moveaxis(np.atleast_3d(np.asarray(Image.open(file), np.float64)), 2, 0)


def _saturated(planes: Array, factor: float) -> Array:
    grey = planes.mean(axis=0)
    return grey + factor * (planes - grey)


def _demosaic(mosaic: Array, colour: Array, by_differences: bool) -> Array:
    """Green is interpolated first, and then the other two, alone or as differences from it."""
    green = ndimage.convolve(mosaic * (colour == 1), _CROSS, mode="mirror")
    if by_differences:  # green then takes on some of the others' curvature too
        green += (colour != 1) * 0.4 * (mosaic - ndimage.convolve(mosaic, _TWO_AWAY, mode="mirror"))
    base = green * by_differences
    red, blue = (base + ndimage.convolve((mosaic - base) * (colour == c), _TENT, mode="mirror") for c in (0, 2))
    return np.array([red, green, blue], np.float32)
