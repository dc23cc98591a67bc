"""Which channels a denoiser should work on, and how strongly."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core.arguments import check_per_channel
from .._core.arrays import Array
from .._core.image import Image
from ._blocks import SIDE
from ._sample import sample_values
from ._sigma import dct_sigma

_ROUNDING_SIGMA = 0.35  # rounding to integers alone gives 0.29


def _rounding_level(volume: Array) -> float:
    """The sigma that storing a channel in its dtype explains."""
    if volume.dtype.kind != "f":
        return _ROUNDING_SIGMA
    return float(np.finfo(volume.dtype).eps) * float(np.median(np.abs(sample_values(volume, 1024))))


def _all_equal(volume: Array, other: Array) -> bool:
    other = np.broadcast_to(other, volume.shape)
    glance = np.s_[::4, ::16, ::16]
    return np.array_equal(volume[glance], other[glance]) and np.array_equal(volume, other)


def has_clean_alpha(image: Image, workers: int) -> bool:
    """Whether the last of two or four channels is free of noise, or nearly so beside the others."""
    if image.channels not in (2, 4):
        return False
    if sorted(image.pixels.shape[1:])[1] < SIDE:  # too small to tell
        return False
    *colours, alpha = (dct_sigma(volume, workers, 2048) for volume in image.pixels)
    if alpha <= _rounding_level(image.pixels[-1]):
        return True
    span = np.ptp(sample_values(image.pixels[-1], 4096).astype(np.float64))
    return bool(alpha < 0.1 * min(colours) and alpha < 0.002 * span)


def resolve_sigma(image: Image, sigma: ArrayLike | None, workers: int) -> Array:
    """Sigma for each channel, as given or estimated. It is 0 for the channels to leave alone."""
    if sigma is None:
        sigmas = np.array([dct_sigma(volume, workers) for volume in image.pixels])
        sigmas[sigmas <= [_rounding_level(volume) for volume in image.pixels]] = 0
    else:
        sigmas = check_per_channel("sigma", sigma, image.channels)
    if np.size(sigma) == 1 and has_clean_alpha(image, workers):  # type: ignore[arg-type]
        sigmas[-1] = 0
    return sigmas


class NoisyChannels(NamedTuple):
    chosen: list[int]  # the ones to work on
    sources: dict[int, int]  # for each noisy channel, the place in ``chosen`` of the one that it equals


def noisy_channels(image: Image, strengths: Array) -> NoisyChannels:
    """The channels that have a strength and are not constant.

    Equal ones, as in grey stored as RGB, count once: they share their noise, which a method would take for signal.
    """
    pixels, found = image.pixels, NoisyChannels([], {})
    for c, volume in enumerate(pixels):
        if strengths[c] > 0 and not _all_equal(volume, volume[:1, :1, :1]):
            twins = (k for k in found.chosen if strengths[k] == strengths[c] and _all_equal(volume, pixels[k]))
            if (original := next(twins, c)) == c:
                found.chosen.append(c)
            found.sources[c] = found.chosen.index(original)
    return found


def on_noisy_channels(image: Image, strengths: Array, method: Callable[[Image, list[int]], Image]) -> Image:
    """Run ``method(part, chosen)`` on the noisy channels, whose indices are ``chosen``. Copy the rest."""
    chosen, sources = noisy_channels(image, strengths)
    if len(chosen) == image.channels:
        return method(image, chosen)
    result = image.copy()
    if chosen:
        part = method(image.select(chosen), chosen)
        for c, source in sources.items():
            result.planes[c] = part.planes[source]
    return result
