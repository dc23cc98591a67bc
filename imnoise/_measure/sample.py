"""Positions and values that stand for a whole image."""

import math
from functools import lru_cache

import numpy as np

from .._core import Array, working_dtype

_GOLDEN = (math.sqrt(5) - 1) / 2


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
