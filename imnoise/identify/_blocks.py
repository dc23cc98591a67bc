"""A sample of a channel's 8x8 blocks, with the energy in bands of their DCT."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._core.arrays import Array, extremes
from .._core.image import Image
from .._kernels import blocks

SIDE = 8
FREQUENCY = np.add.outer(np.arange(SIDE), np.arange(SIDE))

# Structure is judged on the low frequencies and noise on the high ones. White noise is independent
# between the two, so choosing the flattest blocks does not bias its measure.
LOW, HIGH = 0, 1
LOW_AND_HIGH = np.select([FREQUENCY == 0, FREQUENCY <= 7], [-1, LOW], HIGH)

_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True, eq=False)
class Blocks:
    """One entry per block. ``power[band]`` is the mean square of a band's coefficients, in ``unit**2``."""

    corners: Array
    mean: Array
    lowest: Array
    highest: Array
    flat_lines: Array
    power: Array
    unit: float

    def __len__(self) -> int:
        return len(self.mean)

    def __getitem__(self, chosen: Array) -> Self:
        if chosen.dtype == bool and chosen.all():
            return self
        chosen = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return replace(
            self,
            corners=self.corners.take(chosen, 0),
            mean=self.mean[chosen],
            lowest=self.lowest[chosen],
            highest=self.highest[chosen],
            flat_lines=self.flat_lines[chosen],
            power=self.power.take(chosen, 1),
        )


def widest_slices(volume: Array) -> Array:
    """A (z, y, x) channel, turned so that blocks fit in its slices if they fit anywhere."""
    return volume if min(volume.shape[1:]) >= SIDE else np.moveaxis(volume, int(np.argmin(volume.shape)), 0)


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


def block_corners(volume: Array, most: int) -> Array:
    depth, height, width = volume.shape
    return spread_positions((depth, height - SIDE + 1, width - SIDE + 1), most)


def sample_values(volume: Array, most: int = 1 << 14, *, axes: int | None = None) -> Array:
    """Up to ``most`` values, or with ``axes``, items of that many leading axes."""
    return volume[tuple(spread_positions(volume.shape[:axes], most).T)]


def scene_span(image: Image) -> float:
    """The range that the image would fill without its noise, which stands for the 255 of published parameters."""
    # Cell means hold little noise, and in most pictures spread over four fifths of the range.
    cell = (min(4, image.pixels.shape[2]), min(4, image.pixels.shape[3]))
    cells = sample_values(sliding_window_view(image.pixels, cell, (2, 3)), 1024, axes=4)
    means = cells.reshape(len(cells), -1).mean(axis=1, dtype=np.float64)
    return float(np.ptp(np.quantile(means, [0.005, 0.995]))) / 0.8


def unit_of(volume: Array) -> float:
    """A power of two to divide by, so that squares of very large or very small floats stay finite."""
    if volume.dtype.kind != "f":
        return 1.0
    return math.ldexp(1, math.frexp(max(map(abs, extremes(sample_values(volume, 1024)))))[1] - 1)


def measure_blocks(volume: Array, corners: Array, workers: int, bands: Array = LOW_AND_HIGH) -> Blocks:
    """``bands`` is 8x8 and gives each coefficient's band, or -1 to leave it out."""
    sizes = np.bincount(bands[bands >= 0])
    table = np.empty((4 + len(sizes), len(corners)))
    unit = unit_of(volume)
    blocks.measure(volume[None], np.ascontiguousarray(corners), bands.astype(np.int64), 1 / unit, table, workers)
    return Blocks(corners, table[0], table[1], table[2], table[3], table[4:] / sizes[:, None], unit)
