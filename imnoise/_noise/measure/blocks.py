"""Sample a channel's 8x8 blocks, and measure the power in bands of their DCT."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._core import Array
from ..._kernels import blocks
from ..spectrum import BLOCK_DCT, BLOCK_SIDE
from .sample import safe_unit, spread_positions

FREQUENCY: Array = np.add.outer(np.arange(BLOCK_SIDE), np.arange(BLOCK_SIDE))

# Structure is judged on the low frequencies and noise on the high ones. White noise is independent
# between the two, so choosing the flattest blocks does not bias its measure.
LOW: int = 0
HIGH: int = 1
LOW_AND_HIGH: Array = np.select([FREQUENCY == 0, FREQUENCY <= 7], [-1, LOW], HIGH)


@dataclass(frozen=True, eq=False)
class Blocks:
    """Statistics with one entry for each block."""

    mean: Array
    lowest: Array
    highest: Array
    flat_lines: Array  # the number of constant rows and columns
    power: Array  # (band, block): the mean square of the band's coefficients, in unit**2
    unit: float

    def __len__(self) -> int:
        return len(self.mean)

    def __getitem__(self, chosen: Array) -> Self:
        if chosen.dtype == bool and chosen.all():
            return self
        chosen = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return replace(
            self,
            mean=self.mean[chosen],
            lowest=self.lowest[chosen],
            highest=self.highest[chosen],
            flat_lines=self.flat_lines[chosen],
            power=self.power.take(chosen, 1),
        )


def widest_slices(volume: Array) -> Array:
    """Return a (z, y, x) channel with its shortest axis first, if blocks do not fit in its slices as they are."""
    return volume if min(volume.shape[1:]) >= BLOCK_SIDE else np.moveaxis(volume, int(np.argmin(volume.shape)), 0)


def block_corners(volume: Array, most: int) -> Array:
    """Return the (z, y, x) corners of up to ``most`` evenly spread blocks."""
    depth, height, width = volume.shape
    return spread_positions((depth, height - BLOCK_SIDE + 1, width - BLOCK_SIDE + 1), most)


def measure_blocks(volume: Array, corners: Array, workers: int, bands: Array = LOW_AND_HIGH) -> Blocks:
    """Measure the blocks at ``corners``. ``bands`` is 8x8 and gives each coefficient's band, or -1 to leave it out."""
    sizes = np.bincount(bands[bands >= 0])
    table = np.empty((4 + len(sizes), len(corners)))
    unit = safe_unit(volume)
    blocks.measure(
        volume[None], np.ascontiguousarray(corners), bands.astype(np.int64), BLOCK_DCT, 1 / unit, table, workers
    )
    return Blocks(table[0], table[1], table[2], table[3], table[4:] / sizes[:, None], unit)
