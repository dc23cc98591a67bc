"""A frame in the form that the kernels of motion read, and the flow from one such frame to others."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from ..._core import Array
from ..._kernels import flow

_PADDING = flow.PLANE_PADDING
_FINEST_BLUR = np.array([1, 4, 1], np.float32) / 6  # The finest detail is mostly noise and aliasing.
_HALVING = np.array([1, 5, 10, 10, 5, 1], np.float32) / 32
_SMALLEST_SIDE = 12  # The coarsest level keeps so many pixels across.
_MOST_LEVELS = 7  # These follow a shift of about 250 pixels.


def phase_table(kernel: Callable[[Array], Array], taps: int) -> Array:
    """Return the taps that interpolate at each phase between two pixels."""
    table = kernel(np.arange(taps) - (taps // 2 - 1) - np.arange(flow.TABLE_PHASES)[:, None] / flow.TABLE_PHASES)
    return (table / table.sum(axis=1, keepdims=True)).astype(np.float32)


def _cubic(distances: Array) -> Array:
    """Return the cubic kernel of Keys (1981)."""
    d = np.abs(distances)
    return np.where(d < 1, (1.5 * d - 2.5) * d * d + 1, ((-0.5 * d + 2.5) * d - 4) * d + 2)


_TABLE = phase_table(_cubic, 4)


class Pyramid(NamedTuple):
    """Float32 values in units of the noise, with padding around each slice."""

    channels: Array  # (channel, z, y, x)
    levels: list[Array]  # the brightness as (z, y, x), from fine to coarse

    @classmethod
    def of(cls, values: Array) -> Self:
        brightness = _padded(values.sum(axis=0) * len(values) ** -0.5 if len(values) > 1 else values[0])
        levels = [_padded(_filtered(brightness, _FINEST_BLUR, 1))]
        while min(brightness.shape[1:]) - 2 * _PADDING >= 2 * _SMALLEST_SIDE and len(levels) < _MOST_LEVELS:
            levels.append(brightness := _padded(_filtered(brightness, _HALVING, 2)))
        return cls(_padded(values), levels)

    @property
    def shape(self) -> tuple[int, int, int]:
        depth, height, width = self.levels[0].shape
        return depth, height - 2 * _PADDING, width - 2 * _PADDING

    def flow_to(self, others: Sequence[Self], workers: int) -> Array:
        """Return how far each cell has moved in each other frame, as (other, z, row, column, y x)."""
        depth, *sides = self.shape
        shifts = np.empty((len(others), depth, *(math.ceil(side / flow.CELL_SIDE) for side in sides), 2), np.float32)
        addresses = np.array([[level.ctypes.data for level in frame.levels] for frame in (self, *others)], np.uint64)
        flow.follow(addresses, self.shape, _TABLE, shifts, workers)
        return shifts


def _padded(values: Array) -> Array:
    """Repeat the border of each slice. This is several times faster than ``numpy.pad`` on small ones."""
    *others, height, width = values.shape
    padded = np.empty((*others, height + 2 * _PADDING, width + 2 * _PADDING), np.float32)
    rows = padded[..., _PADDING:-_PADDING, :]
    rows[..., _PADDING:-_PADDING] = values
    rows[..., :_PADDING], rows[..., -_PADDING:] = values[..., :1], values[..., -1:]
    padded[..., :_PADDING, :], padded[..., -_PADDING:, :] = rows[..., :1, :], rows[..., -1:, :]
    return padded


def _filtered(padded: Array, taps: Array, step: int) -> Array:
    """Filter the rows and columns of padded slices, and keep every ``step``-th pixel, without the padding."""
    first = _PADDING - (len(taps) - 1) // 2
    for axis in (1, 2):
        length = padded.shape[axis] - 2 * _PADDING
        lines = [padded[*[slice(None)] * axis, first + k : first + k + length : step] for k in range(len(taps))]
        padded = taps[0] * lines[0]
        for tap, line in zip(taps[1:], lines[1:], strict=True):
            padded += tap * line
    return padded
