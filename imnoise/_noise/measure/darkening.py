"""Measure how far a camera's tone curve lowers the mean of noise, by stretching its dark tail.

A rising curve takes the median to the median. So the truth lies at the median, and the mean is compared with that.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core import Array
from .sample import safe_unit, sample_values

_SIDE = 16
_PATCHES = 1200
_MIDDLE = slice(3 * _SIDE**2 // 8, 5 * _SIDE**2 // 8)  # The mean of the middle quarter is steadier than the median.
_TAIL_CORRECTION = 1.3  # A patch of coarse noise holds too few samples to show all of its tail.
_SKEW_RAMP = 0.03, 0.06  # in deviations: the skew that a scene's texture can give, and that which it hardly can
_MOST_DARKENING = 0.25  # in deviations
_FEWEST_PATCHES = 30


def measure_darkening(pixels: Array) -> float:
    """Return the darkening of (channel, z, y, x) pixels in deviations, or 0 unless the noise is clearly skewed."""
    if min(pixels.shape[2:]) < _SIDE:
        return 0
    skews = []
    for volume in pixels:
        windows = sliding_window_view(volume, (_SIDE, _SIDE), (1, 2))
        patches = sample_values(windows, _PATCHES, axes=3) / np.float64(safe_unit(volume))
        ordered = np.sort(patches.reshape(len(patches), -1), axis=1)
        means, deviations = ordered.mean(axis=1), ordered.std(axis=1) + 1e-300
        slopes = patches.reshape(-1, 2, _SIDE // 2, 2, _SIDE // 2).mean(axis=(2, 4)).std(axis=(1, 2)) / deviations
        # Clipping skews the noise too: towards the light at black, and towards the dark at white.
        is_unclipped = (ordered[:, _SIDE**2 // 10] > ordered.min()) & (ordered[:, -2] < ordered.max())
        chosen = is_unclipped & (slopes <= np.median(slopes))
        skews += ((ordered[chosen, _MIDDLE].mean(axis=1) - means[chosen]) / deviations[chosen]).tolist()
    if len(skews) < _FEWEST_PATCHES:
        return 0
    skew = float(np.median(skews))
    darkening = _TAIL_CORRECTION * skew * float(np.interp(skew, _SKEW_RAMP, (0, 1)))
    return min(darkening, _MOST_DARKENING) + 0.0  # Adding 0.0 turns -0.0 into 0.0.
