"""The network's input, in NumPy. The kernel that makes it for inference is tested against this.

The network works on cells of 2x2 pixels. It sees only differences, in units of the local noise, so an offset or a
scale changes nothing.
"""

import numpy as np

from imnoise._core import Array

KNEE = 8  # Differences are compressed, so that they grow as their square root beyond this.
_LARGEST_DIFFERENCE = 1024


def to_cells(planes: Array) -> Array:
    """Rearrange the shape (channel, y, x) into (channel * 4, y / 2, x / 2)."""
    channels, height, width = planes.shape
    cells = planes.reshape(channels, height // 2, 2, width // 2, 2).transpose(0, 2, 4, 1, 3)
    return cells.reshape(4 * channels, height // 2, width // 2)


def cell_levels(level: Array | None) -> Array:
    """Return the root mean square of the noise's level in each cell, or 1 if the noise is even."""
    return np.ones(1, np.float32) if level is None else np.sqrt(np.mean(to_cells(level[None]) ** 2, axis=0))


def _smoothed(planes: Array, gap: int) -> Array:
    """Apply a 3x3 binomial filter whose taps lie ``gap`` apart."""
    padded = np.pad(planes, [(0, 0), (gap, gap), (gap, gap)], "edge")
    rows = (padded[:, : -2 * gap] + 2 * padded[:, gap:-gap] + padded[:, 2 * gap :]) / 4
    return (rows[..., : -2 * gap] + 2 * rows[..., gap:-gap] + rows[..., 2 * gap :]) / 4


def input_planes(noisy: Array, pilot_correction: Array | None, level: Array | None) -> Array:
    """Return ten planes for each channel.

    Four hold the pixels less their local mean, two hold coarser bands, and four hold the pilot less the pixels.
    """
    cells = to_cells(noisy)
    fine = _smoothed(cells.reshape(len(noisy), 4, *cells.shape[1:]).mean(axis=1), 1)
    middle = _smoothed(fine, 2)
    bands = np.concatenate([cells - np.repeat(fine, 4, axis=0), fine - middle, middle - _smoothed(middle, 4)])
    bands = np.clip(bands / cell_levels(level), -_LARGEST_DIFFERENCE, _LARGEST_DIFFERENCE)
    correction = 0 * cells if pilot_correction is None else to_cells(pilot_correction) / cell_levels(level)
    return np.concatenate([bands / np.sqrt(np.sqrt(1 + (bands / KNEE) ** 2)), correction])
