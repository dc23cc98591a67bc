"""What bands or frames have in common."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._core import Array
from .sample import sample_values
from .scale import unit_of

_PLACES, _SIDE = 400, 4
_ALIKE = 0.3  # the median correlation of neighbouring members; among unrelated pictures it lies around 0
_SAME = 1e-12
_RIDGE = 1e-10
_COPY = 1e-7  # of a member's variance; if the others leave no more unexplained, it is made from them, noise and all


def show_one_scene(members: Sequence[Array]) -> bool:
    """For (z, y, x) volumes. Copies do not count, for they share their noise too."""
    sides = [min(_SIDE, length) for length in members[0].shape[1:]]
    patches = (sample_values(sliding_window_view(volume, sides, (1, 2)), _PLACES, axes=3) for volume in members)
    means = np.array([np.mean(own / np.float64(unit_of(own)), axis=(1, 2)) for own in patches])
    scaled = _of_unit_length(means - means.mean(axis=1, keepdims=True))[0]
    correlations = np.sum(scaled[1:] * scaled[:-1], axis=1)
    return bool(np.median(correlations) > _ALIKE and correlations.max() < 1 - _SAME)


def _of_unit_length(rows: Array) -> tuple[Array, Array]:
    lengths = np.sqrt(np.einsum("mi,mi->m", rows, rows))
    lengths[lengths == 0] = 1
    return rows / lengths[:, None], lengths


def regress_on_others(rows: Array, samples: float) -> tuple[Array, Array] | None:
    """The matrix that leaves of each centred row what the others cannot predict, and its factor on the noise.

    None if that would be no measure of the noise. ``samples`` counts the independent columns.
    """
    if samples < 4 * len(rows):  # the fit would explain the noise too
        return None
    scaled, lengths = _of_unit_length(rows)
    precision = np.linalg.inv(scaled @ scaled.T + _RIDGE * np.eye(len(rows)))
    own = np.diag(precision)
    if (own[scaled.any(axis=1)] > 1 / _COPY).any():
        return None
    # The others' noise comes along, in about the ratio of what is left of each.
    inflation = np.sqrt(np.sum(precision**2 / np.outer(own, own), axis=1) * (1 - len(rows) / samples))
    return precision / own[:, None] * lengths[:, None] / lengths, inflation
