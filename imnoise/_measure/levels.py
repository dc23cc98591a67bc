"""The noise's variance at each level of brightness."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._core import BLOCK_SIDE, Array
from .blocks import FREQUENCY, HIGH, LOW, LOW_AND_HIGH, Blocks, block_corners, measure_blocks
from .clipping import clipping_limits
from .sample import distinct_values

FEW_LEVELS = 32  # distinct values; fewer suggest photon counts or a drawing

# Coarse noise has next to no high frequencies, so it is measured at middle ones, in blocks chosen by others.
_FOR_COARSE_NOISE: Array = np.select(
    [(FREQUENCY == 0) | (FREQUENCY > 7), (FREQUENCY % 2 == 0) & (FREQUENCY > 2)], [-1, HIGH], LOW
)
_FOR_COARSE_NOISE[FREQUENCY == 1] = -1
_BLOCKS = 16_000
_BINS = 16
_FEWEST_IN_BIN = 40
_EDGY = 4  # low over high frequencies
_SPIKY = 4.3  # a block's peak, in deviations: Gaussian noise gives 2.4, one-look speckle 3.7 and one bright pixel 8


@dataclass(frozen=True, eq=False)
class Levels:
    """One entry per bin of brightness. Means are in ``unit`` and variances in its square."""

    mean: Array
    variance: Array
    standard_error: Array  # the standard error of the variance's logarithm
    saturated: Array  # the share of blocks that touch the upper limit
    limits: tuple[float, float]  # in ``unit``
    unit: float
    varying_share: float  # of all blocks, those that are not exactly flat
    step: float  # between stored values, in ``unit``; next to nothing for floats
    level_count: int  # of distinct values in a sample
    excess: float  # low over high frequencies in the flattest bin: about 1 for white noise, more for a clean scene
    one_level: bool  # all that is not a bright spot is about equally dark, so no law can be told

    def __len__(self) -> int:
        return len(self.mean)


class _Bin(NamedTuple):
    """The flattest blocks at one level of brightness. The fields are as in ``Levels``."""

    mean: float
    variance: float
    standard_error: float
    saturated: float
    excess: float
    holds_noise: bool  # some levels occur only in stars or on edges


def measure_levels(volume: Array, workers: int, *, coarse: bool) -> Levels:
    bands = _FOR_COARSE_NOISE if coarse else LOW_AND_HIGH
    blocks = measure_blocks(volume, block_corners(volume, _BLOCKS), workers, bands)
    values, counts = distinct_values(volume)
    steps = np.diff(values.astype(np.float64)) / blocks.unit
    # With a few photons, whole rows of a block are dark by chance.
    varying = blocks[blocks.flat_lines < (2 * BLOCK_SIDE if 1 < len(steps) < FEW_LEVELS else 1)]
    low, high = clipping_limits(values, counts)
    overlap = max(64 * len(blocks) / volume.size / 2, 1)  # this many blocks say no more than one
    bins = [_measure_bin(varying[members], high, overlap, coarse) for members in _bins(varying.mean)]
    bins = [found for found in bins if found.variance > 0]
    noisy = [found for found in bins if found.holds_noise]
    mean, variance, standard_error, saturated, excess, _ = np.reshape(noisy or bins, (-1, len(_Bin._fields))).T
    return Levels(
        mean,
        variance,
        standard_error,
        saturated,
        limits=(low / blocks.unit, high / blocks.unit),
        unit=blocks.unit,
        varying_share=float(np.mean(blocks.flat_lines == 0)),
        step=float(steps.min()) if len(steps) else 0,
        level_count=len(steps) + 1,
        excess=excess.min(initial=np.inf),
        one_level=bool(noisy and not bins[-1].holds_noise and np.ptp(mean) < 4 * variance.min() ** 0.5),
    )


def _bins(means: Array) -> list[Array]:
    """Halfway between bins of equal count and of equal width, so that rare bright things get some."""
    order = np.argsort(means)
    if len(order) < _FEWEST_IN_BIN:
        return []
    ordered = means[order]
    spread = np.minimum((ordered - ordered[0]) / (ordered[-_FEWEST_IN_BIN // 2] - ordered[0] or 1), 1)
    count = min(_BINS, len(order) // (2 * _FEWEST_IN_BIN) + 1)
    cuts = np.searchsorted(spread + np.linspace(0, 1, len(order)), np.arange(1, count) * 2 / count)
    return [members for members in np.split(order, cuts) if len(members) >= _FEWEST_IN_BIN // 2]


def _measure_bin(blocks: Blocks, upper_limit: float, overlap: float, coarse: bool) -> _Bin:
    low, high = blocks.power[LOW], blocks.power[HIGH]
    rank = max(int(len(low) * (0.15 if coarse else 0.03)), 9)
    bar = np.partition(low, rank)[rank]
    flat = low <= bar
    if not coarse:
        # A generous bar, for photon noise is not Gaussian: its quiet blocks are quiet at all frequencies.
        for _ in range(3):
            flat = low <= max(bar, 1.3 * high[flat].mean())
    variance = high[flat].mean()
    excess = low[flat].mean() / (variance or np.inf)
    texture = 0.1 * max(excess - (2 if coarse else 1), 0)
    standard_error = np.sqrt(0.08 / max(flat.sum() / overlap, 1) + texture**2)
    peak = np.mean((blocks.highest - blocks.mean)[flat] / blocks.unit / np.sqrt((low + high)[flat] / 2 + 1e-300))
    saturated = np.mean(blocks.highest[flat] >= upper_limit)
    holds_noise = coarse or (excess < _EDGY and peak < _SPIKY)
    return _Bin(blocks.mean[flat].mean() / blocks.unit, variance, standard_error, saturated, excess, holds_noise)
