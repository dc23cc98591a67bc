"""What a denoiser removed, in squares of 16 pixels and in units of the noise's local deviation."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._core import Array, Image, correlate_axes, gaussian_taps, tile_slices
from ..._kernels import cells
from ..._noise.model import resample_map

_RAMP = 0.25  # of the bar: so far beyond it, an outlier is put back whole


class Cells(NamedTuple):
    """Each is (channel, z, row, column)."""

    mean: Array
    energy: Array  # the mean square
    brightest: Array
    darkest: Array
    level: Array  # the mean of the result
    detail: Array  # and its mean slope
    pixels: Array


def measure_cells(seen: Image, result: Image, sigmas: Array, sigma_map: Array | None, workers: int) -> Cells:
    *planes, height, width = seen.pixels.shape
    sides = [np.diff([*range(0, length, cells.SIDE), length]) for length in (height, width)]
    counts = np.outer(*sides)
    table = np.zeros((*planes, *counts.shape, len(Cells._fields) - 1))
    by_pixel = None if sigma_map is None else seen.as_pixels(sigma_map)
    cells.measure(seen.pixels, result.pixels, by_pixel, 1 / sigmas.astype(np.float64), table, workers)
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
    """Indices into (channel, z, y, x) for the flagged cells, a batch at a time. Those at a border repeat its pixels."""
    steps, found = np.arange(cells.SIDE), np.argwhere(flagged)
    for start in range(0, len(found), cells.SIDE**2):
        c, z, row, column = found[start : start + cells.SIDE**2].T[..., None, None]
        y, x = row * cells.SIDE + steps[:, None], column * cells.SIDE + steps
        yield c, z, np.minimum(y, shape[2] - 1), np.minimum(x, shape[3] - 1)


def pooled(values: Array, weights: Array) -> tuple[Array, Array]:
    """Weighted means over the cells around each; and if the weights are counts of pixels, how many they stand for."""

    def around(by_cell: Array, power: int = 1) -> Array:
        return correlate_axes(1.0 * by_cell, [[1], *[gaussian_taps(1, 2) ** power] * 2], "constant")

    total = around(weights)
    return around(values * weights) / total, total**2 / around(weights, 2)


def add_smoothly(image: Image, shifts: Array, factors: Array | None = None) -> None:
    """Add values by cell to the pixels, with linear interpolation and times any map of ``factors``."""
    covered = tuple(cells.SIDE * count for count in shifts.shape[2:])
    for c, z in np.argwhere(shifts.any(axis=(2, 3))).tolist():
        plane = image.pixels[c, z]
        for band in tile_slices(plane.shape, (cells.SIDE**2, plane.shape[1])):
            added = resample_map(shifts[c, z], covered, Image.of_planes(plane[None]).part(band))
            plane[band] += added if factors is None else added * image.as_pixels(factors)[0, z][band]


def by_pixel(by_cell: Array, shape: tuple[int, ...]) -> Array:
    return by_cell.repeat(cells.SIDE, 0).repeat(cells.SIDE, 1)[: shape[0], : shape[1]]


def beyond_bar(ratios: Array) -> Array:
    """How much of a pixel is put back, from its distance over the most that noise can give."""
    return np.clip((ratios - 1) / _RAMP, 0, 1)
