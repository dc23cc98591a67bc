"""The network's inputs other than the pixels. Training uses these same functions."""

import numpy as np

from ..._core import Array, Image
from ..._noise.spectrum import WHITE_AUTOCOVARIANCE, pixel_deviation, variances_from_autocovariance
from .._bm3d import BM3D_ENGINES
from ..engine import GaussianNoise

# The 8 frequencies of the DCT along each axis are averaged into 5 bands.
_BAND_OF_FREQUENCY = np.array([0, 1, 2, 2, 3, 3, 4, 4])
_BANDS = 5
_POOLING = (np.arange(_BANDS)[:, None] == _BAND_OF_FREQUENCY) / np.bincount(_BAND_OF_FREQUENCY)[:, None]
_LEAST_VARIANCE = 0.01  # relative to a pixel's variance; a band with less counts as free of noise


def condition_length(channels: int) -> int:
    return _BANDS**2 * channels + 2


def noise_condition(autocovariance: Array, channels: int, with_pilot: bool, is_measured: bool) -> Array:
    """Return the vector that describes the noise to the network.

    It holds the log variance in 5x5 bands of each opponent channel, which is 0 for white noise, and then the two flags.
    """
    bands = np.broadcast_to(
        _POOLING @ variances_from_autocovariance(autocovariance) @ _POOLING.T, (channels, _BANDS, _BANDS)
    )
    spectrum = np.log((np.maximum(bands, 0) + _LEAST_VARIANCE) / (1 + _LEAST_VARIANCE)) / 4
    return np.append(spectrum, [1 if with_pilot else -1, is_measured])


def with_unit_variance(noise: GaussianNoise) -> GaussianNoise:
    """Return the same noise, with its strength all in the sigmas and an autocovariance that is never None."""
    if noise.autocovariance is None:
        return noise._replace(autocovariance=WHITE_AUTOCOVARIANCE)
    deviation = pixel_deviation(noise.autocovariance)
    return noise._replace(sigmas=noise.sigmas * deviation, autocovariance=noise.autocovariance / deviation**2)


def bm3d_pilot(image: Image, noise: GaussianNoise, workers: int) -> Image:
    """Return fast BM3D's unrounded result, which finds the repeated patterns that a small network cannot."""
    return BM3D_ENGINES["fast"].run(image.as_floats(), noise, workers)
