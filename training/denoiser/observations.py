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
from imnoise._pipeline import Plan, halved_noise
from imnoise.restoration.engine import GaussianNoise
from imnoise.restoration.network import with_unit_variance

from ..instruments import shots
from ..instruments.camera import shoot, through_jpeg
from ..instruments.noises import correlated_noise, uneven_level
from ..instruments.pictures import Picture, Sources, draw_picture
from ..scenes.drawn import any_scene, dyed, grating, log_uniform, smooth_field, weighted_choice
from ..scenes.photographs import Photographs, with_channels

SIDE = 128

# These are the chances for a scene with known noise.
_SYNTHETIC_CHANCE = 0.2
_CLOTH_CHANCE = 0.05
_MOSAIC_CHANCE = 0.14  # for a grey photograph
_DYE_CHANCE = 0.55  # Most colour photographs are rather grey.
_GRAIN_CHANCE = 0.35  # Shrinking the photographs took away the grain and finest texture, on which faint noise lies.
_FINEST_PATTERN_CHANCE = 0.02  # Dithers and interlacing repeat every two pixels.
_UNEQUAL_CHANNELS_CHANCE = 0.1  # Channels are divided by their sigmas, which need not be equal.
_NEGATIVE_CHANCE = 0.1
_SIGMA_RANGE_CHANCES = {(9, 55): 0.6, (1, 130): 0.37, (0.05, 1): 0.03}  # on a scale of 255

# These are the chances for the known noise itself.
_CORRELATED_CHANCE = 0.17
_INEXACT_SIGMA_CHANCE = 0.12
_UNEVEN_CHANCE = 0.08
_ONE_HUE_CHANCE = 0.06  # for a colour picture

# Cameras and JPEG give the commonest noise and the hardest, so they get these chances beyond their usual share.
_INSTRUMENT_CHANCES = {None: 0.42, shots.camera: 0.48, shots.compressed: 0.1}
_SKIP_ADDITIVE_CHANCE = 0.7  # The known noises teach additive noise already, so few such cases are identified.
# The true variance over the identified one must lie in this range. A worse estimate would teach only distrust.
_VARIANCE_RATIO_RANGE = 1 / 9, 3


class Observation(NamedTuple):
    """A scene with and without noise, in the opponent space and in units of the noise's typical deviation."""

    clean: Array
    noisy: Array
    autocovariance: Array = WHITE_AUTOCOVARIANCE
    level: Array | None = None  # the factor on the deviation at each pixel
    is_measured: bool = False  # whether the description of the noise is an estimate


def to_opponent(planes: Array) -> Array:
    return np.tensordot(opponent_matrix(len(planes)), planes, 1)


def at_half_size(observation: Observation) -> Observation:
    """Return what the pipeline hands to an engine in its run at half size, where an estimate's errors are larger."""
    clean, noisy, autocovariance, level, is_measured = observation
    noise = with_unit_variance(halved_noise(GaussianNoise(np.ones(1), autocovariance)))
    assert noise.autocovariance is not None
    shape = len(clean), SIDE // 2, 2, SIDE // 2, 2
    clean, noisy = (planes.reshape(shape).mean(axis=(2, 4)) / noise.sigmas for planes in (clean, noisy))
    return Observation(clean, noisy, noise.autocovariance, None if level is None else level[::2, ::2], is_measured)


def _as_mosaic(rng: Generator, scene: Array) -> Array:
    """Return the scene as a stabilised raw frame, repeated in all three planes."""
    colour = ((np.indices(scene.shape[1:]) + rng.integers(2, size=(2, 1, 1))) % 2).sum(axis=0)
    balance = np.array([rng.uniform(0.55, 1), 1, rng.uniform(0.55, 1)])[:, None, None]
    return np.take_along_axis(scene * balance, colour[None], 0).repeat(3, axis=0)


def _with_grain(rng: Generator, scene: Array) -> Array:
    """Add fine texture that belongs to the picture. It varies in strength, and the channels partly share it."""
    grain = rng.standard_normal(scene.shape[1:]) + rng.uniform(0, 1.5) * rng.standard_normal(scene.shape)
    grain = ndimage.gaussian_filter(grain, (0, *rng.uniform(0.2, 0.7, 2)))
    return scene + log_uniform(rng, 0.7, 4) * grain / grain.std() * np.exp(0.3 * smooth_field(rng, SIDE, 3))


