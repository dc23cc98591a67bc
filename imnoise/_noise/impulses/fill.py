"""Filling the impulses that were measured."""

from collections.abc import Sequence

import numpy as np

from ..._core import Array, Image, even_tile_shape, min_max, tile_slices
from ..._kernels import impulse_filter
from .mask import salt_and_pepper_mask
from .measure import Impulses

_MOST_SPOILED = 0.95  # a larger share would take endless sweeps
_ROUGH_NOISE_MARGIN = 1.4  # a fill is lighter than a clipped shadow, and the rough sigma is low there


def fill_impulses(image: Image, found: Sequence[Impulses | None], workers: int) -> Image:
    """Clean the first ``len(found)`` channels, but for those with None."""
    result = image.copy()
    for c, (source, target, measured) in enumerate(zip(image.pixels, result.pixels, found, strict=False)):
        low, high = min_max(source)
        if measured is None or low == high or (measured.two_levels and (low, high) == measured.limits):
            continue
        spoiled = salt_and_pepper_mask(source, measured)
        if image.valid is not None:  # what stands in for an invalid pixel may have been made of impulses
            spoiled |= ~image.as_pixels(image.valid)[c]
        amount = min(measured.pepper + measured.salt, _MOST_SPOILED)
        impulse_filter.clean(
            source[None],
            spoiled[None].view(np.uint8),
            target[None],
            span=measured.span or high - low,
            limits=(low, high),
            noise=measured.noise,
            amount=min(measured.random, _MOST_SPOILED),
            margin=8 if amount < 0.3 and not measured.random else 12 if amount < 0.75 else 20,
            sweeps=round(1 + 1 / (1 - amount)),
            tile=even_tile_shape(source.shape, (1, 128, 128) if len(source) == 1 else (24, 64, 64)),
            workers=workers,
        )
        _restore_clipped(source, target, measured)
    return result


def _restore_clipped(source: Array, filled: Array, found: Impulses) -> None:
    """Where the scene is nearly black or white, noise that was clipped explains such a pixel better than an impulse."""
    from scipy.special import ndtri

    for level, share in (found.black, found.pepper), (found.white, found.salt):
        if 0 < share < 0.5:
            reach = -_ROUGH_NOISE_MARGIN * ndtri(share) * found.noise
            for tile in tile_slices(source.shape, (4, 256, 512)):
                is_near = np.abs(filled[tile] - np.float64(level)) < reach
                np.copyto(filled[tile], source[tile], where=is_near & (source[tile] == np.float64(level)))
