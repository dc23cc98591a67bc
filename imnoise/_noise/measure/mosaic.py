"""Find a raw sensor's 2x2 pattern of colours, take it apart, and put it together again."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core import Array, Image
from .sample import sample_values

PATTERNS = ("RGGB", "BGGR", "GRBG", "GBRG")
_SIDE = 16
_PATCHES = 160
_NYQUIST = _SIDE // 2
_TAPER = np.outer(*[np.sin(np.pi * (np.arange(_SIDE) + 0.5) / _SIDE) ** 2] * 2)
_FREQUENCIES = np.abs(np.fft.fftfreq(_SIDE, 1 / _SIDE))
_PEAKS = (_NYQUIST, 0), (0, _NYQUIST), (_NYQUIST, _NYQUIST)
_AROUND_PEAKS = np.any(
    [np.isin(np.maximum.outer(abs(_FREQUENCIES - y), abs(_FREQUENCIES - x)), (2, 3)) for y, x in _PEAKS], axis=0
)
# A third of the patches must have peaks of this many times the power around them.
# Noise gives 2, and a pattern of sigma / 4 reaches this.
_CLEAR_PEAK = 10


def find_mosaic(image: Image, *, is_certain: bool = False) -> str | None:
    """Return the colour pattern of a grey image, or None if it has none and ``is_certain`` is false.

    Red cannot be told from blue, so the pattern is "RGGB" or "GRBG".
    """
    volume = image.pixels[0]
    if image.channels > 1 or min(volume.shape[1:]) < _SIDE:
        return PATTERNS[0] if is_certain else None
    patches = sample_values(sliding_window_view(volume, (_SIDE, _SIDE), (1, 2))[:, ::2, ::2], _PATCHES, axes=3)
    patches = patches / (np.abs(patches, dtype=np.float64).max(axis=(1, 2), keepdims=True) + 1e-300)
    spectra = np.fft.fft2((patches - patches.mean(axis=(1, 2), keepdims=True)) * _TAPER)
    down, across, checker = (spectra[:, y, x].real for y, x in _PEAKS)
    # Rows or columns that alternate give one peak. Colours give the third, or both of the others.
    power = checker**2 + np.minimum(down**2, across**2)
    ratios = (power / (np.mean(np.abs(spectra[:, _AROUND_PEAKS]) ** 2, axis=1) + 1e-24))[np.ptp(patches, (1, 2)) > 0]
    if not is_certain and (not len(ratios) or np.quantile(ratios, 2 / 3) < _CLEAR_PEAK):
        return None
    # The greens are the diagonal pair that agrees. If red and blue agree too, they are the brighter pair.
    return "RGGB" if np.sum(down * across - 0.01 * checker * np.abs(checker)) > 0 else "GRBG"


def split_mosaic(image: Image) -> Image:
    """Return the four planes of a mosaic as channels, in row order. An odd side gets a mirrored line."""

    def split(values: Array) -> Array:
        widths = [(0, 0)] * (values.ndim - 2) + [(0, length % 2) for length in values.shape[-2:]]
        padded = np.pad(values, widths, "reflect")
        return np.stack([padded[..., y::2, x::2] for y, x in np.ndindex(2, 2)])

    planes = replace(Image.of_planes(split(image.planes[0])), dtype=image.dtype)
    if image.sigma_map is not None:
        planes = replace(planes, sigma_map=split(image.sigma_map).mean(axis=0))
    if image.valid is None:
        return planes
    return planes.masked(split(image.valid[0]))  # The holes were filled across colours, so fill them again.


def greens_turned(plane: Array, pattern: str) -> Array:
    """Return the green pixels in the middle of a raw frame, turned by 45 degrees so that they form a square grid.

    They lie closer together than those of any one of the four planes, so less of their detail looks like noise.
    """
    side = (min(plane.shape) - 1) // 2
    top, middle = (plane.shape[0] + 1) // 2 - side, (plane.shape[1] - 1) // 2
    middle += (top + middle + (pattern[0] != "G")) % 2
    strides = plane.strides[0] + plane.strides[1], plane.strides[0] - plane.strides[1]
    return np.lib.stride_tricks.as_strided(plane[top:, middle:], (side, side), strides, writeable=False)


def join_mosaic(planes: Image, template: Image) -> Image:
    """Undo ``split_mosaic``, giving an image with the shape and axes of ``template``."""
    joined = np.empty((1, *template.shape), planes.array.dtype)
    for plane, (y, x) in zip(planes.planes, np.ndindex(2, 2), strict=True):
        target = joined[0, ..., y::2, x::2]
        target[...] = plane[..., : target.shape[-2], : target.shape[-1]]
    return template.with_planes(joined)
