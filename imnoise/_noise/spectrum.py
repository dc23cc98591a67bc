"""Describe correlated noise, as an autocovariance or as the variances of the 8x8 DCT, in the opponent colour space."""

import math

import numpy as np

from .._core import Array

__all__ = [
    "BLOCK_DCT",
    "BLOCK_SIDE",
    "LAGS",
    "WHITE_AUTOCOVARIANCE",
    "autocovariance_from_spectrum",
    "autocovariance_from_variances",
    "basis_overlaps",
    "in_opponent_space",
    "opponent_matrix",
    "pixel_deviation",
    "variances_from_autocovariance",
]


def opponent_matrix(channels: int) -> Array:
    """Return the orthonormal DCT across channels.

    For RGB that is the opponent colour space, and its first row is the luminance.
    """
    frequency, channel = np.ogrid[:channels, :channels]
    return np.cos(np.pi * frequency * (channel + 0.5) / channels) * np.sqrt(np.where(frequency, 2, 1) / channels)


BLOCK_SIDE = 8
BLOCK_DCT: Array = opponent_matrix(BLOCK_SIDE)
LAGS: Array = np.arange(1 - BLOCK_SIDE, BLOCK_SIDE)  # the lags at which an autocovariance is kept, along each axis
WHITE_AUTOCOVARIANCE: Array = np.outer(LAGS == 0, LAGS == 0)[None].astype(np.float64)


def basis_overlaps(matrix: Array) -> Array:
    """Return the autocorrelation of each basis function, which is a row of ``matrix``."""
    return np.array([np.correlate(row, row, "full") for row in matrix])


def autocovariance_from_variances(variances: Array) -> Array:
    """Return the autocovariance, even along both axes, that gives the 8x8 DCT these (channel, 8, 8) variances."""
    folded = basis_overlaps(BLOCK_DCT)[:, BLOCK_SIDE - 1 :] * np.where(np.arange(BLOCK_SIDE), 2, 1)
    unfold = np.linalg.inv(folded)[np.abs(LAGS)]
    return unfold @ variances @ unfold.T


def autocovariance_from_spectrum(spectra: Array) -> Array:
    """Return the autocovariance of (channel, height, width) power spectra.

    The spectra are in the order of the FFT, and the mean of each is the variance.
    """
    height, width = spectra.shape[1:]
    rows, columns = (
        np.exp(2j * np.pi * np.outer(LAGS, np.fft.fftfreq(n))) * (2 * abs(LAGS[:, None]) < n) for n in (height, width)
    )
    return (rows @ (spectra @ columns.real.T + 1j * (spectra @ columns.imag.T))).real / (height * width)


def variances_from_autocovariance(autocovariance: Array) -> Array:
    overlaps = basis_overlaps(BLOCK_DCT)
    return overlaps @ autocovariance @ overlaps.T


def in_opponent_space(autocovariance: Array) -> Array:
    """Convert each channel's autocovariance to the opponent space, assuming that the channels share no noise."""
    return np.einsum("kc,cyx->kyx", opponent_matrix(len(autocovariance)) ** 2, autocovariance)


def pixel_deviation(autocovariance: Array) -> float:
    """Return a pixel's deviation, as the root mean square over the channels. It is never 0, so it can divide."""
    return math.sqrt(max(float(autocovariance[:, BLOCK_SIDE - 1, BLOCK_SIDE - 1].mean()), 1e-12))


def neighbour_correlation(spectrum: Array) -> float:
    """Return the correlation of adjacent pixels, averaged over both axes, from the variances of the 8x8 DCT."""
    adjacent = (BLOCK_DCT[:, 1:] * BLOCK_DCT[:, :-1]).sum(axis=1) * BLOCK_SIDE / (BLOCK_SIDE - 1)
    return float(np.sum(spectrum * np.add.outer(adjacent, adjacent)) / (2 * spectrum.sum() or math.inf))
