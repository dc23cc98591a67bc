"""Undo an enlargement by repeated pixels, which turns each impulse and each grain of noise into a block."""

import numpy as np

from ..._core import Array

_LEAST_REPEATED = 0.25  # An enlargement by 4/3 repeats this share of the lines.
_LONGEST_RUN = 8  # Longer runs of equal lines are flat areas.


def original_lines(volume: Array) -> tuple[Array, Array] | None:
    """Return whether each row and each column of a (z, y, x) channel is new. Return None if it was not enlarged."""
    flags = []
    for lines in volume, volume.swapaxes(1, 2):
        glance = lines[::4, :, ::16]
        if np.count_nonzero((glance[:, 1:] == glance[:, :-1]).all(axis=(0, 2))) < _LEAST_REPEATED * lines.shape[1]:
            return None
        is_new = np.append(True, (lines[:, 1:] != lines[:, :-1]).any(axis=(0, 2)))
        runs = np.diff(np.flatnonzero(np.append(is_new, True)))
        if np.sum(runs[runs <= _LONGEST_RUN] - 1) < _LEAST_REPEATED * len(is_new):
            return None
        flags.append(is_new)
    return flags[0], flags[1]


def shrunk(volume: Array, lines: tuple[Array, Array] | None) -> Array:
    return volume if lines is None else volume[:, lines[0]][:, :, lines[1]]


def enlarged(volume: Array, lines: tuple[Array, Array]) -> Array:
    return volume[:, np.cumsum(lines[0]) - 1][:, :, np.cumsum(lines[1]) - 1]
