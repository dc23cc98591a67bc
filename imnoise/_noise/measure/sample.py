"""Take small samples that stand for a whole image, and measure the size of its values on them."""

import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core import Array, Image, min_max, working_dtype
from ..spectrum import BLOCK_SIDE

_GOLDEN = (math.sqrt(5) - 1) / 2
_MOST_PIXELS = 768 * 768
_PIECE_SIDES = (96, 48, 24, 12)  # Larger pieces hold more blocks, and smaller ones fit between more holes.
_MOST_FILLED = 0.02  # Filled pixels are smooth, but this share of a piece lowers sigma by under 1%.
_ENOUGH_COVER = 0.6  # the share of the valid pixels that the pieces should cover
_COMPACTED_SIDE = 16


@lru_cache(maxsize=16)
def spread_positions(shape: tuple[int, ...], most: int) -> Array:
    """Return up to ``most`` positions in an array, spread evenly but on no lattice that a pattern could match."""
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
    """Return up to ``most`` evenly spread values or, with ``axes``, subarrays indexed by that many leading axes."""
    return volume[tuple(spread_positions(volume.shape[:axes], most).T)]


def distinct_values(volume: Array) -> tuple[Array, Array]:
    """Return the sorted distinct values of a sample, and the count of each."""
    values = sample_values(volume).astype(working_dtype(volume.dtype))  # Floats sort faster.
    return np.unique(values, return_counts=True)


def valid_part(image: Image) -> Image:
    """Return the image itself or, if much of it is invalid, valid pieces of it stacked along z."""
    if image.valid is None:
        return image
    valid = image.as_pixels(image.valid)
    masks = [mask for mask in valid if mask.any()]  # A wholly invalid channel must not rule out the others.
    valid = _orient_for_blocks(np.logical_and.reduce(masks or valid)[None])[0]
    count = np.count_nonzero(valid)
    if not count or count >= (1 - _MOST_FILLED) * valid.size:
        return image
    pixels, best = _orient_for_blocks(image.pixels), None
    for side in _PIECE_SIDES:
        whole = np.argwhere(_grid(valid, side, side).mean(axis=(-2, -1)) >= 1 - _MOST_FILLED)
        pieces = _grid(pixels, side, side)
        if len(whole) * math.prod(pieces.shape[-2:]) >= _ENOUGH_COVER * count:
            return _stack_pieces(pieces, whole)
        if len(whole):
            best = _stack_pieces(pieces, whole)
    options = [option for option in (best, _compact_valid_pixels(pixels, valid)) if option]
    return max(options, key=lambda option: option.array.size, default=image)


def representative_sample(image: Image) -> Image:
    """Return the valid part as (channel, z, y, x) or, if that is large, pieces of it stacked along z."""
    pixels = _orient_for_blocks(valid_part(image).pixels)
    if pixels[0].size <= _MOST_PIXELS:
        return Image.of_planes(pixels)
    pieces = _grid(pixels, _PIECE_SIDES[0], _PIECE_SIDES[0])
    cells = spread_positions(pieces.shape[1:4], _MOST_PIXELS // math.prod(pieces.shape[-2:]))
    return Image.of_planes(np.ascontiguousarray(pieces[:, *cells.T]))


def _orient_for_blocks(pixels: Array) -> Array:
    """Return a (channel, z, y, x) array, transposed if blocks do not fit in its slices but would fit across them."""
    if min(pixels.shape[2:]) < BLOCK_SIDE <= pixels.shape[1]:
        return np.moveaxis(pixels, 2 + int(np.argmin(pixels.shape[2:])), 1)
    return pixels


def _grid(values: Array, height: int, width: int) -> Array:
    """Return a view of (..., y, x) as (..., row, column, y, x), in pieces no larger than the array."""
    height, width = min(height, values.shape[-2]), min(width, values.shape[-1])
    return sliding_window_view(values, (height, width), (-2, -1))[..., ::height, ::width, :, :]


def _stack_pieces(pieces: Array, cells: Array) -> Image:
    chosen = sample_values(cells, _MOST_PIXELS // math.prod(pieces.shape[-2:]), axes=1)
    return Image.of_planes(np.ascontiguousarray(pieces[:, *chosen.T]))


def _compact_valid_pixels(pixels: Array, valid: Array) -> Image | None:
    """Return pieces whose rows are closed up over the holes, for an image that has holes everywhere.

    Flat areas stay flat, and their noise keeps its strength.
    """
    side, parts = _COMPACTED_SIDE, []
    for width in 2 * side, 4 * side, 16 * side:
        is_valid, pieces = _grid(valid, 2 * side, width), _grid(pixels, 2 * side, width)
        is_usable_row = is_valid.sum(axis=-1) >= min(side, is_valid.shape[-1])
        cells = np.argwhere(is_usable_row.sum(axis=-1) >= min(side, is_valid.shape[-2]))
        if len(cells) and 2 * len(cells) >= np.count_nonzero(is_valid.any(axis=(-2, -1))):
            for cell in sample_values(cells, _MOST_PIXELS // side**2, axes=1).tolist():
                rows = np.flatnonzero(is_usable_row[*cell])[:side, None]
                columns = np.argsort(~is_valid[*cell][rows[:, 0]], axis=1, kind="stable")[:, :side]
                parts.append(pieces[:, *cell][:, rows, columns])
            return Image.of_planes(np.stack(parts, axis=1))
    return None


def scene_span(image: Image) -> float:
    """Return the range that the image would fill without its noise. It stands for the 255 of published parameters."""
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
    """Return a power of two to divide by, so that squares of very large or very small floats stay finite."""
    if volume.dtype.kind != "f":
        return 1.0
    peak = max(map(abs, min_max(sample_values(volume, 1024))))
    return math.ldexp(1, math.frexp(peak)[1] - 1)
