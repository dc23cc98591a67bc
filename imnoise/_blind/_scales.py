"""BM3D over two scales, for noise with blotches wider than its patches."""

from collections.abc import Iterator

import numpy as np

from .._core import Array, Image, correlate_axes, gaussian_taps, thread_map, tile_slices, with_margins
from ..restoration._bm3d import run_bm3d

_SMALLEST_SIDE = 64
_PAIR_OVERLAP = np.array([1, 2, 1]) / 4
_BLEND = gaussian_taps(1.1, 4)


def denoise_scales(image: Image, units: Array, autocovariance: Array, profile: str, workers: int) -> Image:
    """Denoise the image, and at half its size too, and take the lowest frequencies from the second."""
    if min(image.pixels.shape[2:]) < _SMALLEST_SIDE:
        return run_bm3d(image, units, autocovariance, profile, workers)
    halved = np.pad(
        correlate_axes(autocovariance, [_PAIR_OVERLAP] * 2, "constant")[:, 1::2, 1::2], [(0, 0), (4, 4), (4, 4)]
    )
    coarse = run_bm3d(_halve(image, workers), units, halved, profile, workers)
    result = run_bm3d(image, units, autocovariance, profile, workers)
    np.subtract(coarse.array, _halve(result, workers).array, out=coarse.array)

    def correct(band: tuple[slice, ...]) -> None:
        outer, inner = with_margins(band, (0, 0, len(_BLEND) // 2 + 2, 0))
        doubled = _double(correlate_axes(coarse.array[outer][0], [_BLEND] * 2)[0])
        top, is_last = 2 * band[2].start, band[2].stop == coarse.array.shape[2]
        target = result.pixels[band[0].start, band[1].start, top : None if is_last else 2 * band[2].stop]
        target += doubled[2 * inner[2].start :][: len(target), : target.shape[1]]

    thread_map(correct, _bands(coarse), workers)
    return result


def _bands(half: Image) -> Iterator[tuple[slice, ...]]:
    return tile_slices(half.array.shape, (1, 1, 64, half.array.shape[3]))


def _halve(image: Image, workers: int) -> Image:
    """The means of 2x2 squares, as (channel, z, y, x). An odd side loses its last pixel."""
    channels, depth, height, width = image.pixels.shape
    half = Image.of_planes(np.empty((channels, depth, height // 2, width // 2), image.working_dtype))
    corners = [image.pixels[..., y : height // 2 * 2 : 2, x : width // 2 * 2 : 2] for y, x in np.ndindex(2, 2)]

    def average(band: tuple[slice, ...]) -> None:
        half.array[band] = 0.25 * sum((corner[band] for corner in corners), half.array.dtype.type(0))

    thread_map(average, _bands(half), workers)
    return half


def _double(plane: Array) -> Array:
    """Enlarged by linear interpolation, with a row and a column to spare for an odd side."""
    padded = np.pad(plane, (1, 2), "edge")
    result = np.empty((2 * len(plane) + 2, 2 * plane.shape[1] + 2), plane.dtype)
    for y in 0, 1:
        rows = 0.75 * padded[1:-1] + 0.25 * (padded[2:] if y else padded[:-2])
        for x in 0, 1:
            result[y::2, x::2] = 0.75 * rows[:, 1:-1] + 0.25 * (rows[:, 2:] if x else rows[:, :-2])
    return result
