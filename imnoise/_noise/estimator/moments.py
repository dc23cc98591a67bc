"""Measure the moments of patches, and divide their frequencies into bands."""

import math

import numpy as np

from ..._core import Array
from ..._kernels import patch_moments
from ..spectrum import opponent_matrix
from .patches import PATCH_SIDE

_DCT = opponent_matrix(PATCH_SIDE).astype(np.float32)
_RADIUS = np.hypot(*np.ogrid[:PATCH_SIDE, :PATCH_SIDE]).ravel()
_OCTAVE = np.repeat(np.arange(5), [2, 2, 4, 4, 4])
# The band of each DCT coefficient: by direction, by narrow ring, by ring and by third. Band 0 is never used.
_BANDS = np.array(
    [
        np.add.outer(5 * _OCTAVE, _OCTAVE).ravel(),
        np.digitize(_RADIUS, [0.5, 1.5, 2.5, 3.5, 5, 7, 9.5, 12.5, 16]),
        np.digitize(_RADIUS, [0.5, 2.5, 5, 8.5, 12.5]),
        np.digitize(_RADIUS, [0.5, 4, 10]),
    ],
    np.int64,
)
_SHARES = np.array([1 / np.bincount(bands)[bands] for bands in _BANDS], np.float32)
# This matrix averages a patch's 256 coefficients by ring.
BY_RING: Array = (_BANDS[2, :, None] == np.arange(1, _BANDS[2].max() + 1)) * _SHARES[2, :, None]
_FINE_THIRDS = np.bincount(_BANDS[3])[2:] / np.count_nonzero(_BANDS[3] >= 2)


def transformed(patches: Array) -> Array:
    """Return the DCT of (..., 16, 16) patches, as (..., 256)."""
    across = (patches.reshape(-1, PATCH_SIDE) @ _DCT.T).reshape(-1, PATCH_SIDE, PATCH_SIDE)
    return (_DCT @ across).reshape(*patches.shape[:-2], PATCH_SIDE**2)


def survey_patches(pixels: Array, span: float, ends: Array) -> tuple[Array, Array, Array]:
    """Return three things about (channel, patch, 256) pixels, once they are divided by ``span``.

    The first is the means of the tiles less the first pixel, as (channel, patch, tile). The second is the deviation of
    the fine detail. The third is the shares of the pixels that lie at each of the (channel, 2) ``ends``, and that equal
    the one before.
    """
    channels, count = pixels.shape[:2]
    table, moments = _empty_table(patch_moments.SURVEY, count)
    patch_moments.survey(pixels[:, :, None], np.full(count, 1 / span), ends, _DCT, _BANDS, _SHARES, table)
    return (
        moments["tile_means"][:channels].swapaxes(1, 2),
        np.sqrt(_FINE_THIRDS @ moments["by_third"][:channels, 2:]),
        moments["counts"][:, :channels] / PATCH_SIDE**2,
    )


def describe_patches(pixels: Array, factors: Array, least_power: float) -> dict[str, Array]:
    """Return the moments that the kernel names, of patches multiplied by ``factors``. The last axis is the patch."""
    table, moments = _empty_table(patch_moments.DESCRIPTION, len(factors))
    patch_moments.describe(pixels[:, :, None], factors, least_power, _DCT, _BANDS, _SHARES, table)
    return moments


def _empty_table(shapes: dict[str, tuple[int, ...]], count: int) -> tuple[Array, dict[str, Array]]:
    """Return a table for the kernel to fill, and views of its parts by name."""
    ends = np.cumsum([math.prod(shape) for shape in shapes.values()])
    table = np.empty((ends[-1], count + -count % patch_moments.PATCHES_AT_ONCE), np.float32)
    parts = zip(shapes.items(), np.split(table, ends[:-1]), strict=True)
    return table, {name: rows.reshape(*shape, -1)[..., :count] for (name, shape), rows in parts}
