"""A scene with its noise, and what is known of that noise."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage

import imnoise
from imnoise._core import Array, Image
from imnoise._noise.model import resample_map
from imnoise._noise.spectrum import WHITE_AUTOCOVARIANCE, autocovariance_from_variances, opponent_matrix
from imnoise._noise.stabilize import stabilize
from imnoise._pipeline import Plan
from imnoise.restoration.engine import GaussianNoise
from imnoise.restoration.network import with_unit_variance

from ..instruments.camera import shoot, through_jpeg
from ..instruments.cases import draw_case
from ..instruments.noises import correlated_noise, uneven_level
from ..scenes.drawn import any_scene, dyed, grating, log_uniform, smooth_field
from ..scenes.photographs import Photographs, with_channels

SIDE = 128
_MADE_BY_CODE, _CORRELATED, _UNEVEN, _SLIGHTLY_OFF = 0.2, 0.17, 0.08, 0.12  # shares of the known noises
_SIGMAS = {(9, 55): 0.6, (1, 130): 0.37, (0.05, 1): 0.03}  # on a scale of 255, with the share of each range
_MOSAICS = 0.08  # of the grey photographs
_FINEST_PATTERNS = 0.02  # which repeat every two pixels, as dithers and interlacing do
_GRAINY = 0.35  # of the photographs: shrinking took away the grain and finest texture, which faint noise lies on
_DYED = 0.55  # of the colour photographs, most of which are rather grey
_PLAIN_SKIPPED = 0.7  # of the cases with additive noise, which the known noises teach already
_VARIANCES = 1 / 9, 3  # the true over the identified; an example that was misjudged by more would teach only distrust


class Observation(NamedTuple):
    """In the opponent space, and in units of the noise's typical deviation."""

    clean: Array
    seen: Array
    autocovariance: Array = WHITE_AUTOCOVARIANCE
    level: Array | None = None
    is_measured: bool = False


def to_opponent(planes: Array) -> Array:
    return np.tensordot(opponent_matrix(len(planes)), planes, 1)


def _as_mosaic(rng: Generator, scene: Array) -> Array:
    """A raw frame, once it is stabilised. All three planes are that frame."""
    colour = ((np.indices(scene.shape[1:]) + rng.integers(2, size=(2, 1, 1))) % 2).sum(axis=0)
    balance = np.array([rng.uniform(0.55, 1), 1, rng.uniform(0.55, 1)])[:, None, None]
    return np.take_along_axis(scene * balance, colour[None], 0).repeat(3, axis=0)


def _with_grain(rng: Generator, scene: Array) -> Array:
    """Fine texture that belongs to the picture, stronger in some places and partly shared by the channels."""
    grain = rng.standard_normal(scene.shape[1:]) + rng.uniform(0, 1.5) * rng.standard_normal(scene.shape)
    grain = ndimage.gaussian_filter(grain, (0, *rng.uniform(0.2, 0.7, 2)))
    return scene + log_uniform(rng, 0.7, 4) * grain / grain.std() * np.exp(0.3 * smooth_field(rng, SIDE, 3))


