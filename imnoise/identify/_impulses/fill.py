"""Filling the impulses that were measured."""

import numpy as np

from ..._core.arrays import extremes
from ..._core.image import Image
from ..._core.tiles import even_sides
from ..._kernels import impulses
from .mask import salt_and_pepper_mask
from .measure import Impulses


def fill_impulses(image: Image, found: list[Impulses], workers: int) -> Image:
    """Clean the first ``len(found)`` channels."""
    result = image.copy()
    for source, target, measured in zip(image.pixels, result.pixels, found, strict=False):
        low, high = extremes(source)
        if low == high or (measured.two_levels and (low, high) == measured.limits):
            continue
        amount = min(measured.pepper + measured.salt, 0.95)
        impulses.clean(
            source[None],
            salt_and_pepper_mask(source, measured)[None].view(np.uint8),
            target[None],
            span=measured.span or high - low,
            limits=(low, high),
            noise=measured.noise,
            amount=measured.random,
            margin=8 if amount < 0.3 and not measured.random else 12 if amount < 0.75 else 20,
            sweeps=round(1 + 1 / (1 - amount)),
            tile=even_sides(source.shape, (1, 128, 128) if len(source) == 1 else (24, 64, 64)),
            workers=workers,
        )
    return result
