"""Decide which channels hold noise. A denoiser works on those and copies the rest."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._core import Array, Image
from ..spectrum import BLOCK_SIDE
from .padding import mask_padding
from .sample import sample_values, valid_part
from .sigma import dct_sigma

# An alpha channel also counts as clean if its sigma is under both these shares.
_ALPHA_SHARE_OF_COLOUR_SIGMA = 0.1
_ALPHA_SHARE_OF_RANGE = 0.002
_ROUNDING_SIGMA = 0.35  # rounding to integers alone gives 0.29


def _all_equal(volume: Array, other: Array) -> bool:
    other = np.broadcast_to(other, volume.shape)
    sparse = np.s_[::4, ::16, ::16]  # Most unequal channels already differ here.
    return np.array_equal(volume[sparse], other[sparse]) and np.array_equal(volume, other)


class NoisyChannels(NamedTuple):
    chosen: list[int]  # the channels to work on
    sources: dict[int, int]  # for each noisy channel, the index in ``chosen`` of the channel that it equals


def noisy_channels(image: Image, strengths: Array) -> NoisyChannels:
    """Return the channels whose strength is above 0 and that are not constant.

    Equal ones, as in grey stored as RGB, count once: they share their noise, which a method would take for signal.
    """
    pixels, noisy = image.pixels, NoisyChannels([], {})
    for c, volume in enumerate(pixels):
        if strengths[c] > 0 and not _all_equal(volume, volume[:1, :1, :1]):
            duplicates = (k for k in noisy.chosen if strengths[k] == strengths[c] and _all_equal(volume, pixels[k]))
            if (original := next(duplicates, c)) == c:
                noisy.chosen.append(c)
            noisy.sources[c] = noisy.chosen.index(original)
    return noisy


def on_noisy_channels(image: Image, strengths: Array, method: Callable[[Image, list[int]], Image]) -> Image:
    """Run ``method(part, chosen)`` on the noisy channels, whose indices are ``chosen``. Copy all that has no noise."""
    noisy = noisy_channels(image, strengths)
    return merge_denoised_channels(
        image, noisy, method(image.select(noisy.chosen), noisy.chosen) if noisy.chosen else None
    )


def merge_denoised_channels(image: Image, noisy: NoisyChannels, result: Image | None) -> Image:
    """Return all the channels of ``image``, with the noisy ones taken from the ``result`` for the chosen ones."""
    if result is None:
        return image.copy()
    chosen, sources = noisy
    if len(chosen) < image.channels:
        part, result = result, image.copy()
        for c, source in sources.items():
            result.planes[c] = part.planes[source]
    if image.sigma_map is not None and not image.sigma_map.all():
        np.copyto(result.planes, image.planes, where=image.sigma_map == 0)
    return result


def _rounding_level(volume: Array) -> float:
    """Return the sigma that rounding a channel to its dtype would explain."""
    if volume.dtype.kind != "f":
        return _ROUNDING_SIGMA
    return float(np.finfo(volume.dtype).eps) * float(np.median(np.abs(sample_values(volume, 1024))))


def has_clean_alpha(image: Image, workers: int) -> bool:
    """Return whether the last of two or four channels is free of noise, or nearly so compared with the others."""
    if image.channels not in (2, 4):
        return False
    image = valid_part(image)
    if sorted(image.pixels.shape[1:])[1] < BLOCK_SIDE:  # too small to tell
        return False
    *colours, alpha = (dct_sigma(volume, workers, 2048) for volume in image.pixels)
    if alpha <= _rounding_level(image.pixels[-1]):
        return True
    span = np.ptp(sample_values(image.pixels[-1], 4096).astype(np.float64))
    return bool(alpha < _ALPHA_SHARE_OF_COLOUR_SIGMA * min(colours) and alpha < _ALPHA_SHARE_OF_RANGE * span)


def white_sigma(image: Image, workers: int) -> Array:
    """Return each channel's sigma, as given or as the flattest blocks show it. It is 0 for those to leave alone."""
    if image.sigma is not None:
        return image.sigma if len(image.sigma) > 1 else image.sigma * zero_for_clean_alpha(image, workers)
    scene = valid_part(mask_padding(image))
    sigmas = np.array([dct_sigma(volume, workers) for volume in scene.pixels])
    sigmas[sigmas <= [_rounding_level(volume) for volume in scene.pixels]] = 0
    return sigmas * zero_for_clean_alpha(image, workers)


def zero_for_clean_alpha(image: Image, workers: int) -> Array:
    """Return a factor for each channel: 0 for a clean alpha, and otherwise 1."""
    return np.append(np.ones(image.channels - 1), 0 if has_clean_alpha(image, workers) else 1)
