"""Simulated instruments. Each turns light into a noisy picture, and says what the truth is."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from imnoise._core import Array
from imnoise._noise.spectrum import opponent_matrix

from ..scenes.drawn import log_uniform, weighted_choice
from ..scenes.light import Light
from ..scenes.photographs import with_channels
from .camera import shoot, through_jpeg
from .noises import correlated_noise, level_by_place, uneven_level

_USUAL_CORRELATED_CHANCE = 0.35
# Microscopists keep one channel of a colour camera. Its red and blue are sampled sparsely, and so have coarser noise.
_ONE_COLOUR_CHANCE = 0.7


@dataclass
class Shot:
    """An instrument's picture, with the truth about its scene and its noise."""

    clean: Array
    seen: Array  # the noisy picture
    law: str | None  # None if the noise follows no formula
    level: Array | None = None  # the factor on the deviation at each pixel
    is_final: bool = False  # whether the picture is already rounded and clipped


def _gaussian(rng: Generator, shape: tuple[int, ...], correlated_chance: float = _USUAL_CORRELATED_CHANCE) -> Array:
    """Return noise of variance 1 in each channel, which is sometimes correlated."""
    if rng.random() >= correlated_chance:
        return rng.standard_normal(shape, np.float32)
    noise = np.tensordot(opponent_matrix(shape[0]).T, correlated_noise(rng, *shape[:2])[0], 1)
    return noise / noise.std(axis=(1, 2), keepdims=True)


def _uniform(rng: Generator, shape: tuple[int, ...]) -> Array:
    """Return uniform noise of variance 1."""
    return rng.uniform(-(3**0.5), 3**0.5, shape)


def _by_channel(rng: Generator, value: float, channels: int) -> Array:
    """Return the value for each channel, sometimes times a random factor that differs between them."""
    log_factors = rng.uniform(-0.6, 0.6, (channels, 1, 1))
    if rng.random() < 0.25:
        return value * np.exp(log_factors)
    return np.full((channels, 1, 1), value, float)


def _maybe_level_map(rng: Generator, side: int, chance: float) -> Array | None:
    return level_by_place(rng, side) if rng.random() < chance else None


def noiseless(rng: Generator, light: Light) -> Shot:
    return Shot(light.planes, light.planes, "none")


def additive(rng: Generator, light: Light) -> Shot:
    clean, sigma = light.planes, _by_channel(rng, light.sigma, len(light.planes))
    noise = _uniform(rng, clean.shape) if rng.random() < 0.15 else _gaussian(rng, clean.shape)
    level = _maybe_level_map(rng, clean.shape[1], 0.22)
    noisy = clean + sigma * noise * (1 if level is None else level)
    return Shot(clean, noisy, "additive", level)


def photons(rng: Generator, light: Light) -> Shot:
    """Count photons, sometimes with a multiplier whose gain varies, read noise, an offset, or resampling."""
    clean, typical = light.planes, max(float(light.planes.mean()), 1e-3)
    is_dim = rng.random() < 0.2
    nominal_gain = typical / log_uniform(rng, 0.05, 5) if is_dim else light.sigma**2 / typical
    gain = np.clip(_by_channel(rng, nominal_gain, 1), typical * 1e-6, typical * 20) * _by_channel(rng, 1, len(clean))
    counts = rng.poisson(clean / gain).astype(np.float64)
    if rng.random() < 0.2:  # A multiplier gives each photon a random gain.
        shape = rng.uniform(1, 5)
        counts = rng.gamma(counts * shape) / shape
    read_noise = rng.choice([0, log_uniform(rng, 0.1, 1.5)]) * np.sqrt(gain * typical) * rng.choice([0.3, 1])
    error = gain * counts - clean + read_noise * rng.standard_normal(clean.shape, np.float32)
    offset = typical * log_uniform(rng, 0.03, 10) if rng.random() < 0.3 else 0
    level = _maybe_level_map(rng, clean.shape[1], 0.06)
    if rng.random() < 0.25:  # A slow amplifier smears the noise along the line, and resampling smears it both ways.
        width = rng.uniform(0.35, 1.1)
        widths = weighted_choice(rng, {(0, 0, width): 0.45, (0, width, width): 0.45, (0, width, 0): 0.1})
        smeared = ndimage.gaussian_filter(error, widths)
        error = smeared * (error.std() / (smeared.std() + 1e-30))
    noisy = clean + offset + error * (1 if level is None else level)
    return Shot(clean + offset, noisy, "poisson", level, is_final=bool(gain.max() > 30))


