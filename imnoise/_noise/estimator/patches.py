"""Cut the grid of patches that the estimator looks at.

A small picture is covered by patches that overlap. A large one is sampled at the same number of places, so the time to
measure the noise does not grow with the picture.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core import Array, Image, working_dtype
from ..measure import representative_sample, safe_unit, spread_positions

PATCH_SIDE = 16
MOST_PATCHES = 1024  # More than these no longer change the estimate, and only refine the map.
_LEAST_STEP = PATCH_SIDE // 2
_BLOCKS = 6  # The grid over a volume has so many blocks each way, for a patch is judged by its neighbours.
_MOST_INVALID = 8  # So many filled pixels in a patch lower its deviation by about 1%.
_MOST_STAND_INS = 0.4  # Up to this share of scattered holes harms a patch less than the seams of closing them up.
_LEAST_VALID_SHARE = 0.15  # With fewer usable patches than this, for the valid area, they no longer stand for it.


@dataclass(frozen=True, eq=False)
class PatchGrid:
    """Patches of some channels, which lie on a grid over the picture."""

    pixels: Array  # (channel, patch, y, x), in floats divided by ``unit``
    shape: tuple[int, int]  # the rows and columns of the grid
    step: float  # between neighbours, in pixels; infinite if they are scattered
    unit: float = 1
    has_places: bool = True  # False if the patches came from scattered pieces, so that a map would mean nothing
    stand_ins: float = 0  # the share of their pixels that are invalid, and were filled

    def select(self, channels: slice) -> Self:
        return replace(self, pixels=self.pixels[channels])


def grid_corners(height: int, width: int, most: int = MOST_PATCHES) -> tuple[Array, Array, float]:
    """Return the tops of the grid's rows, the lefts of its columns, and the step between them."""
    spans = np.maximum([height - PATCH_SIDE, width - PATCH_SIDE], 0)
    step = max(math.sqrt(spans.prod() / most), spans.max() / most, _LEAST_STEP)
    tops, lefts = (np.rint(np.linspace(0, span, round(span / step) + 1)).astype(int) for span in spans)
    return tops, lefts, step


def patch_grid(image: Image, most: int = MOST_PATCHES) -> PatchGrid:
    """Return about ``most`` patches with few invalid pixels. In a volume, each block of them is of one slice."""
    if min(image.pixels.shape[2:]) >= PATCH_SIDE:
        depth, height, width = image.pixels.shape[1:]
        tops, lefts, step = grid_corners(height, width, most)
        copies = min(math.isqrt(most // (tops.size * lefts.size)), math.isqrt(depth - 1) + 1)
        if copies > 1:  # Small slices are laid side by side.
            tops, lefts = np.tile(tops, copies), np.tile(lefts, copies)
        shape, blocks = (len(tops), len(lefts)), copies if copies > 1 else _BLOCKS
        rows, columns = np.indices(shape).reshape(2, -1)
        block = rows * blocks // shape[0] * blocks + columns * blocks // shape[1]
        order = np.random.default_rng(0).permutation(blocks**2)[block] if depth > 1 else block
        z = ((order + 0.5) * depth / blocks**2).astype(int)
        corners = np.array([z, tops[rows], lefts[columns]])
        if (moved := _moved_off_holes(image, corners)) is not None:
            return replace(_cut(image.pixels, moved, shape, step), has_places=copies <= 1)
        if image.valid is not None and (stand_ins := 1 - float(image.valid.mean())) < _MOST_STAND_INS:
            return replace(_cut(image.pixels, corners, shape, step), has_places=False, stand_ins=stand_ins)
    pieces = _at_least_a_patch(representative_sample(image).pixels)
    side = max(math.isqrt(min(most, pieces[0].size // _LEAST_STEP**2)), 1)
    room = pieces.shape[1], *(length - PATCH_SIDE + 1 for length in pieces.shape[2:])
    corners = np.resize(spread_positions(room, side**2), (side**2, 3)).T
    return replace(_cut(pieces, corners, (side, side), math.inf), has_places=False)


def _cut(volumes: Array, corners: Array, shape: tuple[int, int], step: float) -> PatchGrid:
    patches = sliding_window_view(volumes, (PATCH_SIDE, PATCH_SIDE), (2, 3))[:, *corners]
    unit, dtype = safe_unit(patches), working_dtype(volumes.dtype)
    return PatchGrid(np.divide(patches, dtype.type(unit), dtype=dtype, order="C"), shape, step, unit)


def _moved_off_holes(image: Image, corners: Array) -> Array | None:
    """Put the nearest valid patch in the place of each invalid one. Return None if too few are valid."""
    if image.valid is None:
        return corners
    windows = sliding_window_view(image.as_pixels(image.valid), (PATCH_SIDE, PATCH_SIDE), (2, 3))[:, *corners]
    counts = np.logical_and.reduce([channel for channel in windows if channel.any()] or windows).sum(axis=(1, 2))
    usable = np.flatnonzero(counts >= PATCH_SIDE**2 - _MOST_INVALID)
    if len(usable) <= _LEAST_VALID_SHARE * max(counts.sum() / PATCH_SIDE**2, min(len(counts), 64)):
        return None
    distances = sum(np.square(np.subtract.outer(along, along[usable])) for along in corners)
    return corners[:, usable[np.argmin(distances, axis=1)]]


def _at_least_a_patch(volumes: Array) -> Array:
    """Widen narrow slices with shifted copies. Plain or mirrored copies would look like correlated noise."""
    for axis, other in (2, 3), (3, 2):
        if (copies := math.ceil(PATCH_SIDE / volumes.shape[axis])) > 1:
            shifts = np.arange(copies) * volumes.shape[other] // copies
            volumes = np.concatenate([np.roll(volumes, shift, other) for shift in shifts], axis)
    return volumes
