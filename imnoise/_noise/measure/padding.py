"""Pixels that hold no data although no mask says so: markers such as -3e38, and fills such as black corners."""

from collections.abc import Sequence

import numpy as np

from ..._core import Array, Image, min_max
from .sample import distinct_values

_MARKER_DISTANCE = 1000  # ranges of the other values
_SATURATION_LEVELS = {2.0**bits - 1 for bits in (8, 10, 12, 14, 16)}  # a hot pixel that was converted to floats
_SOLID_SIDE = 8  # of a square of one value, which noise does not give
_SCENE_SIDE = 16  # of a square that fits in a scene, but not in a star or a letter
_RIM = 3  # pixels of the scene beside a fill, by which the fill is judged
_MOST_ALIKE_IN_RIM = 0.5  # clipping and sparse photons fade out, where padding ends at once
_LEAST_SCENE_IN_RIM = 0.8
_SLICES_SEARCHED = 16


def mask_padding(image: Image) -> Image:
    """``image`` itself if it has none."""
    levels = [distinct_values(volume)[0].astype(np.float64) for volume in image.pixels]
    padding = _markers(image.pixels, levels)
    for colour in _fill_colours(image.pixels, levels):
        if (solid := _fill_of(image.pixels, colour)) is not None:
            padding = np.broadcast_to(solid, image.pixels.shape) if padding is None else padding | solid
    return image if padding is None else image.masked(~padding.reshape(image.planes.shape))


def _inner_range(levels: Array) -> tuple[float, float] | None:
    """Without the least and greatest level, either of which may be a marker."""
    return (float(levels[1]), float(levels[-2])) if len(levels) >= 4 else None


def _markers(pixels: Array, levels: list[Array]) -> Array | None:
    found = None
    for c, (volume, own) in enumerate(zip(pixels, levels, strict=True)):
        if volume.itemsize <= 2 and volume.dtype.kind != "f":  # such extremes overflow nothing, and may be impulses
            continue
        if not (inner := _inner_range(own)):
            continue
        distance, (least, greatest) = _MARKER_DISTANCE * (inner[1] - inner[0]), min_max(volume)
        low, high = max(inner[0] - distance, least), min(inner[1] + distance, greatest)
        if greatest in _SATURATION_LEVELS:
            high = greatest
        if least < low or high < greatest:
            found = np.zeros(pixels.shape, bool) if found is None else found
            found[c] = (volume < np.float64(low)) | (volume > np.float64(high))
    return found


def _fill_colours(pixels: Array, levels: list[Array]) -> list[Array]:
    """The colour that runs along most of the border, and any extreme that stands a whole range clear of the rest."""
    if min(pixels.shape[2:]) < _SCENE_SIDE:
        return []
    some = pixels[:, :: 1 + pixels.shape[1] // _SLICES_SEARCHED]
    border = np.concatenate([some[:, :, 0], some[:, :, -1], some[..., 0], some[..., -1]], axis=2).reshape(len(some), -1)
    in_run = _shrunk((border[:, 1:] == border[:, :-1]).all(axis=0), _SOLID_SIDE - 1, [0])
    runs, counts = np.unique(border[:, : len(in_run)][:, in_run], axis=1, return_counts=True)
    colours = [runs[:, counts.argmax()]] if len(counts) else []
    if inner := _inner_range(levels[0]):
        for end, beside in (0, inner[0]), (-1, inner[1]):
            colour = np.array([own[end] for own in levels])
            if abs(float(colour[0]) - beside) > inner[1] - inner[0] and not any(
                np.array_equal(colour, c) for c in colours
            ):
                colours.append(colour)
    return colours


def _fill_of(pixels: Array, colour: Array) -> Array | None:
    """The solid areas of a colour, as (z, y, x), if they end sharply at a scene."""
    alike = pixels[0] == colour[0]
    for volume, level in zip(pixels[1:], colour[1:], strict=True):
        alike &= volume == level
    solid = _opened(alike, _SOLID_SIDE, _SOLID_SIDE // 2)
    if solid.all() or not solid.any():
        return None
    rim = _grown(solid, 2 * _RIM + 1, _RIM) & ~solid
    count = np.count_nonzero(rim)
    ends_sharply = np.count_nonzero(rim & alike) <= _MOST_ALIKE_IN_RIM * count
    if (
        ends_sharply
        and np.count_nonzero(rim & _opened(~solid, _SCENE_SIDE, _SCENE_SIDE // 2)) >= _LEAST_SCENE_IN_RIM * count
    ):
        return _opened(alike, _SOLID_SIDE, _SOLID_SIDE - 1)  # with the tips of wedges along the border
    return None


def _shrunk(flags: Array, side: int, axes: Sequence[int] = (1, 2)) -> Array:
    """For each window that fits, whether all its flags are set. Each step doubles the length covered."""
    for axis in axes:
        before, covered = (slice(None),) * axis, 1
        while covered < side:
            step = min(covered, side - covered)
            flags, covered = flags[*before, step:] & flags[*before, :-step], covered + step
    return flags


def _padded(flags: Array, width: int) -> Array:
    return np.pad(flags, [(0, 0), (width, width), (width, width)], constant_values=True)


def _grown(flags: Array, side: int, width: int) -> Array:
    return ~_shrunk(_padded(~flags, width), side)


def _opened(flags: Array, side: int, overhang: int) -> Array:
    """What squares within the flags cover, if they may stick out of the frame by so much."""
    return _grown(_shrunk(_padded(flags, overhang), side), side, side - 1 - overhang)
