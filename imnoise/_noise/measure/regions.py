"""Measure Lee's directional regions of the 5x5 window."""

import numpy as np

from ..._core import Array
from ..._kernels import regions

_Y, _X = np.mgrid[-2:3, -2:3]
# The central 3x3, and the eight half-windows, each with its dividing line (Lee 1981).
MASKS = np.array(
    [np.maximum(abs(_Y), abs(_X)) <= 1] + [y * _Y + x * _X >= 0 for y in (-1, 0, 1) for x in (-1, 0, 1) if y or x]
)


def homogeneous_statistics(pixels: Array, unit: float, workers: int) -> tuple[Array, Array]:
    """Return the mean and variance of the region of least variance around each pixel.

    ``pixels`` is (channel, z, y, x), and the variance is in ``unit**2``.
    """
    means, variances = np.empty((2, *pixels.shape))
    regions.most_homogeneous(pixels, MASKS, 1 / unit, means, variances, workers)
    return means, variances
