"""Pixels that stand out more sharply than anything can after the blur: hot pixels, cosmic rays and lamps."""

import itertools
import math

import numpy as np

from ..._core import Array, window_sums

_SURE = 5  # deviations of the noise
_RANKS = 1, 3  # the brightest neighbour shows up a lone pixel, and the third brightest a track
_LEEWAY = 1.5, 0.4  # a factor and a term on the PSF's own sharpness, for sources that overlap
_BRIGHT_PART = 0.1  # of the PSF's peak
_STEEP, _STEEP_SHARE = 1.2, 0.25  # a factor on the steepest step, and the share of a rim that must pass it
_MOST_HOT_PIXELS, _HALO = 3, 3  # a smaller patch is no light; and how far the glow around one is left out
_AROUND = np.array([offset for offset in np.ndindex(3, 3) if offset != (1, 1)]) - 1


def without_outliers(plane: Array, psf: Array, deviations: Array | float) -> tuple[Array, tuple[Array, ...]]:
    """With the median of their neighbours in their place; and where they are. It may be ``plane`` itself."""
    means = window_sums(np.pad(plane, [(0, 0)] * (plane.ndim - 2) + [(1, 1)] * 2, "edge"), 3, (-2, -1)) / 9
    is_far = np.abs(plane - means) > 0.6 * _SURE * deviations
    places, bar = (
        np.unravel_index(np.flatnonzero(is_far), plane.shape),
        np.broadcast_to(_SURE * deviations, plane.shape),
    )
    around, own = _neighbours(plane, places), plane[places]
    is_outlier = np.zeros(len(own), bool)
    for rank in _RANKS:
        sharpness = _LEEWAY[0] * _sharpness(psf, rank) + _LEEWAY[1]
        for values, ordered in (own, around), (-own, -around[:, ::-1]):
            is_outlier |= values - ordered[:, -rank] > bar[places] + sharpness * (
                ordered[:, -rank] - ordered[:, 0] + bar[places] / _SURE
            )
    places = tuple(axis[is_outlier] for axis in places)
    if is_outlier.any():
        plane = plane.copy()
        plane[places] = np.median(around[is_outlier], axis=1)
    return plane, places


def _neighbours(plane: Array, places: tuple[Array, ...]) -> Array:
    """Those in each pixel's slice, sorted. Borders are mirrored."""
    rows, columns = (
        np.maximum(last - np.abs(last - np.abs(at[:, None] + step)), 0)
        for at, step, last in zip(places[-2:], _AROUND.T, np.subtract(plane.shape[-2:], 1), strict=True)
    )
    return np.sort(plane[*(at[:, None] for at in places[:-2]), rows, columns], axis=1)


def _sharpness(psf: Array, rank: int) -> float:
    """How far a point's image rises over a neighbour of that rank, in units of the range of those below it."""
    padded = np.pad(psf, 2)
    places = np.nonzero(padded > _BRIGHT_PART * psf.max())
    around = _neighbours(padded, places)
    return float(np.max((padded[places] - around[:, -rank]) / (around[:, -rank] - around[:, 0] + 1e-3 * psf.max())))


def glare_in(plane: Array, white: float, psf: Array) -> Array | None:
    """Lights so far beyond white that they would ring: their rims are steeper than a blurred step up to white."""
    from scipy import ndimage

    if not math.isfinite(white) or not (saturated := plane >= white).any():
        return None
    steepest = max(
        psf.sum(axis=tuple({*range(psf.ndim)} - {axis})).max()
        for axis in range(psf.ndim)
        if psf.shape[axis] == max(psf.shape)
    )
    places = np.unravel_index(np.flatnonzero(saturated), plane.shape)
    lowest = plane[places]
    for step in itertools.product((-1, 0, 1), repeat=plane.ndim):
        lowest = np.minimum(
            lowest, plane[*(np.clip(at + s, 0, n - 1) for at, s, n in zip(places, step, plane.shape, strict=True))]
        )
    drops = white - lowest.astype(np.float64)
    is_steep = drops > _STEEP * steepest * (white - float(plane.min()))
    if not is_steep.any():
        return None
    labels, count = ndimage.label(saturated)
    steep, rims = (np.bincount(labels[places], flags, count + 1) for flags in (is_steep, drops > 0))
    is_glare = steep > _STEEP_SHARE * rims
    is_glare &= np.bincount(labels[places], minlength=count + 1) > _MOST_HOT_PIXELS
    return ndimage.binary_dilation(is_glare[labels], iterations=_HALO) if is_glare.any() else None