def _draw_scene(rng: Generator, photographs: Photographs, channels: int) -> Array:
    if rng.random() < _SYNTHETIC_CHANCE:
        return with_channels(any_scene(rng, SIDE), channels) * rng.choice([1, 1, -1])
    scene = photographs.crop(rng, SIDE)
    if rng.random() < _CLOTH_CHANCE:
        scene = scene * (1 + rng.uniform(0.05, 0.3) * grating(rng, SIDE) * (smooth_field(rng, SIDE, 2) > 0))
    is_mosaic = channels == 1 and rng.random() < _MOSAIC_CHANCE
    if (channels == 3 or is_mosaic) and rng.random() < _DYE_CHANCE:
        scene = dyed(rng, scene)
    if rng.random() < _GRAIN_CHANCE:
        scene = _with_grain(rng, scene)
    if is_mosaic:
        scene = _as_mosaic(rng, scene)
    elif rng.random() < _FINEST_PATTERN_CHANCE:
        cell = rng.normal(0, log_uniform(rng, 1, 150), (rng.choice([1, 3]), 2, 2))
        scene = scene + np.tile(cell, (SIDE // 2, SIDE // 2)) * np.maximum(smooth_field(rng, SIDE, 2) + 0.7, 0)
    if rng.random() < _UNEQUAL_CHANNELS_CHANCE:
        scene = scene * np.exp(rng.uniform(-0.6, 0.6, (3, 1, 1)))
    sigma = log_uniform(rng, *weighted_choice(rng, _SIGMA_RANGE_CHANCES))
    scene = with_channels(scene, channels) / sigma
    return -scene if rng.random() < _NEGATIVE_CHANCE else scene


def _with_noise_along_one_hue(rng: Generator, clean: Array) -> Observation:
    """Imitate what the pipeline makes of noise that the channels share.

    One component keeps most of it. The others lose what that one predicts of their noise, and so take on its scene.
    """
    order = rng.permutation(3)
    unmixing = np.eye(3) + np.tril(rng.uniform(-1, 1, (3, 3)), -1) * (rng.random() < 0.75)
    variances = np.array([1, log_uniform(rng, 3e-4, 0.5), log_uniform(rng, 3e-4, 0.1)])[order]
    variances = (variances / variances.mean())[:, None, None]
    clean = np.tensordot(unmixing[np.ix_(order, order)], clean, 1)
    return Observation(
        clean, rng.normal(clean, variances**0.5), variances * WHITE_AUTOCOVARIANCE, None, rng.random() < 0.5
    )


def with_known_noise(rng: Generator, photographs: Photographs, channels: int) -> Observation:
    """Draw a scene with Gaussian noise whose description is exact, or nearly so."""
    clean = to_opponent(_draw_scene(rng, photographs, channels))
    if channels == 3 and rng.random() < _ONE_HUE_CHANCE:
        return _with_noise_along_one_hue(rng, clean)
    noise, autocovariance = rng.standard_normal(clean.shape), WHITE_AUTOCOVARIANCE
    if rng.random() < _CORRELATED_CHANCE:
        noise, autocovariance = correlated_noise(rng, channels, SIDE)
    elif rng.random() < _INEXACT_SIGMA_CHANCE:
        return Observation(clean, clean + noise * rng.normal(0.99, 0.03), is_measured=True)
    level = uneven_level(rng, SIDE) if rng.random() < _UNEVEN_CHANCE else None
    return Observation(clean, clean + (noise if level is None else level * noise), autocovariance, level)


def _camera_shot(rng: Generator, photographs: Photographs, channels: int) -> tuple[Array, Array]:
    photograph = photographs.crop(rng, SIDE)
    if rng.random() < 0.8:
        clean, noisy = shoot(rng, photograph)
        return with_channels(clean, channels), with_channels(noisy, channels)
    clean = with_channels(photograph, channels)
    return clean, through_jpeg(rng, rng.normal(clean, log_uniform(rng, 4, 35)), 60)


def with_camera_noise(rng: Generator, photographs: Photographs, channels: int) -> Observation:
    """Draw a scene with the noise of a camera or of JPEG, described by its true spectrum with random errors."""
    clean, noisy = map(to_opponent, _camera_shot(rng, photographs, channels))
    # The blocks are shifted off JPEG's grid.
    blocks = (noisy - clean)[:, 3:-5, 3:-5].reshape(channels, -1, 8, SIDE // 8 - 1, 8)
    variances = np.mean(fft.dctn(blocks, axes=(2, 4), norm="ortho") ** 2, axis=(1, 3)) + 0.02
    variances *= np.exp(rng.normal(0.2, 0.25) + rng.normal(0, 0.15, (channels, 1, 1)))
    unit = float(np.sqrt(variances.mean()))
    autocovariance = autocovariance_from_variances(variances / unit**2)
    return Observation(clean / unit, noisy / unit, autocovariance, is_measured=True)


def _draw_noisy_picture(rng: Generator, photographs: Photographs, channels: int) -> Picture:
    sources, instrument = Sources(photographs, textures=photographs), weighted_choice(rng, _INSTRUMENT_CHANCES)
    while True:
        picture = draw_picture(rng, sources, channels, SIDE, impulses=False, instrument=instrument)
        is_skipped = picture.instrument == "additive" and rng.random() < _SKIP_ADDITIVE_CHANCE
        # Some edits turn a grey picture into a colour one.
        if picture.instrument != "noiseless" and not is_skipped and len(picture.stored) == channels:
            return picture


def with_identified_noise(rng: Generator, photographs: Photographs, channels: int) -> Observation:
    """Draw a scene as the blind pipeline hands it to an engine, with the errors of the estimator and the stabiliser.

    If the noise is badly misjudged, a scene with a camera's noise is drawn instead.
    """
    picture = _draw_noisy_picture(rng, photographs, channels)
    image = Image.of_planes(picture.stored)
    plan = Plan.of(imnoise.identify.noise_type(image.array, mosaic=False, channel_axis=0, workers=1), channels)
    if plan.sigmas.all() and not any(plan.impulses):
        noise: GaussianNoise = with_unit_variance(plan.noise(list(range(channels))))
        # The target is whatever the stabiliser's inverse will take to the truth.
        target = [
            np.interp(plane, *stabilizer.inverse[::-1]) if stabilizer else plane
            for plane, stabilizer in zip(picture.truth, plan.stabilizers, strict=True)
        ]
        stable = stabilize(image, plan.stabilizers, 1).planes
        clean, noisy = (to_opponent(planes / noise.sigmas[:, None, None]) for planes in (np.array(target), stable))
        level = None if plan.model.map is None else resample_map(plan.model.map, image.shape, image)
        variance_ratio = np.mean(((noisy - clean) / (1 if level is None else level)) ** 2)
        lowest, highest = _VARIANCE_RATIO_RANGE
        if noise.autocovariance is not None and lowest < variance_ratio < highest:
            return Observation(clean, noisy, noise.autocovariance, level, is_measured=True)
    return with_camera_noise(rng, photographs, channels)
