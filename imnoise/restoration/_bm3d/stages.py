"""BM3D's two stages and their settings."""

import math
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ..._core import Array, Image, aligned_copy, even_tile_shape, track_progress
from ..._kernels import bm3d_stage as kernel
from ..._noise.model import relative_variances, typical_sigma
from ..._noise.spectrum import BLOCK_SIDE, WHITE_AUTOCOVARIANCE, opponent_matrix
from ..engine import Engine, GaussianNoise
from .noise import noise_tables


class Stage(NamedTuple):
    radius: int  # of the search
    group_size: int
    grids: tuple[tuple[int, int], ...]  # the (y, x) shift of each grid of reference patches, whose step is 4
    strength: float  # the factor on the variance: the square of the threshold, or the factor in Wiener's gain
    farthest: float  # the largest mean squared difference of a match, in units of the noise's variance
    overlap_penalty: float  # on noise that two patches share, which makes them seem nearer than they are
    distance_penalty: float  # per pixel of offset, against far patches that match by luck


STAGES = {
    "best": (
        Stage(19, 16, ((0, 0), (2, 2)), 2.8**2, math.inf, 3, 0.005),
        Stage(19, 32, ((1, 3), (3, 1)), 0.62, 1.5, 0.3, 0),
    ),
    "fast": (Stage(9, 8, ((0, 0),), 2.8**2, math.inf, 3, 0.005), Stage(9, 16, ((2, 2),), 0.62, 1.5, 0.3, 0)),
}
_STAGE_COSTS = (2, 3)  # their relative times, for the progress bar
_KAISER_BETA = 2.5  # of the window under which patches are averaged
_SLICES_EACH_WAY = 3  # that are searched in a volume
_LARGEST_DISTANCE = 1e34  # of any match
_SELF_PENALTY = 1e35  # exceeds the largest distance, so that a reference never matches itself
_TILE = (1, 260, 236)  # the references in and around such a tile just fill the kernel's blocks
_VOLUME_TILE = (8, 128, 112)
_REACH = (_SLICES_EACH_WAY, 32, 32)


@cache
def _basis(is_final: bool) -> tuple[Array, Array]:
    """Return the matrix of a stage's transform, and for each group size the factors that its inverse needs."""
    forward = np.eye(BLOCK_SIDE)
    kernel.transform_columns(forward, is_final, False)
    inverse = np.eye(BLOCK_SIDE)
    kernel.transform_columns(inverse, is_final, True)
    factors = 1 / np.diag(forward @ inverse)
    return forward, aligned_copy([np.outer(factors, factors) / size for size in (1, 2, 4, 8, 16, 32)], np.float32)


@cache
def _offsets(radius: int, slices: int) -> Array:
    """Return the (z, y, x) offsets to search, which cover a disc in the vertical runs that the kernel needs.

    The ``slices`` on either side are searched less widely.
    """
    runs, length = [], kernel.OFFSETS_PER_RUN
    for z in range(-slices, slices + 1):
        if not slices:
            reach = radius
        elif z == 0:
            reach = radius // 2
        else:
            reach = radius // 4
        for x in range(-reach, reach + 1):
            count = math.ceil((2 * math.isqrt(reach * (reach + 1) - x * x) + 1) / length)
            top = x % 2 - length * count // 2  # a column of even length has no middle, so they take turns
            runs += [(z, top + length * k, x) for k in range(count)]
    runs.sort(key=_search_order)
    return np.array([(z, y + k, x) for z, y, x in runs for k in range(length)], np.int32)


def _search_order(run: tuple[int, int, int]) -> tuple[float, ...]:
    """Order the runs by 4x8 blocks, which share the cache, and near blocks first, so that most later runs fail fast."""
    z, y, x = run
    middle = (y + 2) // 4 * 4, x // 8 * 8 + 3.5
    return math.hypot(z, *middle), z, *middle, x


def _penalties(offsets: Array, stage: Stage, autocovariance: Array) -> Array:
    """Return what is added to the distance at each offset, for shared noise and for being far away."""
    (z, y, x), variance = offsets.T, autocovariance[BLOCK_SIDE - 1, BLOCK_SIDE - 1]
    near = (z == 0) & (abs(y) < BLOCK_SIDE) & (abs(x) < BLOCK_SIDE)
    shared = np.zeros(len(offsets), autocovariance.dtype)
    shared[near] = autocovariance[y[near] + BLOCK_SIDE - 1, x[near] + BLOCK_SIDE - 1]
    per_pixel = 2 * stage.overlap_penalty * np.maximum(shared, 0) + stage.distance_penalty * variance * np.hypot(y, x)
    return np.where(offsets.any(axis=1), BLOCK_SIDE**2 * per_pixel + 1e-6, _SELF_PENALTY).astype(np.float32)


def run_bm3d(image: Image, noise: GaussianNoise, workers: int, quality: str) -> Image:
    autocovariance = WHITE_AUTOCOVARIANCE if noise.autocovariance is None else noise.autocovariance
    units = noise.sigmas * typical_sigma(image.sigma_map)
    levels = relative_variances(image, (1, BLOCK_SIDE, BLOCK_SIDE))
    result = image.empty_like()
    depth = image.pixels.shape[1]
    sides = even_tile_shape(image.pixels.shape[1:], _TILE if depth == 1 else _VOLUME_TILE)
    variance = float(autocovariance[0, BLOCK_SIDE - 1, BLOCK_SIDE - 1])
    pilot = np.empty(image.pixels.shape, np.float32)
    for stage, is_final in track_progress(zip(STAGES[quality], (False, True), strict=True), _STAGE_COSTS):
        matrix, inverse_scales = _basis(is_final)
        offsets = _offsets(stage.radius, min(_SLICES_EACH_WAY, depth - 1))
        kernel.run_stage(
            image.pixels,
            pilot,
            result.pixels if is_final else None,
            scales=1 / units,
            matrix=opponent_matrix(image.channels).astype(np.float32),
            noise=noise_tables(autocovariance, matrix, stage.strength),
            levels=levels,
            offsets=offsets,
            penalties=_penalties(offsets, stage, autocovariance[0]),
            group_size=stage.group_size,
            farthest=min(stage.farthest * BLOCK_SIDE**2 * variance, _LARGEST_DISTANCE),
            grids=stage.grids,
            inverse_scales=inverse_scales,
            taper=np.kaiser(BLOCK_SIDE, _KAISER_BETA).astype(np.float32),
            tile=(sides[0], *(math.ceil(side / 4) * 4 for side in sides[1:])),  # so that all tiles share one grid
            workers=workers,
        )
    return result


BM3D_ENGINES: dict[str, Engine] = {
    quality: Engine(
        f"BM3D ({quality} quality)",
        partial(run_bm3d, quality=quality),
        _REACH,
        takes_spectrum=True,
        takes_map=True,
        takes_mosaic=True,
    )
    for quality in STAGES
}