def _draw_scene(rng: Generator, photographs: Photographs, channels: int) -> Array:
    if rng.random() < _MADE_BY_CODE:
        return with_channels(any_scene(rng, SIDE), channels) * rng.choice([1, 1, -1])
    scene = photographs.crop(rng, SIDE)
    if rng.random() < 0.05:  # patterned cloth
        scene = scene * (1 + rng.uniform(0.05, 0.3) * grating(rng, SIDE) * (smooth_field(rng, SIDE, 2) > 0))
    is_mosaic = channels == 1 and rng.random() < _MOSAICS
    if (channels == 3 or is_mosaic) and rng.random() < _DYED:
        scene = dyed(rng, scene)
    if rng.random() < _GRAINY:
        scene = _with_grain(rng, scene)
    if is_mosaic:
        scene = _as_mosaic(rng, scene)
    elif rng.random() < _FINEST_PATTERNS:
        cell = rng.normal(0, log_uniform(rng, 1, 150), (rng.choice([1, 3]), 2, 2))
        scene = scene + np.tile(cell, (SIDE // 2, SIDE // 2)) * np.maximum(smooth_field(rng, SIDE, 2) + 0.7, 0)
    if rng.random() < 0.1:  # channels are divided by their sigmas, which need not be equal
        scene = scene * np.exp(rng.uniform(-0.6, 0.6, (3, 1, 1)))
    sigma = log_uniform(rng, *list(_SIGMAS)[rng.choice(len(_SIGMAS), p=list(_SIGMAS.values()))])
    return with_channels(scene, channels) / sigma * (-1 if rng.random() < 0.1 else 1)


def with_known_noise(rng: Generator, photographs: Photographs, channels: int) -> Observation:
    clean = to_opponent(_draw_scene(rng, photographs, channels))
    noise, autocovariance = rng.standard_normal(clean.shape), WHITE_AUTOCOVARIANCE
    if rng.random() < _CORRELATED:
        noise, autocovariance = correlated_noise(rng, channels, SIDE)
    elif is_measured := rng.random() < _SLIGHTLY_OFF:
        return Observation(clean, clean + noise * rng.normal(0.99, 0.03), is_measured=is_measured)
    level = uneven_level(rng, SIDE) if rng.random() < _UNEVEN else None
    return Observation(clean, clean + (noise if level is None else level * noise), autocovariance, level)


def _camera_shot(rng: Generator, photographs: Photographs, channels: int) -> tuple[Array, Array]:
    photograph = photographs.crop(rng, SIDE)
    if rng.random() < 0.8:
        clean, seen = shoot(rng, photograph)
        return with_channels(clean, channels), with_channels(seen, channels)
    clean = with_channels(photograph, channels)
    return clean, through_jpeg(rng, rng.normal(clean, log_uniform(rng, 4, 35)), 60)


def with_camera_noise(rng: Generator, photographs: Photographs, channels: int) -> Observation:
    """Described by its true spectrum, with random errors."""
    clean, seen = map(to_opponent, _camera_shot(rng, photographs, channels))
    blocks = (seen - clean)[:, 3:-5, 3:-5].reshape(channels, -1, 8, SIDE // 8 - 1, 8)  # off JPEG's grid
    variances = np.mean(fft.dctn(blocks, axes=(2, 4), norm="ortho") ** 2, axis=(1, 3)) + 0.02
    variances *= np.exp(rng.normal(0.2, 0.25) + rng.normal(0, 0.15, (channels, 1, 1)))
    unit = float(np.sqrt(variances.mean()))
    return Observation(clean / unit, seen / unit, autocovariance_from_variances(variances / unit**2), None, True)


def with_identified_noise(rng: Generator, photographs: Photographs, channels: int) -> Observation:
    """As the blind pipeline hands it to an engine, with the errors of our estimator and stabiliser."""
    while (case := draw_case(rng, photographs, channels, SIDE, impulses=False)).instrument == "noiseless" or (
        case.instrument == "additive" and rng.random() < _PLAIN_SKIPPED
    ):
        pass
    seen = Image.of_planes(case.shot.seen)
    plan = Plan.of(imnoise.identify.noise_type(seen.array, mosaic=False, channel_axis=0, workers=1), channels)
    if plan.sigmas.all() and not any(plan.impulses):
        noise: GaussianNoise = with_unit_variance(plan.noise(list(range(channels))))
        # The answer is whatever the inverse will take to the truth.
        aim = [
            np.interp(plane, *own.inverse[::-1]) if own else plane
            for plane, own in zip(case.shot.clean, plan.stabilizers, strict=True)
        ]
        stable = stabilize(seen, plan.stabilizers, 1).planes
        target, shown = (to_opponent(planes / noise.sigmas[:, None, None]) for planes in (np.array(aim), stable))
        level = None if plan.model.map is None else resample_map(plan.model.map, seen.shape, seen)
        variance = np.mean(((shown - target) / (1 if level is None else level)) ** 2)
        if noise.autocovariance is not None and _VARIANCES[0] < variance < _VARIANCES[1]:
            return Observation(target, shown, noise.autocovariance, level, True)
    return with_camera_noise(rng, photographs, channels)
