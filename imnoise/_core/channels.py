"""Which channels a denoiser works on, and which it copies."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .arrays import Array
from .image import Image


def _all_equal(volume: Array, other: Array) -> bool:
    other = np.broadcast_to(other, volume.shape)
    glance = np.s_[::4, ::16, ::16]
    return np.array_equal(volume[glance], other[glance]) and np.array_equal(volume, other)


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
    """Run ``method(part, chosen)`` on the noisy channels, whose indices are ``chosen``. Copy all that has no noise."""
    noisy = noisy_channels(image, strengths)
    return with_denoised(image, noisy, method(image.select(noisy.chosen), noisy.chosen) if noisy.chosen else None)


def with_denoised(image: Image, noisy: NoisyChannels, result: Image | None) -> Image:
    """All the channels, given the ``result`` for the chosen ones."""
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
