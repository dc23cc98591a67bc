"""A simulated X-ray tomograph. Its noise is faint beside bone and air, but not beside the detail of tissue."""

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage

from imnoise._core import Array

from ..scenes.drawn import log_uniform, smooth_field
from ..scenes.light import Light
from .shots import Shot

_WATER, _LUNG = 110, 15  # Air is 0, and dense bone is 255.


def tomograph(rng: Generator, light: Light) -> Shot:
    """Show the scene as the soft tissue of a body, with bones and gas. The noise is strongest in its middle."""
    side = light.planes.shape[1]
    y, x = np.indices((side, side)) / side - rng.normal(0.5, 0.04, (2, 1, 1))
    radius = np.hypot(y / rng.uniform(0.25, 0.6), x / rng.uniform(0.3, 0.6)) + 0.04 * smooth_field(rng, side, 4)
    organs = 6 * np.tanh(4 * smooth_field(rng, side, int(rng.integers(3, 12))))
    tissue = _WATER + organs + log_uniform(rng, 0.02, 0.25) * (light.planes[0] - light.planes[0].mean())
    inclusions = smooth_field(rng, side, int(rng.integers(4, 16)))
    tissue[inclusions > rng.uniform(1.1, 2.2)] = rng.uniform(150, 255)
    tissue[inclusions < -rng.uniform(0.8, 2.2)] = _LUNG
    clean = ndimage.gaussian_filter(tissue * (radius < 1), rng.uniform(0.5, 1.2))[None]

    floor = rng.uniform(0.25, 0.8)
    level = floor + (1 - floor) * np.exp(-(radius**2) * rng.uniform(0.7, 2))
    noisy = clean + log_uniform(rng, 1.2, 9) * level * _back_projected_noise(rng, side)
    if rng.random() < 0.6:  # Files often hold nothing below air.
        noisy = np.maximum(noisy, 0)
    return Shot(clean, noisy, None, level=level)


def _back_projected_noise(rng: Generator, side: int) -> Array:
    """Return noise of variance 1 with the spectrum of a smoothed ramp filter, which is stronger across the body."""
    fy, fx = np.meshgrid(*[fft.fftfreq(side)] * 2, indexing="ij")
    frequency = np.hypot(fy, fx)
    streaks = np.exp(rng.uniform(0, 1.2) * np.cos(2 * np.arctan2(fx, fy) + rng.normal(0, 0.5)))
    power = frequency * np.exp(-((frequency / rng.uniform(0.12, 0.4)) ** 2)) * streaks
    noise = fft.ifft2(fft.fft2(rng.standard_normal((side, side))) * np.sqrt(power)).real
    return noise / noise.std()
