"""Find and fill specks of a few pixels, such as dust on a scanned film."""

from collections.abc import Sequence

import numpy as np

from ..._core import Array, Image, cast
from ...filters import median
from ..measure import scene_span
from .measure import Impulses

_RADIUS = 3  # A speck must lie within this ring around each of its pixels, so it is at most three pixels across.
_LEAST_CONTRAST = 0.2  # It must differ from its surroundings by this share of the scene's range.
_LEAST_DEVIATIONS = 3  # It must also differ by this many deviations of the noise.
_CLEARANCE = 0.6  # And it must lie so many times as far beyond the ring's values as those lie apart.
_RING = np.argwhere(np.abs(np.indices((2 * _RADIUS + 1,) * 2) - _RADIUS).max(axis=0) == _RADIUS) - _RADIUS
_MOST_IMPULSES = 0.3  # Where a greater share was filled, a true pixel may look like a speck among its stand-ins.
_BAND = 64  # Rows are searched so many at a time, which bounds the memory.
_TRIMMED = 1  # So many of the ring's values at each end are left out, for they may be noise or another speck.


def fill_dust(image: Image, by_channel: Sequence[Impulses], workers: int) -> None:
    """Give each speck in the first ``len(by_channel)`` channels the median of its surroundings, in place."""
    span = scene_span(image.select(list(range(len(by_channel)))))
    for volume, impulses in zip(image.pixels, by_channel, strict=False) if span else ():
        least = max(_LEAST_CONTRAST * span, _LEAST_DEVIATIONS * impulses.noise)
        for plane in volume if impulses.amount < _MOST_IMPULSES else ():
            for top in range(0, len(plane) - 2 * _RADIUS, _BAND):
                _fill_band(plane[top : top + _BAND + 2 * _RADIUS], least, workers)


def _fill_band(band: Array, least: float, workers: int) -> None:
    """Fill the specks that stand out by ``least``, but none within a ring's radius of the band's border."""
    smooth, inner = median(band, 2 * _RADIUS - 1, channel_axis=None, workers=workers), slice(_RADIUS, -_RADIUS)
    y, x = _RADIUS + np.argwhere(np.abs(np.subtract(band, smooth, dtype=np.float64))[inner, inner] > least).T
    ring: Array = np.sort(band[y[:, None] + _RING[:, 0], x[:, None] + _RING[:, 1]], axis=1).astype(np.float64)
    low, high = ring[:, _TRIMMED], ring[:, -1 - _TRIMMED]
    beyond = np.maximum(band[y, x] - high, low - band[y, x])
    # A line that passes through the ring leaves a value as extreme as the speck there.
    is_closed = np.maximum(band[y, x] - ring[:, -1], ring[:, 0] - band[y, x]) > beyond / 2
    is_speck = (beyond > np.maximum(least, _CLEARANCE * (high - low))) & is_closed
    band[y[is_speck], x[is_speck]] = cast(np.median(ring[is_speck], axis=1), band.dtype)
