"""Pixels that stand out more sharply than anything can after the blur: hot pixels, cosmic rays and lamps."""

import itertools
import math

import numpy as np

from ..._core import Array, window_sums

_OUTLIER_SIGMAS = 5  # An outlier exceeds what the blur allows by this many standard deviations of the noise.
_SCREENING_SIGMAS = 0.6 * _OUTLIER_SIGMAS  # Only pixels this far from their local mean are examined.
_RANKS = 1, 3  # The brightest neighbour shows up a lone pixel, and the third brightest a track.
_SHARPNESS_FACTOR, _SHARPNESS_OFFSET = 1.5, 0.4  # These raise the PSF's sharpness, to allow for sources that overlap.
_BRIGHT_PART = 0.1  # The PSF's sharpness is measured where it exceeds this fraction of its peak.
# A saturated region is glare if this fraction of its rim is this many times as steep as a blurred step can be.
_STEEP_FRACTION, _STEEP_FACTOR = 0.25, 1.2
_MOST_HOT_PIXELS = 3  # A saturated region that is no larger is not a light.
_HALO = 3  # The glow around a light is left out as far as this many pixels.
_NEIGHBOUR_OFFSETS = np.array([offset for offset in np.ndindex(3, 3) if offset != (1, 1)]) - 1


def without_outliers(plane: Array, psf: Array, deviations: Array | float) -> tuple[Array, tuple[Array, ...]]:
    """Return the plane with each outlier replaced by the median of its neighbours, and the outliers' coordinates.

    If there are none, the result is ``plane`` itself.
    """
    means = window_sums(np.pad(plane, [(0, 0)] * (plane.ndim - 2) + [(1, 1)] * 2, "edge"), 3, (-2, -1)) / 9
    is_candidate = np.abs(plane - means) > _SCREENING_SIGMAS * deviations
    coordinates = np.unravel_index(np.flatnonzero(is_candidate), plane.shape)
    thresholds = np.broadcast_to(_OUTLIER_SIGMAS * deviations, plane.shape)[coordinates]
    neighbours, centres = _neighbours(plane, coordinates), plane[coordinates]
    is_outlier = np.zeros(len(centres), bool)
    for rank in _RANKS:
        sharpness = _SHARPNESS_FACTOR * _sharpness(psf, rank) + _SHARPNESS_OFFSET
        for values, ordered in (centres, neighbours), (-centres, -neighbours[:, ::-1]):  # bright ones, then dark
            spread = ordered[:, -rank] - ordered[:, 0] + thresholds / _OUTLIER_SIGMAS
            is_outlier |= values - ordered[:, -rank] > thresholds + sharpness * spread
    coordinates = tuple(axis[is_outlier] for axis in coordinates)
    if is_outlier.any():
        plane = plane.copy()
        plane[coordinates] = np.median(neighbours[is_outlier], axis=1)
    return plane, coordinates


def _neighbours(plane: Array, coordinates: tuple[Array, ...]) -> Array:
    """Return the sorted values of each pixel's eight neighbours in its slice. Borders are mirrored."""
    rows, columns = (
        np.maximum(last - np.abs(last - np.abs(at[:, None] + step)), 0)
        for at, step, last in zip(coordinates[-2:], _NEIGHBOUR_OFFSETS.T, np.subtract(plane.shape[-2:], 1), strict=True)
    )
    return np.sort(plane[*(at[:, None] for at in coordinates[:-2]), rows, columns], axis=1)


def _sharpness(psf: Array, rank: int) -> float:
    """Return how far a blurred point can rise above its neighbour of this rank, over the range of those below it."""
    padded = np.pad(psf, 2)
    coordinates = np.nonzero(padded > _BRIGHT_PART * psf.max())
    neighbours = _neighbours(padded, coordinates)
    rises = padded[coordinates] - neighbours[:, -rank]
    return float(np.max(rises / (neighbours[:, -rank] - neighbours[:, 0] + 1e-3 * psf.max())))


def find_glare(plane: Array, white: float, psf: Array) -> Array | None:
    """Return a mask of the lights that are so far beyond white that they would ring, or None if there are none.

    They are known by their rims, which are steeper than a blurred step up to white.
    """
    from scipy import ndimage

    if not math.isfinite(white) or not (saturated := plane >= white).any():
        return None
    steepest = max(
        psf.sum(axis=tuple({*range(psf.ndim)} - {axis})).max()
        for axis in range(psf.ndim)
        if psf.shape[axis] == max(psf.shape)
    )
    coordinates = np.unravel_index(np.flatnonzero(saturated), plane.shape)
    lowest = plane[coordinates]
    for offset in itertools.product((-1, 0, 1), repeat=plane.ndim):
        shifted = (
            np.clip(at + shift, 0, length - 1)
            for at, shift, length in zip(coordinates, offset, plane.shape, strict=True)
        )
        lowest = np.minimum(lowest, plane[*shifted])
    drops = white - lowest.astype(np.float64)
    is_steep = drops > _STEEP_FACTOR * steepest * (white - float(plane.min()))
    if not is_steep.any():
        return None
    labels, count = ndimage.label(saturated)
    steep_counts, rim_counts = (np.bincount(labels[coordinates], flags, count + 1) for flags in (is_steep, drops > 0))
    is_glare = steep_counts > _STEEP_FRACTION * rim_counts
    is_glare &= np.bincount(labels[coordinates], minlength=count + 1) > _MOST_HOT_PIXELS
    return ndimage.binary_dilation(is_glare[labels], iterations=_HALO) if is_glare.any() else None