def multiplicative(rng: Generator, light: Light) -> Shot:
    clean, relative_sigma = light.planes, log_uniform(rng, 0.03, 0.5)
    noise = _uniform(rng, clean.shape) if rng.random() < 0.4 else _gaussian(rng, clean.shape, 0.1)
    noisy = clean * (1 + relative_sigma * noise)
    return Shot(clean, noisy, "multiplicative")


def speckle(rng: Generator, light: Light) -> Shot:
    """Add the speckle of radar, ultrasound or coherent light, as intensity, amplitude or decibels."""
    clean, looks = light.planes, int(rng.choice([1, 1, 1, 1, 2, 3, 4, 4, 6, 9, 16, 30, 64]))
    is_oversampled = looks <= 4 and rng.random() < 0.55
    if is_oversampled:
        widths = log_uniform(rng, 0.4, 1.1) * np.exp(rng.normal(0, rng.choice([0.05, 0.45]), 2))
        waves = ndimage.gaussian_filter(rng.standard_normal((2 * looks, *clean.shape), np.float32), (0, 0, *widths))
        factor = np.mean(waves**2, axis=0) / np.mean(waves**2)
    else:
        factor = rng.gamma(looks, 1 / looks, clean.shape)
    logs = np.log(factor + 1e-9)
    logs -= logs.mean()
    law = weighted_choice(rng, {"gamma": 0.55, "nakagami": 0.25, "log_gamma": 0.2})  # intensity, amplitude, decibels
    if law == "log_gamma":
        scale = log_uniform(rng, 8, 40)
        return Shot(clean, clean + scale * logs, law)
    if law == "nakagami":
        factor = np.sqrt(factor) / np.sqrt(factor).mean()
    elif rng.random() < 0.3:  # Intensities span more decades than a photograph's values.
        clean = clean**2 / 255
    return Shot(clean, clean * factor, law)


def magnitude(rng: Generator, light: Light) -> Shot:
    """Take the magnitude of a noisy complex image, as MRI does. Only in air does this differ from additive noise."""
    clean, sigma = light.planes, min(max(light.sigma, 2), 35)
    if light.name != "body":
        offsets = np.indices(clean.shape[1:]) / len(clean[0]) - rng.normal(0.5, 0.05, (2, 1, 1))
        clean = clean * (np.hypot(*offsets) < rng.uniform(0.25, 0.55))
    noise = _gaussian(rng, (1, *clean.shape[1:]), 0.3)
    # Shifted and reversed copies of one plane give each channel a real and an imaginary part with the same spectrum.
    copies = np.stack([np.roll(noise[0], 17 * index, (0, 1)) for index in range(2 * len(clean))])
    real, imaginary = copies[::2], copies[1::2, ::-1, ::-1]
    level = _maybe_level_map(rng, clean.shape[1], 0.2)
    local_sigma = sigma if level is None else sigma * level
    noisy = np.hypot(clean + local_sigma * real, local_sigma * imaginary)
    return Shot(clean, noisy, "rician", level)


def any_curve(rng: Generator, light: Light) -> Shot:
    """Add noise whose strength is a smooth function of the brightness, as in a tomograph or after a tone curve."""
    clean, count = light.planes, int(rng.integers(2, 6))
    knots = np.linspace(clean[:, ::4, ::4].min(), np.quantile(clean[:, ::4, ::4], 0.995) + 1e-3, 64)
    polyline = np.interp(np.arange(64), np.linspace(0, 63, count), rng.normal(0, 0.6, count))
    logs = ndimage.gaussian_filter1d(polyline, 4)
    noise = _gaussian(rng, clean.shape, 0.55)
    deviation = light.sigma * np.exp(np.interp(clean, knots, logs - logs.mean()))
    level = _maybe_level_map(rng, clean.shape[1], 0.12)
    noisy = clean + deviation * noise * (1 if level is None else level)
    return Shot(clean, noisy, None, level)


