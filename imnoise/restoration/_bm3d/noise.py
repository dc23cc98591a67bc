"""The covariances of the noise in transform coefficients, which BM3D's shrinkage needs."""

from typing import NamedTuple

import numpy as np

from ..._core import Array, aligned_copy
from ..._kernels import bm3d_stage as kernel
from ..._noise.spectrum import BLOCK_SIDE, LAGS, basis_overlaps

_LEAST_VARIANCE = 1e-4  # relative to the greatest; a coefficient without noise would get all the weight


def coefficient_covariances(autocovariance: Array, matrix: Array) -> Array:
    """Return the covariance of coefficient (u, v) between two patches (y, x) apart, as (channel, y, x, u, v)."""
    is_white = np.count_nonzero(autocovariance) == np.count_nonzero(autocovariance[:, BLOCK_SIDE - 1, BLOCK_SIDE - 1])
    reach = BLOCK_SIDE - 1 if is_white else BLOCK_SIDE + 3
    lag = np.arange(-reach, reach + 1)[:, None] - LAGS
    overlaps = basis_overlaps(matrix)[:, np.clip(lag + BLOCK_SIDE - 1, 0, 2 * BLOCK_SIDE - 2)]
    weights = np.where(abs(lag) < BLOCK_SIDE, overlaps, 0)
    return (weights[:, None] @ autocovariance[:, None, None] @ weights.swapaxes(1, 2)).transpose(0, 3, 4, 1, 2)


class NoiseTables(NamedTuple):
    """The fields of the kernel's ``Noise``, which ``_kernels/bm3d/layout.pxd`` describes."""

    variances: Array
    correlations: Array
    reach: int


def noise_tables(autocovariance: Array, matrix: Array, strength: float) -> NoiseTables:
    """Build the tables for a transform whose rows need not have norm 1. ``strength`` multiplies the variances."""
    norms = np.linalg.norm(matrix, axis=1)
    table = coefficient_covariances(autocovariance, matrix / norms[:, None]).swapaxes(3, 4)
    channels, reach = len(table), table.shape[1] // 2
    variances = table[:, reach, reach]
    variances = np.maximum(variances, _LEAST_VARIANCE * max(variances.max(), _LEAST_VARIANCE))
    rounded = np.rint(kernel.WHOLE_CORRELATION * np.clip(table / variances[:, None, None], -1, 1)).astype(np.int16)
    down_right = rounded[:, reach:, reach:].reshape(channels, -1, BLOCK_SIDE**2)
    down_left = rounded[:, reach:, reach::-1].reshape(channels, -1, BLOCK_SIDE**2)
    quadrants = [down_right] if np.array_equal(down_right, down_left) else [down_right, down_left]
    correlations = np.hstack([*quadrants, np.zeros_like(down_right[:, :1])])
    scaled_variances = strength * variances * np.outer(norms, norms) ** 2
    return NoiseTables(aligned_copy(scaled_variances, np.float32), aligned_copy(correlations, np.int16), reach)
