"""A simulated X-ray tomograph. Its noise is faint beside bone and air, but not beside the detail of tissue."""

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage

from imnoise._core import Array

from ..scenes.drawn import log_uniform, smooth_field
from ..scenes.light import Light
from .shots import Shot

_WATER, _LUNG = 110, 15  # Air is 0, and dense bone is 255.
_VIEWS = 8  # The rays are taken in so many fans of nearly one direction.


def tomograph(rng: Generator, light: Light) -> Shot:
    """Show the scene as the soft tissue of an oval body, with fat, bones and gas."""
    side = light.planes.shape[1]
    y, x = np.indices((side, side)) / side - rng.normal(0.5, 0.07, (2, 1, 1))
    half_height, half_width = rng.uniform(0.2, 0.6), rng.uniform(0.3, 0.6)
    radius = np.hypot(y / half_height, x / half_width) + 0.04 * smooth_field(rng, side, 4)
    organs = rng.uniform(2, 9) * np.tanh(rng.uniform(2, 8) * smooth_field(rng, side, int(rng.integers(3, 20))))
    tissue = _WATER + organs + log_uniform(rng, 0.02, 0.2) * (light.planes[0] - light.planes[0].mean())
    inclusions = smooth_field(rng, side, int(rng.integers(4, 16)))
    is_bone = inclusions > rng.uniform(0.9, 2.2)
    tissue[is_bone] = rng.uniform(150, 255)
    tissue[is_bone & (inclusions > rng.uniform(1.3, 3))] = rng.uniform(115, 150)  # This is the marrow.
    tissue[inclusions < -rng.uniform(0.8, 2.6)] = _LUNG
    air = rng.choice([0, 2.6])  # Files often begin at -1024 Hounsfield units, a little below air.
    clean = air + ndimage.gaussian_filter(tissue * (radius < 1), rng.uniform(0.5, 1.2))[None]

    noise, level = _back_projected_noise(rng, y, x, half_height, half_width)
    noisy = clean + log_uniform(rng, 1.2, 9) * noise
    if rng.random() < 0.6:
        noisy = np.maximum(noisy, 0)
    return Shot(clean, noisy, None, level=level)


def _back_projected_noise(
    rng: Generator, y: Array, x: Array, half_height: float, half_width: float
) -> tuple[Array, Array]:
    """Return the noise at these offsets from the body's middle, and its deviation there, which is at most 1.

    A ray's variance grows exponentially with its path through the body. So the noise is strongest in the middle, and
    its streaks turn with the place. Its spectrum is that of a smoothed ramp filter.
    """
    fy, fx = np.meshgrid(fft.fftfreq(len(y)), fft.rfftfreq(len(y)), indexing="ij")
    frequency, direction = np.hypot(fy, fx), np.arctan2(fy, fx)
    ramp = frequency * np.exp(-((frequency / rng.uniform(0.12, 0.45)) ** 2))
    attenuation = rng.uniform(1, 5) / max(half_height, half_width)
    white = fft.rfft2(rng.standard_normal(y.shape))
    noise, variance = np.zeros((2, *y.shape))
    for angle in np.pi * np.arange(_VIEWS) / _VIEWS:
        extent = np.hypot(half_width * np.cos(angle), half_height * np.sin(angle))
        offsets = (x * np.cos(angle) + y * np.sin(angle)) / extent
        half_paths = half_height * half_width / extent * np.sqrt(np.maximum(1 - offsets**2, 0))
        in_fan = (direction - angle + np.pi / (2 * _VIEWS)) % np.pi < np.pi / _VIEWS
        streaks = fft.irfft2(white * np.sqrt(ramp) * in_fan, y.shape)
        noise += streaks * np.exp(attenuation * half_paths / 2)
        variance += streaks.var() * np.exp(attenuation * half_paths)
    return noise / np.sqrt(variance.max()), np.sqrt(variance / variance.max())
