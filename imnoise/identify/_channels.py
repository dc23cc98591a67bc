"""Which channels a denoiser should work on, and how strongly."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._core.arguments import check_per_channel
from .._core.arrays import Array
from .._core.image import Image
from ._blocks import SIDE, sample_values
from ._impulses import measure_impulses
from ._sigma import dct_sigma

_ROUNDING_SIGMA = 0.35  # rounding to integers alone gives 0.29


def rounding_level(volume: Array) -> float:
    """The sigma that storing a channel in its dtype explains."""
    if volume.dtype.kind != "f":
        return _ROUNDING_SIGMA
    return float(np.finfo(volume.dtype).eps) * float(np.median(np.abs(sample_values(volume, 1024))))


def _all_equal(volume: Array, other: Array) -> bool:
    other = np.broadcast_to(other, volume.shape)
    glance = np.s_[::4, ::16, ::16]
    return np.array_equal(volume[glance], other[glance]) and np.array_equal(volume, other)


def has_clean_alpha(image: Image, workers: int, *, beside_impulses: bool = False) -> bool:
    """Whether the last of two or four channels is free of noise, or nearly so beside the others."""
    if image.channels not in (2, 4) or (beside_impulses and measure_impulses(image.pixels[-1]).amount):
        return False
    if sorted(image.pixels.shape[1:])[1] < SIDE:  # too small to tell
        return False
    *colours, alpha = (dct_sigma(volume, workers, 2048) for volume in image.pixels)
    if alpha <= rounding_level(image.pixels[-1]):
        return True
    spans = [np.ptp(sample_values(volume, 4096).astype(np.float64)) for volume in image.pixels]
    return bool(alpha < 0.1 * min(colours) and alpha < 0.002 * spans[-1])


def resolve_sigma(image: Image, sigma: ArrayLike | None, workers: int) -> Array:
    """Sigma for each channel, as given or estimated. It is 0 for the channels to leave alone."""
    if sigma is None:
        sigmas = np.array([dct_sigma(volume, workers) for volume in image.pixels])
        sigmas[sigmas <= [rounding_level(volume) for volume in image.pixels]] = 0
    else:
        sigmas = check_per_channel("sigma", sigma, image.channels)
    if np.size(sigma) == 1 and has_clean_alpha(image, workers):  # type: ignore[arg-type]
        sigmas[-1] = 0
    return sigmas


def distinct_noisy_channels(image: Image, strengths: Array) -> dict[int, int]:
    """Each channel that has a strength and is not constant, and the first channel that equals it.

    Equal channels, as in grey stored as RGB, share their noise, which a method would take for signal.
    """
    pixels = image.pixels
    originals: dict[int, int] = {}
    for c, volume in enumerate(pixels):
        if strengths[c] > 0 and not _all_equal(volume, volume[:1, :1, :1]):
            twins = (k for k in originals if strengths[k] == strengths[c] and _all_equal(volume, pixels[k]))
            originals[c] = next(twins, c)
    return originals


def on_noisy_channels(image: Image, strengths: Array, method: Callable[[Image, Array], Image]) -> Image:
    """Run ``method(part, chosen)`` on the distinct noisy channels, whose indices are ``chosen``. Copy the rest."""
    originals = distinct_noisy_channels(image, strengths)
    chosen = np.unique(list(originals.values()))
    if len(chosen) == image.channels:
        return method(image, chosen)
    result = image.copy()
    if len(chosen):
        leading = chosen[-1] == len(chosen) - 1
        part = method(image.with_planes(image.planes[: len(chosen)] if leading else image.planes[chosen]), chosen)
        for c, original in originals.items():
            result.planes[c] = part.planes[np.searchsorted(chosen, original)]
    return result
