"""Measure the deviation of white noise in one channel."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core import Array
from ..spectrum import BLOCK_SIDE
from .blocks import HIGH, LOW, Blocks, block_corners, measure_blocks, widest_slices
from .clipping import clipping_limits, variance_kept
from .sample import distinct_values, mean_magnitude, safe_unit, spread_positions

_MOST_BLOCKS = 1 << 15
_FEWEST_FLAT_BLOCKS = 100
_MOST_CLIPPING_ROUNDS = 8
_POWER_TOLERANCE = 0.004  # The correction for clipping stops once a round changes the power by no greater share.
MAD_OF_GAUSSIAN = 0.6745  # the median absolute deviation, in sigmas


def dct_sigma(volume: Array, workers: int, most_blocks: int = _MOST_BLOCKS) -> float:
    """Return the sigma of a (z, y, x) channel, from the high frequencies of its flattest blocks."""
    volume = widest_slices(volume)
    if min(volume.shape[1:]) < BLOCK_SIDE:
        return _difference_sigma(volume)
    blocks = measure_blocks(volume, block_corners(volume, most_blocks), workers)
    varying = blocks[blocks.flat_lines == 0]
    if not len(varying):
        return 0.0
    limits = clipping_limits(*distinct_values(volume))
    low, high = _flattest_power(varying, np.ones(len(varying)))
    if len(varying) < len(blocks) / 2 and low > 2 * high:
        return 0.0  # most of the image is exactly flat and the rest is not white: a drawing, or text
    if not np.isfinite(limits).any():
        return math.sqrt(high) * varying.unit
    # What clipping takes from the variance depends on sigma, so the two are found in turn.
    for _ in range(_MOST_CLIPPING_ROUNDS):
        before = high
        kept = variance_kept(varying.mean, math.sqrt(high) * varying.unit, limits)
        usable = (kept >= min(0.7, np.quantile(kept, 0.7))) & (kept > 0.02)
        if usable.any():
            high = _flattest_power(varying[usable], kept[usable])[1]
        if abs(high - before) <= _POWER_TOLERANCE * before:
            break
    return math.sqrt(high) * varying.unit


def relative_sigma(volume: Array, workers: int) -> float:
    """Return the deviation of the multiplier in a (z, y, x) channel with multiplicative noise."""
    volume = widest_slices(volume)
    if min(volume.shape[1:]) < BLOCK_SIDE:
        return _difference_sigma(volume) / (mean_magnitude(volume) or 1)
    blocks = measure_blocks(volume, block_corners(volume, _MOST_BLOCKS), workers)
    varying = blocks[(blocks.flat_lines == 0) & (blocks.mean != 0)]
    unclipped = varying[varying.highest < clipping_limits(*distinct_values(volume))[1]]
    if len(unclipped) > len(varying) / 10:
        varying = unclipped
    return math.sqrt(_flattest_power(varying, (varying.mean / varying.unit) ** 2)[1]) if len(varying) else 0.0


def _flattest_power(blocks: Blocks, scales: Array) -> tuple[float, float]:
    """Return the power of the low and the high band in the blocks that hold no more than noise.

    Each block's power is first divided by its entry in ``scales``.
    """
    low, high = blocks.power[LOW] / scales, blocks.power[HIGH] / scales
    fewest = min(_FEWEST_FLAT_BLOCKS, len(low) // 4)
    threshold = np.partition(low, fewest)[fewest]
    flattest = low <= threshold
    # Take in every block whose low band is well within what noise alone would give.
    flattest = low <= max(threshold, 0.8 * high[flattest].mean())
    return float(low[flattest].mean()), float(high[flattest].mean())


def _difference_sigma(volume: Array) -> float:
    """Return sigma from second differences along the longest axis, for a channel too thin for blocks."""
    lines = np.moveaxis(volume, int(np.argmax(volume.shape)), -1)[..., : 1 << 16].astype(np.float64)
    if lines.shape[-1] < 3:
        return 0.0
    return float(np.median(np.abs(np.diff(lines, 2)))) / (MAD_OF_GAUSSIAN * math.sqrt(6))


def patch_variance_sigma(volume: Array, sides: Sequence[int]) -> float:
    """Return sigma from the mean variance of the flattest tenth of the patches."""
    window = tuple(map(min, sides, volume.shape))
    patches = sliding_window_view(volume, window)
    # Bypass the cache, for these positions are too many to keep.
    positions = spread_positions.__wrapped__(patches.shape[: volume.ndim], (1 << 24) // math.prod(window))
    unit = safe_unit(volume)
    variances = []
    for batch in np.array_split(positions, 1 + len(positions) * math.prod(window) // (1 << 18)):
        values = patches[tuple(batch.T)].reshape(len(batch), -1) / np.float64(unit)
        variances.append(values.var(axis=1, dtype=np.float64))
    ordered = np.sort(np.concatenate(variances))
    return math.sqrt(ordered[: max(len(ordered) // 10, 1)].mean()) * unit
