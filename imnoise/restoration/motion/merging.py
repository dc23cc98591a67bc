"""The weighted mean of a frame and its aligned neighbours, with the noise that is left in it."""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._core import Array, gaussian_taps
from ..._kernels import merging
from ..._noise.spectrum import LAGS, WHITE_AUTOCOVARIANCE, pixel_deviation
from .pyramid import Pyramid, phase_table

_LANCZOS = phase_table(lambda distances: np.sinc(distances) * np.sinc(distances / 4), 8)
_SMOOTHING, _AVERAGING = gaussian_taps(1, 2), gaussian_taps(3, 7)
_NOISE_OF_DIFFERENCE = 1.9  # Both frames add their variance, and interpolation removes a little.
# These were chosen for the least error of merged films.
_FINE, _COARSE = 1.5, 6.0  # the factors on the squared difference, and on that of its smoothed copy
_DISTRUST_PER_FRAME = 0.12  # A further frame has changed more, even where that does not show.
_STANDING_OUT = 3.5  # A smoothed difference of so many deviations is an object, however small.
_MOST_AT_ONCE, _VALUES_AT_ONCE = 20, 1 << 27  # Neighbours are taken in batches, which bounds the memory.


class Rule(NamedTuple):
    """How the kernel measures disagreement."""

    fine: float
    coarse: float
    expected: float  # what noise alone gives
    standing_out: float

    @classmethod
    def for_noise(cls, channels: int, autocovariance: Array | None) -> "Rule":
        white = _smoothed_variance(WHITE_AUTOCOVARIANCE)
        coarse_noise = _COARSE * 2 * white
        coarseness = 1 if autocovariance is None else max(_smoothed_variance(autocovariance) / white, 1)
        # The mean of several channels' squares has a shorter tail.
        standing_out = coarse_noise * (1 + (_STANDING_OUT**2 - 1) / channels**0.75)
        expected = _FINE * _NOISE_OF_DIFFERENCE + coarse_noise
        return cls(_FINE / channels, _COARSE / channels / coarseness, expected, standing_out)


def merge_neighbours(
    reference: Pyramid,
    neighbours: Iterable[tuple[Pyramid, int]],
    autocovariance: Array | None,
    precisions: Array | None,
    workers: int,
) -> tuple[Array, Array]:
    """Return what the mean adds to the reference, and the share of independent noise's variance that it keeps.

    Each neighbour comes with its distance in frames. ``precisions`` is 1 over the noise's variance, by place. The
    results are (channel, z, y, x) and (z, y, x).
    """
    channels, remaining = len(reference.channels), iter(neighbours)
    sums = np.zeros((channels + 2, *reference.shape), np.float32)
    sums[:2] = 1  # The reference has a weight of 1.
    at_once = min(max(_VALUES_AT_ONCE // reference.channels.size, workers), _MOST_AT_ONCE)
    while batch := list(itertools.islice(remaining, at_once)):
        pyramids, distances = zip(*batch, strict=True)
        merging.add_neighbours(
            np.array([frame.channels.ctypes.data for frame in (reference, *pyramids)], np.uint64),
            reference.flow_to(pyramids, workers),
            sums,
            table=_LANCZOS,
            smoothing=_SMOOTHING[len(_SMOOTHING) // 2 :].astype(np.float32),
            averaging=_AVERAGING[len(_AVERAGING) // 2 :].astype(np.float32),
            distrust=1 + _DISTRUST_PER_FRAME * np.array(distances, np.float32),
            rule=Rule.for_noise(channels, autocovariance),
            precisions=precisions,
            workers=workers,
        )
    sums[1:] /= sums[0]
    # A faint flash hides in each pixel's noise, but not in that of the whole frame, which so keeps its own light.
    sums[2:] -= sums[2:].mean(axis=(2, 3), keepdims=True)
    return sums[2:], sums[1] / sums[0]


def _smoothed_variance(autocovariance: Array) -> float:
    """Return the variance that smoothing leaves of noise whose pixels have a variance of 1."""
    overlaps = np.correlate(_SMOOTHING, _SMOOTHING, "full")
    overlaps = np.pad(overlaps, (len(LAGS) - len(overlaps)) // 2)
    return float(overlaps @ autocovariance.mean(axis=0) @ overlaps) / pixel_deviation(autocovariance) ** 2
