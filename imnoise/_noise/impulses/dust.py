"""Find and fill specks of a few pixels, such as dust on a scanned film."""

import numpy as np

from ..._core import Array, Image, cast
from ...filters import median
from ..measure import scene_span

_RADIUS = 3  # A speck must lie within this ring around each of its pixels, so it is at most three pixels across.
_LEAST_CONTRAST = 0.2  # It must differ from its surroundings by this share of the scene's range.
_CLEARANCE = 0.6  # And it must lie so many times as far beyond the ring's values as those lie apart.
_RING = np.argwhere(np.abs(np.indices((2 * _RADIUS + 1,) * 2) - _RADIUS).max(axis=0) == _RADIUS) - _RADIUS
_TRIMMED = 1  # So many of the ring's values at each end are left out, for they may be noise or another speck.


def fill_dust(image: Image, channels: int, workers: int) -> None:
    """Give each speck in the first ``channels`` the median of its surroundings, in place."""
    least = _LEAST_CONTRAST * scene_span(image.select(list(range(channels))))
    for volume in image.pixels[:channels] if least else ():
        for plane in volume:
            smooth = median(plane, 2 * _RADIUS - 1, channel_axis=None, workers=workers)
            places = np.argwhere(np.abs(np.subtract(plane, smooth, dtype=image.working_dtype)) > least)
            places = places[(places >= _RADIUS).all(axis=1) & (places < np.subtract(plane.shape, _RADIUS)).all(axis=1)]
            for y, x in (batch.T for batch in np.array_split(places, 1 + len(places) // (1 << 14))):
                ring: Array = np.sort(
                    plane[y[:, None] + _RING[:, 0], x[:, None] + _RING[:, 1]].astype(np.float64), axis=1
                )
                low, high = ring[:, _TRIMMED], ring[:, -1 - _TRIMMED]
                beyond = np.maximum(plane[y, x] - high, low - plane[y, x])
                # A line that passes through the ring leaves a value as extreme as the speck there.
                is_closed = np.maximum(plane[y, x] - ring[:, -1], ring[:, 0] - plane[y, x]) > beyond / 2
                is_speck = (beyond > np.maximum(least, _CLEARANCE * (high - low))) & is_closed
                plane[y[is_speck], x[is_speck]] = cast(np.median(ring[is_speck], axis=1), plane.dtype)
