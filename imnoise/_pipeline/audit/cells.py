"""Measure what a denoiser removed, in square cells and in units of the noise's local deviation."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._core import Array, Image, correlate_in_zeros, gaussian_taps, tile_slices
from ..._kernels import cells
from ..._noise.model import resample_map

CELL_SIDE = cells.SIDE
_RAMP = 0.25  # An outlier that exceeds the threshold by this share of it is put back whole.


class Cells(NamedTuple):
    """Statistics by cell, each as (channel, z, row, column)."""

    mean: Array  # the mean of what was removed
    energy: Array  # its mean square
    brightest: Array  # its greatest value
    darkest: Array  # its least value, negated
    level: Array  # the mean of the result
    detail: Array  # the mean slope of the result
    pixels: Array  # the number of pixels


def measure_cells(noisy: Image, result: Image, sigmas: Array, sigma_map: Array | None, workers: int) -> Cells:
    *planes, height, width = noisy.pixels.shape
    sides = [np.diff([*range(0, length, cells.SIDE), length]) for length in (height, width)]
    counts = np.outer(*sides)
    table = np.zeros((*planes, *counts.shape, len(Cells._fields) - 1))
    local_sigmas = None if sigma_map is None else noisy.as_pixels(sigma_map)
    cells.measure(noisy.pixels, result.pixels, local_sigmas, 1 / sigmas.astype(np.float64), table, workers)
    total, energy, brightest, darkest, level, detail = np.moveaxis(table, -1, 0)
    return Cells(
        total / counts,
        energy / counts,
        brightest,
        darkest,
        level / counts,
        detail / counts,
        np.broadcast_to(counts, total.shape),
    )


def pixels_of(flagged: Array, shape: tuple[int, ...]) -> Iterator[tuple[Array, ...]]:
    """Yield indices into (channel, z, y, x) for batches of the flagged cells. A cell at a border repeats its pixels."""
    steps, indices = np.arange(cells.SIDE), np.argwhere(flagged)
    for start in range(0, len(indices), cells.SIDE**2):
        c, z, row, column = indices[start : start + cells.SIDE**2].T[..., None, None]
        y, x = row * cells.SIDE + steps[:, None], column * cells.SIDE + steps
        yield c, z, np.minimum(y, shape[2] - 1), np.minimum(x, shape[3] - 1)


def pooled(values: Array, weights: Array) -> tuple[Array, Array]:
    """Return the weighted mean around each cell and, if the weights count pixels, the effective number of pixels."""

    def around(by_cell: Array, power: int = 1) -> Array:
        return correlate_in_zeros(by_cell, [gaussian_taps(1, 2) ** power] * 2)

    total = around(weights)
    return around(values * weights) / total, total**2 / around(weights, 2)


def add_smoothly(image: Image, shifts: Array, factors: Array | None = None) -> None:
    """Add values by cell to the pixels in place, with linear interpolation and times any map of ``factors``."""
    covered = tuple(cells.SIDE * count for count in shifts.shape[2:])
    for c, z in np.argwhere(shifts.any(axis=(2, 3))).tolist():
        plane = image.pixels[c, z]
        for band in tile_slices(plane.shape, (cells.SIDE**2, plane.shape[1])):
            added = resample_map(shifts[c, z], covered, Image.of_planes(plane[None]).part(band))
            plane[band] += added if factors is None else added * image.as_pixels(factors)[0, z][band]


def expand_cells(by_cell: Array, shape: tuple[int, ...]) -> Array:
    """Repeat each cell's value over its pixels, in a plane of ``shape``."""
    return by_cell.repeat(cells.SIDE, 0).repeat(cells.SIDE, 1)[: shape[0], : shape[1]]


def outlier_weight(ratios: Array) -> Array:
    """Return the share of a pixel to put back, from the ratio of its change to the most that noise can give."""
    return np.clip((ratios - 1) / _RAMP, 0, 1)
