"""Find pixels that hold no data although no mask says so: markers such as -3e38, and fills such as black corners."""

from collections.abc import Sequence

import numpy as np

from ..._core import Array, Image, min_max
from .enlargement import enlarged, original_lines, shrunk
from .sample import distinct_values

_MARKER_DISTANCE = 1000  # A marker lies this many times the range of the other values away from them.
_SATURATION_LEVELS = {2.0**bits - 1 for bits in (8, 10, 12, 14, 16)}  # These are hot pixels, converted to floats.
_SOLID_SIDE = 8  # Noise gives no square of one value that is this wide.
_SCENE_SIDE = 16  # A square this wide fits in a scene, but not in a star or a letter.
_RIM = 3  # A fill is judged by a rim of this many pixels around it.
_MOST_FILL_IN_RIM = 0.5  # Clipping and sparse photons fade out, whereas padding ends at once.
_LEAST_SCENE_IN_RIM = 0.8
_CLEAR_OF_ZERO = 0.5  # A scene that starts so many of its ranges above 0 has no zeros of its own.
# Holes cover at most the first share of a picture, and the second share of their pixels lie in squares of 2 x 2. Pepper
# of that amount has far fewer in squares.
_MOST_HOLES, _IN_CLUMPS = 0.35, 0.5
_SLICES_SEARCHED = 16


def mask_padding(image: Image) -> Image:
    """Return the image with its padding marked invalid, or ``image`` itself if it has none."""
    levels = [distinct_values(volume)[0].astype(np.float64) for volume in image.pixels]
    padding = _markers(image.pixels, levels)
    # Impulses that were enlarged would pass for solid areas.
    lines = original_lines(image.pixels[0])
    original = image.pixels if lines is None else np.array([shrunk(volume, lines) for volume in image.pixels])
    for colour in _fill_colours(original, levels):
        if (solid := _fill_of(original, colour)) is not None:
            solid = solid if lines is None else enlarged(solid, lines)
            padding = np.broadcast_to(solid, image.pixels.shape) if padding is None else padding | solid
    if (holes := _holes_of_zeros(original, levels)) is not None:
        holes = holes if lines is None else enlarged(holes, lines)
        padding = np.broadcast_to(holes, image.pixels.shape) if padding is None else padding | holes
    return image if padding is None else image.masked(~padding.reshape(image.planes.shape))


def _inner_range(levels: Array) -> tuple[float, float] | None:
    """Return the range without the least and the greatest level, either of which may be a marker."""
    return (float(levels[1]), float(levels[-2])) if len(levels) >= 4 else None


def _markers(pixels: Array, levels: list[Array]) -> Array | None:
    """Return a mask of the values that lie far beyond all others, or None if there are none."""
    is_marker = None
    for c, (volume, channel_levels) in enumerate(zip(pixels, levels, strict=True)):
        if volume.itemsize <= 2 and volume.dtype.kind != "f":  # such extremes overflow nothing, and may be impulses
            continue
        if not (inner := _inner_range(channel_levels)):
            continue
        distance, (least, greatest) = _MARKER_DISTANCE * (inner[1] - inner[0]), min_max(volume)
        low, high = max(inner[0] - distance, least), min(inner[1] + distance, greatest)
        if greatest in _SATURATION_LEVELS:
            high = greatest
        if least < low or high < greatest:
            is_marker = np.zeros(pixels.shape, bool) if is_marker is None else is_marker
            is_marker[c] = (volume < np.float64(low)) | (volume > np.float64(high))
    return is_marker


def _fill_colours(pixels: Array, levels: list[Array]) -> list[Array]:
    """Return the candidates for a fill: the commonest colour in runs along the border, and isolated extremes.

    An extreme is isolated if it stands a whole range clear of the other values.
    """
    if min(pixels.shape[2:]) < _SCENE_SIDE:
        return []
    slices = pixels[:, :: 1 + pixels.shape[1] // _SLICES_SEARCHED]
    edges = [slices[:, :, 0], slices[:, :, -1], slices[..., 0], slices[..., -1]]
    border = np.concatenate(edges, axis=2).reshape(len(slices), -1)
    in_run = _eroded((border[:, 1:] == border[:, :-1]).all(axis=0), _SOLID_SIDE - 1, [0])
    runs, counts = np.unique(border[:, : len(in_run)][:, in_run], axis=1, return_counts=True)
    colours = [runs[:, counts.argmax()]] if len(counts) else []
    if inner := _inner_range(levels[0]):
        for end, beside in (0, inner[0]), (-1, inner[1]):
            colour = np.array([channel_levels[end] for channel_levels in levels])
            is_isolated = abs(float(colour[0]) - beside) > inner[1] - inner[0]
            if is_isolated and not any(np.array_equal(colour, other) for other in colours):
                colours.append(colour)
    return colours


def _holes_of_zeros(pixels: Array, levels: list[Array]) -> Array | None:
    """Return a (z, y, x) mask of zeros that lie well clear of all other values, and in clumps, as in a depth map."""
    inner = _inner_range(levels[0])
    if len(pixels) > 1 or not inner or levels[0][0] != 0 or inner[0] < _CLEAR_OF_ZERO * (inner[1] - inner[0]):
        return None
    if min(pixels.shape[2:]) < _SCENE_SIDE or (is_zero := pixels[0] == 0).mean() > _MOST_HOLES:
        return None
    # A whole row or column of zeros is a dead line of the sensor, which is to be repaired.
    is_zero &= ~(is_zero.all(axis=1, keepdims=True) | is_zero.all(axis=2, keepdims=True))
    return is_zero if np.count_nonzero(_opened(is_zero, 2, 0)) > _IN_CLUMPS * np.count_nonzero(is_zero) else None


def _fill_of(pixels: Array, colour: Array) -> Array | None:
    """Return a (z, y, x) mask of the solid areas of a colour, or None unless they end sharply at a scene."""
    has_colour = pixels[0] == colour[0]
    for volume, level in zip(pixels[1:], colour[1:], strict=True):
        has_colour &= volume == level
    solid = _opened(has_colour, _SOLID_SIDE, _SOLID_SIDE // 2)
    if solid.all() or not solid.any():
        return None
    rim = _dilated(solid, 2 * _RIM + 1, _RIM) & ~solid
    count = np.count_nonzero(rim)
    if np.count_nonzero(rim & has_colour) > _MOST_FILL_IN_RIM * count:
        return None
    scene = _opened(~solid, _SCENE_SIDE, _SCENE_SIDE // 2)
    if np.count_nonzero(rim & scene) < _LEAST_SCENE_IN_RIM * count:
        return None
    return _opened(has_colour, _SOLID_SIDE, _SOLID_SIDE - 1)  # This includes the tips of wedges along the border.


def _eroded(flags: Array, side: int, axes: Sequence[int] = (1, 2)) -> Array:
    """Return, for each window that fits, whether all its flags are set. Each step doubles the length covered."""
    for axis in axes:
        before, covered = (slice(None),) * axis, 1
        while covered < side:
            step = min(covered, side - covered)
            flags, covered = flags[*before, step:] & flags[*before, :-step], covered + step
    return flags


def _padded(flags: Array, width: int) -> Array:
    return np.pad(flags, [(0, 0), (width, width), (width, width)], constant_values=True)


def _dilated(flags: Array, side: int, width: int) -> Array:
    return ~_eroded(_padded(~flags, width), side)


def _opened(flags: Array, side: int, overhang: int) -> Array:
    """Return the morphological opening by a square that may stick out of the frame by ``overhang`` pixels."""
    return _dilated(_eroded(_padded(flags, overhang), side), side, side - 1 - overhang)
