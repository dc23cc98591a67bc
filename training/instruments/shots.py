"""Simulated instruments. Each turns light into a noisy picture, and says what the truth is."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from imnoise._core import Array
from imnoise._noise.spectrum import opponent_matrix

from ..scenes.drawn import log_uniform
from ..scenes.light import Light
from ..scenes.photographs import with_channels
from .camera import shoot, through_jpeg
from .noises import correlated_noise, level_by_place, uneven_level

_CORRELATED = 0.35


@dataclass
class Shot:
    clean: Array
    seen: Array
    law: str | None  # None if it follows no formula, and must be measured from seen - clean
    deviation: Callable[[Array], Array] | None = None  # of (channel, 1, level), before any clipping
    noise: Array | None = None  # once evened out, with a variance of 1; None if that is white
    level: Array | None = None  # the factor on the deviation by place
    is_final: bool = False  # already rounded and clipped


def _gaussian(rng: Generator, shape: tuple[int, ...], correlated: float = _CORRELATED) -> tuple[Array, bool]:
    """Noise of variance 1 in each channel, and whether it is correlated."""
    if rng.random() >= correlated:
        return rng.standard_normal(shape, np.float32), False
    noise = np.tensordot(opponent_matrix(shape[0]).T, correlated_noise(rng, *shape[:2])[0], 1)
    return noise / noise.std(axis=(1, 2), keepdims=True), True


def _uniform(rng: Generator, shape: tuple[int, ...]) -> Array:
    return rng.uniform(-(3**0.5), 3**0.5, shape)


def _by_channel(rng: Generator, value: float, channels: int) -> Array:
    return value * np.exp(rng.uniform(-0.6, 0.6, (channels, 1, 1)) * (rng.random() < 0.25))


def _maybe_by_place(rng: Generator, side: int, share: float) -> Array | None:
    return level_by_place(rng, side) if rng.random() < share else None


def noiseless(rng: Generator, light: Light) -> Shot:
    return Shot(light.planes, light.planes, "none", np.zeros_like)


def additive(rng: Generator, light: Light) -> Shot:
    clean, sigma = light.planes, _by_channel(rng, light.sigma, len(light.planes))
    noise, is_correlated = (_uniform(rng, clean.shape), False) if rng.random() < 0.15 else _gaussian(rng, clean.shape)
    level = _maybe_by_place(rng, clean.shape[1], 0.22)
    seen = clean + sigma * noise * (1 if level is None else level)
    return Shot(clean, seen, "additive", lambda x: sigma + 0 * x, noise if is_correlated else None, level)


def photons(rng: Generator, light: Light) -> Shot:
    """Counted, or through a multiplier whose gain varies, or resampled; and perhaps with read noise and an offset."""
    clean, typical = light.planes, max(float(light.planes.mean()), 1e-3)
    gain = _by_channel(rng, typical / log_uniform(rng, 0.05, 5) if rng.random() < 0.2 else light.sigma**2 / typical, 1)
    gain = np.clip(gain, typical * 1e-6, typical * 20) * _by_channel(rng, 1, len(clean))
    counts, excess = rng.poisson(clean / gain).astype(np.float64), 1.0
    if rng.random() < 0.2:
        shape = rng.uniform(1, 5)
        counts, excess = rng.gamma(counts * shape) / shape, 1 + 1 / shape
    read = rng.choice([0, log_uniform(rng, 0.1, 1.5)]) * np.sqrt(gain * typical) * rng.choice([0.3, 1])
    error = gain * counts - clean + read * rng.standard_normal(clean.shape, np.float32)

    def deviation(x: Array) -> Array:
        return np.sqrt(excess * gain * np.maximum(x - offset, 0) + read**2 + (0.1 * gain) ** 2)

    offset = typical * log_uniform(rng, 0.03, 10) if rng.random() < 0.3 else 0
    noise, level = None, _maybe_by_place(rng, clean.shape[1], 0.06)
    if rng.random() < 0.25:  # a slow amplifier smears along the line, and resampling both ways
        widths = (0, *(rng.uniform(0.35, 1.1) * np.array([(0, 1), (1, 1), (1, 0)])[rng.choice(3, p=[0.45, 0.45, 0.1])]))
        smeared = ndimage.gaussian_filter(error, widths)
        error = smeared * (error.std() / (smeared.std() + 1e-30))
        noise = error / deviation(clean + offset)
    seen = clean + offset + error * (1 if level is None else level)
    return Shot(clean + offset, seen, "poisson", deviation, noise, level, is_final=bool(gain.max() > 30))


def multiplicative(rng: Generator, light: Light) -> Shot:
    clean, relative = light.planes, log_uniform(rng, 0.03, 0.5)
    noise, is_correlated = (
        (_uniform(rng, clean.shape), False) if rng.random() < 0.4 else _gaussian(rng, clean.shape, 0.1)
    )
    seen = clean * (1 + relative * noise)
    return Shot(clean, seen, "multiplicative", lambda x: relative * np.abs(x), noise if is_correlated else None)


def speckle(rng: Generator, light: Light) -> Shot:
    """Radar, ultrasound or coherent light, as intensity, amplitude or decibels."""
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
    noise, form = logs / logs.std() if is_oversampled else None, rng.choice(3, p=[0.55, 0.25, 0.2])
    if form == 2:
        scale = log_uniform(rng, 8, 40)
        sigma = scale * logs.std()
        return Shot(clean, clean + scale * logs, "log_gamma", lambda x: sigma + 0 * x, noise)
    if form == 1:
        factor = np.sqrt(factor) / np.sqrt(factor).mean()
    elif rng.random() < 0.3:  # intensities span more decades than a photograph's values
        clean = clean**2 / 255
    relative = factor.std()
    return Shot(clean, clean * factor, "nakagami" if form else "gamma", lambda x: relative * np.abs(x), noise)


def magnitude(rng: Generator, light: Light) -> Shot:
    """That of a complex image, as in MRI. Only where there is air does it differ from additive noise."""
    clean, sigma = light.planes, min(max(light.sigma, 2), 35)
    if light.name != "body":
        offsets = np.indices(clean.shape[1:]) / len(clean[0]) - rng.normal(0.5, 0.05, (2, 1, 1))
        clean = clean * (np.hypot(*offsets) < rng.uniform(0.25, 0.55))
    noise, is_correlated = _gaussian(rng, (1, *clean.shape[1:]), 0.3)
    # The other part of the signal has the same spectrum.
    parts = [
        np.stack([np.roll(noise[0], 17 * (2 * c + k), (0, 1))[:: 1 - 2 * k, :: 1 - 2 * k] for c in range(len(clean))])
        for k in (0, 1)
    ]
    level = _maybe_by_place(rng, clean.shape[1], 0.2)
    local = sigma * (1 if level is None else level)
    seen = np.hypot(clean + local * parts[0], local * parts[1])
    return Shot(clean, seen, "rician", lambda x: sigma + 0 * x, parts[0] if is_correlated else None, level)


def any_curve(rng: Generator, light: Light) -> Shot:
    """Noise whose strength is some smooth function of the brightness, as in a tomograph or after a tone curve."""
    clean, count = light.planes, int(rng.integers(2, 6))
    knots = np.linspace(clean[:, ::4, ::4].min(), np.quantile(clean[:, ::4, ::4], 0.995) + 1e-3, 64)
    logs = ndimage.gaussian_filter1d(np.interp(np.arange(64), np.linspace(0, 63, count), rng.normal(0, 0.6, count)), 4)
    noise, is_correlated = _gaussian(rng, clean.shape, 0.55)

    def deviation(x: Array) -> Array:
        return light.sigma * np.exp(np.interp(x, knots, logs - logs.mean()))

    level = _maybe_by_place(rng, clean.shape[1], 0.12)
    seen = clean + deviation(clean) * noise * (1 if level is None else level)
    return Shot(clean, seen, None, deviation, noise if is_correlated else None, level)


def compressed(rng: Generator, light: Light) -> Shot:
    """A noisy picture that was saved as JPEG, and perhaps cropped."""
    clean, sigma = np.minimum(light.planes, 255), log_uniform(rng, 3, 45)
    deviation = sigma * (np.sqrt(clean / clean.mean() + 0.02) if rng.random() < 0.25 else 1)
    shift = rng.integers(8, size=2) * rng.integers(2)
    noisy = np.roll(clean + deviation * rng.standard_normal(clean.shape), shift, (1, 2))
    return Shot(clean, np.roll(through_jpeg(rng, noisy, 55), -shift, (1, 2)), None, is_final=True)


def camera(rng: Generator, light: Light) -> Shot:
    channels = len(light.planes)
    clean, seen = shoot(rng, np.minimum(light.planes, 300) * np.ones((3, 1, 1)))
    seen = seen if channels == 3 else np.rint(with_channels(seen, channels))
    return Shot(with_channels(clean, channels), seen, None, is_final=True)


def coloured(rng: Generator, light: Light) -> Shot:
    """Add noise that the channels share, that only some have, or that has blotches of colour."""
    clean, choice = light.planes, rng.random()
    noise = _gaussian(rng, clean.shape, 0.2)[0]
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
    power = rng.choice([0, 0, 0, 0.5])
    seen = clean + max(light.sigma, 2.5) * noise * (clean / (clean.mean() + 1) + 0.01) ** power
    return Shot(clean, seen, "poisson" if power else "additive")


def render(rng: Generator, light: Light) -> Shot:
    """Multiply all channels by one skewed factor, as the few paths of a ray tracer do. It may differ by object."""
    clean, side = light.planes, light.planes.shape[1]
    looks = log_uniform(rng, 2, 300)
    factor = rng.gamma(looks, 1 / looks, (side, side)) - 1
    if len(clean) == 3 and rng.random() < 0.4:
        factor = factor + rng.uniform(0.1, 0.8) * (rng.gamma(looks, 1 / looks, clean.shape) - 1)
    level = uneven_level(rng, side) ** rng.uniform(1, 2) if rng.random() < 0.35 else None
    return Shot(clean, clean * np.maximum(1 + factor * (1 if level is None else level), 0), "gamma", level=level)


Instrument = Callable[[Generator, Light], Shot]
# With the share of each among grey pictures, and among colour ones.
INSTRUMENTS: dict[Instrument, tuple[float, float]] = {
    noiseless: (0.1, 0.11),
    additive: (0.25, 0.16),
    photons: (0.22, 0.11),
    multiplicative: (0.08, 0.04),
    speckle: (0.15, 0.03),
    magnitude: (0.05, 0),
    any_curve: (0.06, 0.02),
    compressed: (0.05, 0.1),
    camera: (0.04, 0.43),
}