def compressed(rng: Generator, light: Light) -> Shot:
    """Add noise and save as JPEG. Sometimes the grid of blocks is shifted, as it is by cropping."""
    clean, sigma = np.minimum(light.planes, 255), log_uniform(rng, 3, 45)
    deviation = sigma * (np.sqrt(clean / clean.mean() + 0.02) if rng.random() < 0.25 else 1)
    shift = rng.integers(8, size=2) * rng.integers(2)
    noisy = np.roll(clean + deviation * rng.standard_normal(clean.shape), shift, (1, 2))
    return Shot(clean, np.roll(through_jpeg(rng, noisy, 55), -shift, (1, 2)), None, is_final=True)


def camera(rng: Generator, light: Light) -> Shot:
    channels = len(light.planes)
    scene = np.minimum(light.planes, 300) * np.ones((3, 1, 1))
    if channels == 1 and rng.random() < _ONE_COLOUR_CHANCE:
        (clean, noisy), colour = shoot(rng, scene, finishing_chance=0), rng.integers(3, size=1)
        return Shot(clean[colour], noisy[colour], None, is_final=True)
    clean, noisy = shoot(rng, scene)
    noisy = noisy if channels == 3 else np.rint(with_channels(noisy, channels))
    return Shot(with_channels(clean, channels), noisy, None, is_final=True)


def coloured(rng: Generator, light: Light) -> Shot:
    """Add noise that the channels share, that only some have, or that has blotches of colour."""
    clean, choice = light.planes, rng.random()
    noise = _gaussian(rng, clean.shape, 0.2)
    if choice < 0.35:
        noise = noise[:1] + rng.choice([0, 0, rng.uniform(0.1, 1)]) * rng.standard_normal(clean.shape)
    elif choice < 0.6:
        noise = noise * rng.permutation([1, rng.choice([0, 0, 0.3, 1]), rng.choice([0, 0, 0.2])])[:, None, None]
    elif choice < 0.8:
        noise = np.tensordot(0.6 * np.eye(3) + rng.normal(0, 0.45, (3, 3)), noise, 1)
    else:
        blotches = ndimage.gaussian_filter(rng.standard_normal(clean.shape), (0, *[log_uniform(rng, 1, 3.5)] * 2))
        blotches -= blotches.mean(axis=0)
        noise = 0.7 * (noise + log_uniform(rng, 0.5, 2.5) * blotches / blotches.std())
    exponent = rng.choice([0, 0, 0, 0.5])
    noisy = clean + max(light.sigma, 2.5) * noise * (clean / (clean.mean() + 1) + 0.01) ** exponent
    return Shot(clean, noisy, "poisson" if exponent else "additive")


def render(rng: Generator, light: Light) -> Shot:
    """Multiply all channels by one skewed factor, as the few paths of a ray tracer do. It may differ by object."""
    clean, side = light.planes, light.planes.shape[1]
    if rng.random() < 0.2:  # With so few paths, some pixels find no light at all and stay black.
        paths = log_uniform(rng, 1, 8)
        return Shot(clean, clean * rng.gamma(4.0 * rng.poisson(paths, (side, side))) / (4 * paths), None)
    looks = log_uniform(rng, 2, 300)
    factor = rng.gamma(looks, 1 / looks, (side, side)) - 1
    if len(clean) == 3 and rng.random() < 0.4:
        factor = factor + rng.uniform(0.1, 0.8) * (rng.gamma(looks, 1 / looks, clean.shape) - 1)
    level = uneven_level(rng, side) ** rng.uniform(1, 2) if rng.random() < 0.35 else None
    return Shot(clean, clean * np.maximum(1 + factor * (1 if level is None else level), 0), "gamma", level=level)


Instrument = Callable[[Generator, Light], Shot]
