"""BM3D's two stages and their settings."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from .._core.arrays import Array
from .._core.color import opponent_matrix
from .._core.image import Image
from .._core.tiles import even_sides
from .._kernels import bm3d as kernel
from ._bm3d_noise import DCT, SIDE, biorthogonal_matrix, coefficient_covariances


class Stage(NamedTuple):
    radius: int  # of the search
    group_size: int
    grids: tuple[tuple[int, int], ...]  # each is a grid of references of step 4, shifted by so much
    strength: float  # on the variance: the square of the threshold, or the factor in Wiener's gain
    farthest: float  # the largest mean squared difference of a match, in units of the noise's variance
    overlap_penalty: float  # on noise that two patches share, which makes them seem nearer than they are
    distance_penalty: float  # per pixel of offset, against far patches that match by luck


PROFILES = {
    "normal": (
        Stage(19, 16, ((0, 0), (2, 2)), 2.8**2, math.inf, 3, 0.005),
        Stage(20, 32, ((1, 3), (3, 1)), 0.62, 1.5, 0.3, 0),
    ),
    "fast": (Stage(9, 8, ((0, 0),), 2.8**2, math.inf, 3, 0.005), Stage(9, 16, ((2, 2),), 0.62, 1.5, 0.3, 0)),
}
_KAISER_BETA = 2.5
_SLICES_EACH_WAY = 3
CHUNK_REACH = [_SLICES_EACH_WAY, 32, 32]  # what lies further off no longer shows in the result


@cache
def _offsets(radius: int, slices: int) -> Array:
    """Nearest first, for then most later ones are rejected at once. Other slices are searched less widely."""
    z, y, x = np.mgrid[-slices : slices + 1, -radius : radius + 1, -radius : radius + 1].reshape(3, -1)
    reach = np.where(z, radius // 4, radius // 2 if slices else radius)
    order = np.argsort(z * z + y * y + x * x, kind="stable")[1:]
    return np.stack([z, y, x], axis=1)[order[(y * y + x * x <= reach * (reach + 1))[order]]].astype(np.int32)


def _penalties(offsets: Array, stage: Stage, autocovariance: Array) -> Array:
    (z, y, x), variance = offsets.T, autocovariance[SIDE - 1, SIDE - 1]
    near = (z == 0) & (abs(y) < SIDE) & (abs(x) < SIDE)
    shared = np.where(near, autocovariance[np.where(near, y + SIDE - 1, 0), np.where(near, x + SIDE - 1, 0)], 0)
    per_pixel = 2 * stage.overlap_penalty * np.maximum(shared, 0) + stage.distance_penalty * variance * np.hypot(y, x)
    return (SIDE**2 * per_pixel + 1e-6).astype(np.float32)


def run_bm3d(image: Image, units: Array, autocovariance: Array, profile: str, workers: int) -> Image:
    """``autocovariance`` is that of ``image / units`` in the opponent space: one for each channel, or one for all."""
    result = image.empty_like()
    depth = image.pixels.shape[1]
    sides = even_sides(image.pixels.shape[1:], (1, 256, 304) if depth == 1 else (8, 128, 112))
    variance = float(autocovariance[0, SIDE - 1, SIDE - 1])
    pilot = np.empty(image.pixels.shape, np.float32)
    for stage, is_final in zip(PROFILES[profile], (False, True), strict=True):
        matrix = DCT if is_final else biorthogonal_matrix()
        offsets = _offsets(stage.radius, min(_SLICES_EACH_WAY, depth - 1))
        kernel.run_stage(
            image.pixels,
            pilot,
            result.pixels if is_final else None,
            scales=1 / units,
            matrix=opponent_matrix(image.channels).astype(np.float32),
            covariances=coefficient_covariances(autocovariance, matrix),
            offsets=offsets,
            penalties=_penalties(offsets, stage, autocovariance[0]),
            group_size=stage.group_size,
            farthest=stage.farthest * SIDE**2 * variance,
            strength=stage.strength,
            grids=stage.grids,
            forward=matrix.astype(np.float32),
            inverse=np.linalg.inv(matrix).astype(np.float32, order="C"),
            taper=np.kaiser(SIDE, _KAISER_BETA).astype(np.float32),
            tile=(sides[0], *(math.ceil(side / 4) * 4 for side in sides[1:])),  # so that all tiles share one grid
            workers=workers,
        )
    return result
