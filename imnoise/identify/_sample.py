"""A small image that stands for a large one."""

import math
from collections.abc import Iterator

import numpy as np

from .._core.arrays import Array
from .._core.image import Image
from ._blocks import spread_positions

MOST_PIXELS = 768 * 768
_PIECE = 96


def piece_slices(shape: tuple[int, ...], most_pixels: int = MOST_PIXELS) -> Iterator[tuple[slice, ...]]:
    """Flat pieces of one shape, spread over a (z, y, x) array."""
    sides = (1, min(shape[1], _PIECE), min(shape[2], _PIECE))
    grid = tuple(length // side for length, side in zip(shape, sides, strict=True))
    for cell in spread_positions(grid, most_pixels // math.prod(sides)).tolist():
        yield tuple(slice(i * side, (i + 1) * side) for i, side in zip(cell, sides, strict=True))


def as_slices(pixels: Array) -> Image:
    return Image(pixels, 0, pixels.dtype)


def representative(image: Image) -> Image:
    """The image as (channel, z, y, x) or, if it is large, pieces of it stacked along z."""
    pixels = image.pixels
    if min(pixels.shape[2:]) < 8 <= pixels.shape[1]:
        pixels = np.moveaxis(pixels, 2 + int(np.argmin(pixels.shape[2:])), 1)
    if pixels[0].size > MOST_PIXELS:
        pixels = np.concatenate([pixels[:, *piece] for piece in piece_slices(pixels.shape[1:])], axis=1)
    return as_slices(pixels)
