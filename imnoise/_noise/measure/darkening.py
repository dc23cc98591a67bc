"""Measure how far a camera's tone curve lowers the mean of noise, by stretching its dark tail.

A rising curve takes the median to the median. So the truth lies at the median, and the mean is compared with that.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core import Array, working_dtype
from .sample import safe_unit, sample_values

_SIDE = 16
_MOST_PATCHES, _PIXELS_PER_PATCH = 1200, 64  # Patches that overlap more would tell nothing new.
_MIDDLE = slice(3 * _SIDE**2 // 8, 5 * _SIDE**2 // 8)  # The mean of the middle quarter is steadier than the median.
_TAIL_CORRECTION = 1.3  # A patch of coarse noise holds too few samples to show all of its tail.
_SKEW_RAMP = 0.03, 0.06  # in deviations: the skew that a scene's texture can give, and that which it hardly can
_BY_QUARTER = np.kron(np.eye(4).reshape(4, 2, 2), np.ones((_SIDE // 2,) * 2)).reshape(4, -1).T.astype(np.float32)
_MOST_DARKENING = 0.25  # in deviations
_FEWEST_PATCHES = 30


def measure_darkening(pixels: Array) -> float:
    """Return the darkening of (channel, z, y, x) pixels in deviations, or 0 unless the noise is clearly skewed."""
    if min(pixels.shape[2:]) < _SIDE:
        return 0
    skews = np.concatenate([_skews_of_level_patches(volume) for volume in pixels])
    if len(skews) < _FEWEST_PATCHES:
        return 0
    skew = float(np.median(skews))
    darkening = _TAIL_CORRECTION * skew * float(np.interp(skew, _SKEW_RAMP, (0, 1)))
    return min(darkening, _MOST_DARKENING) + 0.0  # Adding 0.0 turns -0.0 into 0.0.


def _skews_of_level_patches(volume: Array) -> Array:
    """Return by how many deviations the middle lies above the mean, in the half of the patches that slope least."""
    windows = sliding_window_view(volume, (_SIDE, _SIDE), (1, 2))
    count = min(_MOST_PATCHES, volume.size // _PIXELS_PER_PATCH)
    patches = sample_values(windows, count, axes=3).reshape(-1, _SIDE**2)
    centred = np.divide(patches, safe_unit(volume), dtype=working_dtype(volume.dtype))
    centred -= centred[:, :1].copy()
    centred -= centred.mean(axis=1, keepdims=True)
    deviations = np.sqrt(np.einsum("ni,ni->n", centred, centred) / _SIDE**2) + np.finfo(centred.dtype).tiny
    slopes = (centred @ _BY_QUARTER).std(axis=1) / deviations
    # Clipping skews the noise too: towards the light at black, and towards the dark at white.
    level = np.flatnonzero(slopes <= np.median(slopes))
    at_black, at_white = (np.count_nonzero(patches[level] == end, axis=1) for end in (patches.min(), patches.max()))
    chosen = level[(at_black <= _SIDE**2 // 10) & (at_white < 2)]
    return np.sort(centred[chosen], axis=1)[:, _MIDDLE].mean(axis=1) / deviations[chosen]
