"""From a description of the noise to the covariances that BM3D's shrinkage needs."""

from functools import cache

import numpy as np

from .._core.arrays import Array
from ..identify._blocks import DCT, SIDE

LAGS = np.arange(1 - SIDE, SIDE)  # an autocovariance is kept for these, along each axis
WHITE = np.outer(LAGS == 0, LAGS == 0)[None].astype(np.float64)


@cache
def biorthogonal_matrix() -> Array:
    """Three periodic levels of the bior1.5 wavelet, with rows of norm 1."""
    low = np.array([3, -3, -22, 22, 128, 128, 22, -22, -3, 3])
    details: list[Array] = []
    approximation = np.eye(SIDE)
    while len(approximation) > 1:
        details.insert(0, approximation[::2] - approximation[1::2])
        approximation = np.sum([tap * np.roll(approximation, 4 - k, 0)[::2] for k, tap in enumerate(low)], axis=0)
    matrix = np.vstack([approximation, *details])
    return matrix / np.linalg.norm(matrix, axis=1, keepdims=True)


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
    table = (weights[:, None] @ autocovariance[:, None, None] @ weights.swapaxes(1, 2)).transpose(0, 3, 4, 1, 2)
    own = table[:, reach, reach]
    np.maximum(own, 1e-4 * max(own.max(), 1e-4), out=own)  # a coefficient without noise would get all the weight
    return np.ascontiguousarray(table, np.float32)
