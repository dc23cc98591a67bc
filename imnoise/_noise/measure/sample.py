"""Take small samples that stand for a whole image, and measure the size of its values on them."""

import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core import Array, Image, min_max, working_dtype
from ..spectrum import BLOCK_SIDE

_GOLDEN = (math.sqrt(5) - 1) / 2
_MOST_PIXELS = 768 * 768
_SIDES = (96, 48, 24, 12)  # of pieces; larger ones hold more blocks, and smaller ones fit between more holes
_MOST_FILLED = 0.02  # of a piece; filled pixels are smooth, and so many lower sigma by under 1%
_ENOUGH_COVER = 0.6  # of the valid pixels
_SQUEEZED_SIDE = 16


@lru_cache(maxsize=16)
def spread_positions(shape: tuple[int, ...], most: int) -> Array:
    """Up to ``most`` positions of an array, spread evenly but on no lattice that a pattern could match."""
    total = math.prod(shape)
    if total <= most:
        flat = np.arange(total)
    else:
        steps = np.arange(most)
        flat = ((steps + np.modf(steps * steps * _GOLDEN)[0]) * (total / most)).astype(np.int64)
    positions = np.stack(np.unravel_index(np.minimum(flat, total - 1), shape), axis=1).astype(np.int64)
    positions.flags.writeable = False
    return positions


def sample_values(volume: Array, most: int = 1 << 14, *, axes: int | None = None) -> Array:
    """Up to ``most`` values, or with ``axes``, items of that many leading axes."""
    return volume[tuple(spread_positions(volume.shape[:axes], most).T)]


def distinct_values(volume: Array) -> tuple[Array, Array]:
    """The sorted values of a sample, and the count of each."""
    return np.unique(
        sample_values(volume).astype(working_dtype(volume.dtype)), return_counts=True
    )  # floats sort faster


def valid_part(image: Image) -> Image:
    """The image itself or, if much of it is invalid, valid pieces of it stacked along z."""
    if image.valid is None:
        return image
    valid = image.as_pixels(image.valid)
    valid = _facing_front(np.logical_and.reduce([own for own in valid if own.any()] or valid)[None])[0]
    count = np.count_nonzero(valid)
    if not count or count >= (1 - _MOST_FILLED) * valid.size:
        return image
    pixels, best = _facing_front(image.pixels), None
    for side in _SIDES:
        whole = np.argwhere(_grid(valid, side, side).mean(axis=(-2, -1)) >= 1 - _MOST_FILLED)
        pieces = _grid(pixels, side, side)
        if len(whole) * math.prod(pieces.shape[-2:]) >= _ENOUGH_COVER * count:
            return _gathered(pieces, whole)
        best = _gathered(pieces, whole) if len(whole) else best
    options = [option for option in (best, _squeezed(pixels, valid)) if option]
    return max(options, key=lambda option: option.array.size, default=image)


def representative_sample(image: Image) -> Image:
    """The valid part as (channel, z, y, x) or, if that is large, pieces of it stacked along z."""
    pixels = _facing_front(valid_part(image).pixels)
    if pixels[0].size <= _MOST_PIXELS:
        return Image.of_planes(pixels)
    pieces = _grid(pixels, _SIDES[0], _SIDES[0])
    cells = spread_positions(pieces.shape[1:4], _MOST_PIXELS // math.prod(pieces.shape[-2:]))
    return Image.of_planes(np.ascontiguousarray(pieces[:, *cells.T]))


def _facing_front(pixels: Array) -> Array:
    """A (channel, z, y, x) array, turned if blocks do not fit in its slices but would fit across them."""
    if min(pixels.shape[2:]) < BLOCK_SIDE <= pixels.shape[1]:
        return np.moveaxis(pixels, 2 + int(np.argmin(pixels.shape[2:])), 1)
    return pixels


def _grid(values: Array, height: int, width: int) -> Array:
    """A view of (..., y, x) as (..., row, column, y, x), in pieces no larger than the array."""
    height, width = min(height, values.shape[-2]), min(width, values.shape[-1])
    return sliding_window_view(values, (height, width), (-2, -1))[..., ::height, ::width, :, :]


def _gathered(pieces: Array, cells: Array) -> Image:
    some = sample_values(cells, _MOST_PIXELS // math.prod(pieces.shape[-2:]), axes=1)
    return Image.of_planes(np.ascontiguousarray(pieces[:, *some.T]))


def _squeezed(pixels: Array, valid: Array) -> Image | None:
    """For holes that lie everywhere: pieces whose rows are closed up. Flat areas stay flat, and their noise whole."""
    side, parts = _SQUEEZED_SIDE, []
    for width in 2 * side, 4 * side, 16 * side:
        known, pieces = _grid(valid, 2 * side, width), _grid(pixels, 2 * side, width)
        is_long = known.sum(axis=-1) >= min(side, known.shape[-1])
        cells = np.argwhere(is_long.sum(axis=-1) >= min(side, known.shape[-2]))
        if len(cells) and 2 * len(cells) >= np.count_nonzero(known.any(axis=(-2, -1))):
            for cell in sample_values(cells, _MOST_PIXELS // side**2, axes=1).tolist():
                rows = np.flatnonzero(is_long[*cell])[:side, None]
                columns = np.argsort(~known[*cell][rows[:, 0]], axis=1, kind="stable")[:, :side]
                parts.append(pieces[:, *cell][:, rows, columns])
            return Image.of_planes(np.stack(parts, axis=1))
    return None


def scene_span(image: Image) -> float:
    """The range that the image would fill without its noise, which stands for the 255 of published parameters."""
    image = valid_part(image)
    # Cell means hold little noise, and in most pictures spread over four fifths of the range.
    cell = (min(4, image.pixels.shape[2]), min(4, image.pixels.shape[3]))
    cells = sample_values(sliding_window_view(image.pixels, cell, (2, 3)), 1024, axes=4)
    cells = cells.reshape(len(cells), -1)
    means = cells.mean(axis=1, dtype=np.float64)
    return float(np.ptp(np.quantile(means, [0.005, 0.995]))) / 0.8


def mean_magnitude(volume: Array) -> float:
    levels, counts = distinct_values(volume)
    return float(np.average(np.abs(levels), weights=counts))


def safe_unit(volume: Array) -> float:
    """A power of two to divide by, so that squares of very large or very small floats stay finite."""
    if volume.dtype.kind != "f":
        return 1.0
    return math.ldexp(1, math.frexp(max(map(abs, min_max(sample_values(volume, 1024)))))[1] - 1)
