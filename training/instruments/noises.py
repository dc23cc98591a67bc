"""Gaussian noise with a known spectrum, and maps of how its level varies across a picture."""

import numpy as np
from numpy.random import Generator
from scipy import fft

from imnoise._core import Array
from imnoise._noise.spectrum import LAGS

from ..scenes.drawn import log_uniform, smooth_field


def _draw_spectrum(rng: Generator, side: int) -> Array:
    """Return a power spectrum of mean 1, for blurred, streaked, sharpened or resampled noise plus some white noise."""
    fy, fx = np.meshgrid(*[2 * np.pi * fft.fftfreq(side)] * 2, indexing="ij")
    angle = rng.uniform(0, np.pi) if rng.random() < 0.15 else 0
    widths = np.full(2, log_uniform(rng, 0.35, 1.8)) if rng.random() < 0.6 else np.exp(rng.uniform(-2, 1, 2))
    along, across = fy * np.cos(angle) + fx * np.sin(angle), fx * np.cos(angle) - fy * np.sin(angle)
    squared_radius = (widths[0] * along) ** 2 + (widths[1] * across) ** 2
    power = np.exp(-squared_radius) if rng.random() < 0.6 else (1 + squared_radius) ** -rng.uniform(0.7, 2.5)
    if rng.random() < 0.25:  # This imitates a tomograph's ramp filter, or sharpening.
        power = power * (0.05 + np.hypot(fy, fx)) ** rng.uniform(0.5, 2)
    power = power / power.mean()
    if rng.random() < 0.25:  # Noise from two sources has two scales.
        blotches = 1 / (1 + log_uniform(rng, 1.5, 4) ** 2 * (fy**2 + fx**2))
        power = power + rng.uniform(0.3, 2) * power.max() * blotches
    power = power / power.mean() + log_uniform(rng, 1e-3, 1)
    return power / power.mean()


def correlated_noise(rng: Generator, channels: int, side: int) -> tuple[Array, Array]:
    """Return noise in the opponent space, with a mean variance of 1, and its autocovariance."""
    powers = [_draw_spectrum(rng, side)] * channels
    if channels > 1 and rng.random() < 0.6:  # After demosaicing, the chroma has a different spectrum.
        chroma = (_draw_spectrum(rng, side) if rng.random() < 0.7 else powers[0]) * log_uniform(rng, 0.03, 2)
        powers[1:] = [chroma * log_uniform(rng, 0.6, 1.6) for _ in powers[1:]]
    power = np.array(powers) / np.mean(powers)
    noise = fft.ifft2(fft.fft2(rng.standard_normal(power.shape)) * np.sqrt(power)).real
    return noise, fft.ifft2(power).real[:, LAGS[:, None], LAGS]


def uneven_level(rng: Generator, side: int) -> Array:
    """Return a map of the noise's deviation that drifts, or sometimes jumps as it does between amplifiers."""
    field = smooth_field(rng, side, int(rng.integers(1, 5)))
    return np.exp(rng.uniform(0.1, 0.6) * (np.sign(field) if rng.random() < 0.25 else field))


def level_by_place(rng: Generator, side: int) -> Array:
    """Return a map of the noise's deviation, with a geometric mean of 1.

    It either drifts, or forms a bowl like that from vignetting or from the coils of a scanner.
    """
    if rng.random() < 0.5:
        logs = rng.uniform(0.15, 0.6) * smooth_field(rng, side, int(rng.integers(1, 4)))
    else:
        offsets = np.indices((side, side)) / side - rng.normal(0.5, rng.choice([0.01, 0.25]), (2, 1, 1))
        logs = rng.choice([1, 1, -1]) * np.log1p(log_uniform(rng, 1.5, 14) * (offsets**2).sum(axis=0))
    return np.exp(logs - logs.mean())
