"""Fill the impulses that were measured."""

from collections.abc import Sequence

import numpy as np

from ..._core import Array, Image, even_tile_shape, min_max
from ..._kernels import impulse_filter
from ..measure import enlarged, original_lines, shrunk
from .chance import impulse_chances
from .measure import Impulses

_MOST_SPOILED = 0.95  # A larger share would take endless sweeps.


def fill_impulses(image: Image, by_channel: Sequence[Impulses | None], workers: int) -> Image:
    """Return a copy with the impulses filled in the first ``len(by_channel)`` channels, except where that is None."""
    result = image.copy()
    for c, (source, target, impulses) in enumerate(zip(image.pixels, result.pixels, by_channel, strict=False)):
        if impulses is None:
            continue
        # An invalid pixel's stand-in value may have been computed from impulses.
        invalid = None if image.valid is None else ~image.as_pixels(image.valid)[c]
        lines = original_lines(source) if impulses.pepper + impulses.salt + impulses.random else None
        if lines is None:
            _fill_channel(source, target, impulses, invalid, workers)
        else:
            small = shrunk(source, lines)
            _fill_channel(small.copy(), small, impulses, None if invalid is None else shrunk(invalid, lines), workers)
            target[...] = enlarged(small, lines)
    return result


def _fill_channel(source: Array, target: Array, impulses: Impulses, invalid: Array | None, workers: int) -> None:
    low, high = min_max(source)
    if low == high or (impulses.two_levels and (low, high) == impulses.limits):
        return
    spoiled = impulse_chances(source, impulses) > 0.5
    if invalid is not None:
        spoiled |= invalid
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
