"""BM3D over two scales, for noise with blotches wider than its patches."""

import numpy as np

from .._core.arrays import Array
from .._core.image import Image
from ..filters._linear import correlate_axes, gaussian_taps
from ..restoration._bm3d_stages import run_bm3d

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
    coarse = run_bm3d(Image.of_planes(_halve(image.pixels)), units, halved, profile, workers).pixels
    result = run_bm3d(image, units, autocovariance, profile, workers)
    coarse -= _halve(result.pixels)
    for c, z in np.ndindex(coarse.shape[:2]):
        _add_doubled(correlate_axes(coarse[None, c, z], [_BLEND] * 2)[0], result.pixels[c, z])
    return result


def _halve(pixels: Array) -> Array:
    """The means of 2x2 squares. An odd side loses its last pixel."""
    height, width = (length // 2 * 2 for length in pixels.shape[2:])
    total = pixels[..., :height:2, :width:2].copy()
    for y, x in (0, 1), (1, 0), (1, 1):
        total += pixels[..., y:height:2, x:width:2]
    return np.multiply(total, 0.25, out=total)


def _add_doubled(small: Array, plane: Array) -> None:
    """Add ``small``, enlarged by linear interpolation."""
    padded = np.pad(small, (1, 2), "edge")
    for y, x in np.ndindex(2, 2):
        rows = 0.75 * padded[1:-1] + 0.25 * (padded[2:] if y else padded[:-2])
        values = 0.75 * rows[:, 1:-1] + 0.25 * (rows[:, 2:] if x else rows[:, :-2])
        target = plane[y::2, x::2]
        target += values[: len(target), : target.shape[1]]
