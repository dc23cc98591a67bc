"""Sample a channel's 3x3 neighbourhoods."""

from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core import Array
from ..measure import sample_values

FEWEST_IMPULSES = 4  # Fewer of one kind prove nothing.


class Neighbourhoods(NamedTuple):
    centres: Array
    around: Array  # (rank, pixel): the 8 neighbours, from the least up

    @classmethod
    def of(cls, volume: Array, most: int) -> Self:
        patches = sample_values(sliding_window_view(volume, (3, 3), (1, 2)), most, axes=3).reshape(-1, 9).T
        rows = [*patches[:4], *patches[5:]]
        for sweep in range(len(rows)):  # An odd-even sort is much faster than numpy.sort on so short an axis.
            for i in range(sweep % 2, len(rows) - 1, 2):
                rows[i], rows[i + 1] = np.minimum(rows[i], rows[i + 1]), np.maximum(rows[i], rows[i + 1])
        return cls(patches[4].astype(np.float64), np.array(rows, np.float64))

    def negative(self) -> Self:
        """Return the negated sample, in which salt looks like pepper."""
        return type(self)(-self.centres, -self.around[::-1])
