"""Find which frames of a film have the same strength of noise, and how far they have the very same noise."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core import Array
from ..measure import LEAST_CORRELATION
from ..model import NoiseModel
from .patches import MatchedPatches, common_share

_REPEAT = 0.4  # A frame with less than this share of the usual fresh noise repeats the one before.
_USUAL = 0.85  # That usual share is this quantile, for most frames may be repeats.


class SharedNoise(NamedTuple):
    originals: Array  # for each frame, a number that only its repeats have too
    fixed: float  # the share of the noise's variance that all frames have in common, as a sensor's pattern is
    levels: Array  # each frame's deviation as its finest detail shows it, in any unit

    @property
    def has_repeats(self) -> bool:
        return self.originals[-1] < len(self.originals) - 1


def measure_shared_noise(patches: MatchedPatches, models: Sequence[NoiseModel]) -> SharedNoise:
    """Compare each of two or more frames with the next."""
    fresh, variances = np.empty(len(models) - 1), patches.means
    for index, model in enumerate(models[:-1]):
        if not index or model is not models[index - 1]:
            variances = patches.noise_variances(model)
        fresh[index] = patches.fresh_share(index, variances[index])
    is_new = fresh >= _REPEAT * np.quantile(fresh, _USUAL)
    return SharedNoise(np.cumsum([0, *is_new]), common_share(float(np.median(fresh[is_new]))), fine_levels(patches))


def fine_levels(patches: MatchedPatches) -> Array:
    return np.sqrt([np.median(row[row > 0]) if row.any() else 0 for row in patches.fine_variances])


def alike_groups(patches: MatchedPatches, longest: int, widest_ratio: float) -> list[slice]:
    """Split the frames wherever the scene is cut, or the strength of their noise has moved by more than a ratio."""
    levels, starts = fine_levels(patches), [0]
    for index, correlation in enumerate(patches.correlations, 1):
        group = levels[starts[-1] : index + 1]
        if correlation < LEAST_CORRELATION or len(group) > longest or group.max() > widest_ratio * group.min():
            starts.append(index)
    return list(map(slice, starts, [*starts[1:], len(levels)]))
