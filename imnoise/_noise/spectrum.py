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
    """The orthonormal DCT across channels. For RGB that is the opponent space; its first row is the luminance."""
    frequency, channel = np.ogrid[:channels, :channels]
    return np.cos(np.pi * frequency * (channel + 0.5) / channels) * np.sqrt(np.where(frequency, 2, 1) / channels)


BLOCK_SIDE = 8
BLOCK_DCT: Array = opponent_matrix(BLOCK_SIDE)
LAGS: Array = np.arange(1 - BLOCK_SIDE, BLOCK_SIDE)  # an autocovariance is kept for these, along each axis
WHITE_AUTOCOVARIANCE: Array = np.outer(LAGS == 0, LAGS == 0)[None].astype(np.float64)


def basis_overlaps(matrix: Array) -> Array:
    """The autocorrelation of each basis function."""
    return np.array([np.correlate(row, row, "full") for row in matrix])


def autocovariance_from_variances(variances: Array) -> Array:
    """The one autocovariance, even along both axes, that gives the 8x8 DCT these (channel, 8, 8) variances."""
    folded = basis_overlaps(BLOCK_DCT)[:, BLOCK_SIDE - 1 :] * np.where(np.arange(BLOCK_SIDE), 2, 1)
    unfold = np.linalg.inv(folded)[np.abs(LAGS)]
    return unfold @ variances @ unfold.T


def autocovariance_from_spectrum(spectra: Array) -> Array:
    """From (channel, height, width) power spectra in the order of the FFT, each with the variance for its mean."""
    height, width = spectra.shape[1:]
    rows, columns = (
        np.exp(2j * np.pi * np.outer(LAGS, np.fft.fftfreq(n))) * (2 * abs(LAGS[:, None]) < n) for n in (height, width)
    )
    return (rows @ (spectra @ columns.real.T + 1j * (spectra @ columns.imag.T))).real / (height * width)


def variances_from_autocovariance(autocovariance: Array) -> Array:
    overlaps = basis_overlaps(BLOCK_DCT)
    return overlaps @ autocovariance @ overlaps.T


def in_opponent_space(autocovariance: Array) -> Array:
    """From that of each channel, if they share no noise."""
    return np.einsum("kc,cyx->kyx", opponent_matrix(len(autocovariance)) ** 2, autocovariance)


def pixel_deviation(autocovariance: Array) -> float:
    """The root mean square over the channels. It is never quite 0, so that it can be divided by."""
    return math.sqrt(max(float(autocovariance[:, BLOCK_SIDE - 1, BLOCK_SIDE - 1].mean()), 1e-12))


def neighbour_correlation(spectrum: Array) -> float:
    """From the variances of the 8x8 DCT: that of adjacent pixels, averaged over both axes."""
    adjacent = (BLOCK_DCT[:, 1:] * BLOCK_DCT[:, :-1]).sum(axis=1) * BLOCK_SIDE / (BLOCK_SIDE - 1)
    return float(np.sum(spectrum * np.add.outer(adjacent, adjacent)) / (2 * spectrum.sum() or math.inf))
