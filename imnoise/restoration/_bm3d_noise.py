"""From a description of the noise to the covariances that BM3D's shrinkage needs."""

from typing import NamedTuple

import numpy as np

from .._core.arrays import Array, aligned_copy
from .._kernels import bm3d_stage as kernel
from ..identify._blocks import DCT, SIDE

LAGS = np.arange(1 - SIDE, SIDE)  # an autocovariance is kept for these, along each axis
WHITE = np.outer(LAGS == 0, LAGS == 0)[None].astype(np.float64)


def _overlaps(matrix: Array) -> Array:
    """The autocorrelation of each basis function."""
    return np.array([np.correlate(row, row, "full") for row in matrix])


def autocovariance_from_variances(variances: Array) -> Array:
    """The one autocovariance, even along both axes, that gives the 8x8 DCT these (channel, 8, 8) variances."""
    folded = _overlaps(DCT)[:, SIDE - 1 :] * np.where(np.arange(SIDE), 2, 1)
    unfold = np.linalg.inv(folded)[np.abs(LAGS)]
    return unfold @ variances @ unfold.T


def autocovariance_from_spectrum(spectra: Array) -> Array:
    """From (channel, height, width) power spectra in the order of the FFT, each with the variance for its mean."""
    height, width = spectra.shape[1:]
    rows, columns = (
        np.exp(2j * np.pi * np.outer(LAGS, np.fft.fftfreq(n))) * (2 * abs(LAGS[:, None]) < n) for n in (height, width)
    )
    return (rows @ (spectra @ columns.real.T + 1j * (spectra @ columns.imag.T))).real / (height * width)


def coefficient_covariances(autocovariance: Array, matrix: Array) -> Array:
    """(channel, y, x, u, v): the covariance of coefficient (u, v) between two patches (y, x) apart."""
    is_white = np.count_nonzero(autocovariance) == np.count_nonzero(autocovariance[:, SIDE - 1, SIDE - 1])
    reach = SIDE - 1 if is_white else SIDE + 3
    lag = np.arange(-reach, reach + 1)[:, None] - LAGS
    weights = np.where(abs(lag) < SIDE, _overlaps(matrix)[:, np.clip(lag + SIDE - 1, 0, 2 * SIDE - 2)], 0)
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
    falling, rising = (rounded[:, reach:, reach::step].reshape(channels, -1, SIDE**2) for step in (1, -1))
    quadrants = [falling] if np.array_equal(falling, rising) else [falling, rising]
    variances = aligned_copy(strength * own * np.outer(norms, norms) ** 2, np.float32)
    return NoiseTables(variances, aligned_copy(np.hstack([*quadrants, 0 * falling[:, :1]]), np.int16), reach)
