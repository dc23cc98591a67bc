"""Run an engine at two scales, for noise whose blotches are wider than the engine's reach."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._core import (
    Array,
    Image,
    cast,
    correlate_axes,
    gaussian_taps,
    thread_map,
    tile_slices,
    track_progress,
    with_margins,
)
from .._noise.spectrum import WHITE_AUTOCOVARIANCE
from ..restoration.engine import Engine, GaussianNoise, run_engine

_SMALLEST_SIDE = 64  # A narrower image is denoised at one scale.
_PAIR_OVERLAP = np.array([1, 2, 1]) / 4  # the autocorrelation of the mean of two neighbours
_BLEND = gaussian_taps(1.1, 4)  # the low-pass filter that selects what is taken from the half-size result


def run_at_two_scales(engine: Engine, image: Image, noise: GaussianNoise, workers: int) -> Image:
    """Denoise the image at full and at half size, and take the lowest frequencies from the half-size result."""
    if min(image.pixels.shape[2:]) < _SMALLEST_SIDE or noise.autocovariance is None or _is_white(noise.autocovariance):
        return run_engine(engine, image, noise, workers)
    halved = correlate_axes(noise.autocovariance, [_PAIR_OVERLAP] * 2, "constant")[:, 1::2, 1::2]
    runs = (
        (_halve(image, workers), noise._replace(autocovariance=np.pad(halved, [(0, 0), (4, 4), (4, 4)]))),
        (image.as_floats(), noise),
    )
    coarse, result = (run_engine(engine, *run, workers) for run in track_progress(runs, (1, 4)))
    np.subtract(coarse.pixels, _halve(result, workers).pixels, out=coarse.pixels)

    def correct(band: tuple[slice, ...]) -> None:
        outer, inner = with_margins(band, (0, 0, len(_BLEND) // 2 + 2, 0))
        doubled = _double(correlate_axes(coarse.pixels[outer][0], [_BLEND] * 2)[0])
        top, is_last = 2 * band[2].start, band[2].stop == coarse.pixels.shape[2]
        target = result.pixels[band[0].start, band[1].start, top : None if is_last else 2 * band[2].stop]
        target += doubled[2 * inner[2].start :][: len(target), : target.shape[1]]

    thread_map(correct, _bands(coarse), workers)
    return result.with_planes(cast(result.planes, image.array.dtype))


def _is_white(autocovariance: Array) -> bool:
    return not (autocovariance * (1 - WHITE_AUTOCOVARIANCE)).any()


def _bands(half: Image) -> Iterator[tuple[slice, ...]]:
    return tile_slices(half.pixels.shape, (1, 1, 64, half.pixels.shape[3]))


def _halve(image: Image, workers: int) -> Image:
    """Return the means of 2x2 squares. An odd side loses its last pixel."""
    *others, height, width = image.planes.shape
    half = Image.of_planes(np.empty((*others, height // 2, width // 2), image.working_dtype))

    def average(band: tuple[slice, ...]) -> None:
        rows = image.pixels[*band[:2], 2 * band[2].start : 2 * band[2].stop, : width // 2 * 2]
        pairs = np.add(rows[..., ::2, :], rows[..., 1::2, :], dtype=half.array.dtype)
        np.add(pairs[..., ::2], pairs[..., 1::2], out=half.pixels[band])
        half.pixels[band] *= 0.25

    thread_map(average, _bands(half), workers)
    if image.sigma_map is None:
        return half
    return replace(half, sigma_map=image.sigma_map[..., : height // 2 * 2 : 2, : width // 2 * 2 : 2])


def _double(plane: Array) -> Array:
    """Enlarge a plane twofold by linear interpolation, with a row and a column to spare for an odd side."""
    for axis in 1, 0:  # across first, while there are half as many rows
        widths, shape = [(0, 0), (0, 0)], list(plane.shape)
        widths[axis], shape[axis] = (1, 2), 2 * shape[axis] + 2
        lines = np.moveaxis(np.pad(plane, widths, "edge"), axis, 0)
        plane = np.empty(shape, plane.dtype)
        near, far, doubled = 0.75 * lines[1:-1], 0.25 * lines, np.moveaxis(plane, axis, 0)
        np.add(near, far[:-2], out=doubled[::2])
        np.add(near, far[2:], out=doubled[1::2])
    return plane
