"""From a description of the noise to the covariances that BM3D's shrinkage needs."""

from typing import NamedTuple

import numpy as np

from ..._core import Array, aligned_copy
from ..._kernels import bm3d_stage as kernel
from ..._noise.spectrum import BLOCK_SIDE, LAGS, basis_overlaps


def coefficient_covariances(autocovariance: Array, matrix: Array) -> Array:
    """(channel, y, x, u, v): the covariance of coefficient (u, v) between two patches (y, x) apart."""
    is_white = np.count_nonzero(autocovariance) == np.count_nonzero(autocovariance[:, BLOCK_SIDE - 1, BLOCK_SIDE - 1])
    reach = BLOCK_SIDE - 1 if is_white else BLOCK_SIDE + 3
    lag = np.arange(-reach, reach + 1)[:, None] - LAGS
    weights = np.where(
        abs(lag) < BLOCK_SIDE, basis_overlaps(matrix)[:, np.clip(lag + BLOCK_SIDE - 1, 0, 2 * BLOCK_SIDE - 2)], 0
    )
    return (weights[:, None] @ autocovariance[:, None, None] @ weights.swapaxes(1, 2)).transpose(0, 3, 4, 1, 2)


class NoiseTables(NamedTuple):
    """As the kernel's ``Noise`` describes them."""

    variances: Array
    correlations: Array
    reach: int


def noise_tables(autocovariance: Array, matrix: Array, strength: float) -> NoiseTables:
    """For a transform whose rows need not have norm 1. ``strength`` multiplies the variances."""
    norms = np.linalg.norm(matrix, axis=1)
    table = coefficient_covariances(autocovariance, matrix / norms[:, None]).swapaxes(3, 4)
    channels, reach = len(table), table.shape[1] // 2
    own = table[:, reach, reach]
    own = np.maximum(own, 1e-4 * max(own.max(), 1e-4))  # a coefficient without noise would get all the weight
    rounded = np.rint(kernel.WHOLE_CORRELATION * np.clip(table / own[:, None, None], -1, 1)).astype(np.int16)
    falling, rising = (rounded[:, reach:, reach::step].reshape(channels, -1, BLOCK_SIDE**2) for step in (1, -1))
    quadrants = [falling] if np.array_equal(falling, rising) else [falling, rising]
    variances = aligned_copy(strength * own * np.outer(norms, norms) ** 2, np.float32)
    return NoiseTables(variances, aligned_copy(np.hstack([*quadrants, 0 * falling[:, :1]]), np.int16), reach)
