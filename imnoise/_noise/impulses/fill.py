"""Fill the impulses that were measured."""

from collections.abc import Sequence

import numpy as np

from ..._core import Array, Image, even_tile_shape, min_max, tile_slices
from ..._kernels import impulse_filter
from .mask import salt_and_pepper_mask
from .measure import Impulses

_MOST_SPOILED = 0.95  # A larger share would take endless sweeps.
_ROUGH_NOISE_MARGIN = 1.4  # A fill is lighter than a clipped shadow, and the rough sigma is too low there.


def fill_impulses(image: Image, by_channel: Sequence[Impulses | None], workers: int) -> Image:
    """Return a copy with the impulses filled in the first ``len(by_channel)`` channels, except where that is None."""
    result = image.copy()
    for c, (source, target, impulses) in enumerate(zip(image.pixels, result.pixels, by_channel, strict=False)):
        low, high = min_max(source)
        if impulses is None or low == high or (impulses.two_levels and (low, high) == impulses.limits):
            continue
        spoiled = salt_and_pepper_mask(source, impulses)
        if image.valid is not None:  # An invalid pixel's stand-in value may have been computed from impulses.
            spoiled |= ~image.as_pixels(image.valid)[c]
        amount = min(impulses.pepper + impulses.salt, _MOST_SPOILED)
        if amount < 0.3 and not impulses.random:
            margin = 8
        elif amount < 0.75:
            margin = 12
        else:
            margin = 20
        impulse_filter.clean(
            source[None],
            spoiled[None].view(np.uint8),
            target[None],
            span=impulses.span or high - low,
            limits=(low, high),
            noise=impulses.noise,
            amount=min(impulses.random, _MOST_SPOILED),
            margin=margin,
            sweeps=round(1 + 1 / (1 - amount)),
            tile=even_tile_shape(source.shape, (1, 128, 128) if len(source) == 1 else (24, 64, 64)),
            workers=workers,
        )
        _restore_clipped(source, target, impulses)
    return result


def _restore_clipped(source: Array, filled: Array, impulses: Impulses) -> None:
    """Put back black or white pixels where the scene is nearly so, for clipped noise explains them better."""
    from scipy.special import ndtri

    for level, share in (impulses.black, impulses.pepper), (impulses.white, impulses.salt):
        if 0 < share < 0.5:
            reach = -_ROUGH_NOISE_MARGIN * ndtri(share) * impulses.noise
            for tile in tile_slices(source.shape, (4, 256, 512)):
                is_near = np.abs(filled[tile] - np.float64(level)) < reach
                np.copyto(filled[tile], source[tile], where=is_near & (source[tile] == np.float64(level)))
