"""Noise that went through a camera's tone curve, which stretches its dark tail and so lowers its mean.

A rising curve takes the median to the median. So the truth lies at the median, and this measures how far off that is.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core import Array
from .sample import safe_unit, sample_values

_SIDE, _PATCHES = 16, 1200
_MIDDLE = slice(3 * _SIDE**2 // 8, 5 * _SIDE**2 // 8)  # a quarter of the sorted values, which is steadier than one
_SHORTFALL = 1.3  # a patch of coarse noise holds too few samples to show all of its tail
_DOUBT = 0.03, 0.06  # in deviations: what a scene's own texture can give, and what it hardly can
_MOST = 0.25
_FEWEST = 30


def measure_darkening(pixels: Array) -> float:
    """In deviations of the noise, from (channel, z, y, x). It is 0 unless the noise clearly leans to the dark."""
    if min(pixels.shape[2:]) < _SIDE:
        return 0
    leanings = []
    for volume in pixels:
        patches = sample_values(sliding_window_view(volume, (_SIDE, _SIDE), (1, 2)), _PATCHES, axes=3) / np.float64(
            safe_unit(volume)
        )
        ordered = np.sort(patches.reshape(len(patches), -1), axis=1)
        means, deviations = ordered.mean(axis=1), ordered.std(axis=1) + 1e-300
        slopes = patches.reshape(-1, 2, _SIDE // 2, 2, _SIDE // 2).mean(axis=(2, 4)).std(axis=(1, 2)) / deviations
        # Clipping leans the other way at black, and this way at white.
        is_clear = (ordered[:, _SIDE**2 // 10] > ordered.min()) & (ordered[:, -2] < ordered.max())
        chosen = is_clear & (slopes <= np.median(slopes))
        leanings += ((ordered[chosen, _MIDDLE].mean(axis=1) - means[chosen]) / deviations[chosen]).tolist()
    if len(leanings) < _FEWEST:
        return 0
    leaning = float(np.median(leanings))
    return min(_SHORTFALL * leaning * float(np.interp(leaning, _DOUBT, (0, 1))), _MOST) + 0.0
