"""Point spread functions that follow from a formula."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, check_integer, check_number, check_per_channel, check_window, gaussian_taps

_LARGEST_SIDE = {2: 2049, 3: 257}  # by the number of axes
_SUBSAMPLES = 32  # per pixel, to integrate over a disk or along a line


def _resolve_ndim(ndim: int | None, per_axis: object) -> int:
    return check_integer("ndim", max(np.size(per_axis), 2) if ndim is None else ndim, lowest=2, highest=3)  # type: ignore[arg-type]


def uniform(size: int | Sequence[int], *, ndim: int | None = None) -> Array:
    """Return a box-shaped PSF.

    Parameters
    ----------
    size : int or sequence of int
        The odd side, for all axes or for each.
    ndim : {2, 3}, optional
        The number of axes: by default 2, or as many as ``size`` has.

    Returns
    -------
    ndarray

    See Also
    --------
    disk : What a lens out of focus gives.

    Examples
    --------
    >>> from imnoise import psf
    >>> psf.uniform((1, 5)).tolist()
    [[0.2, 0.2, 0.2, 0.2, 0.2]]
    """
    ndim = _resolve_ndim(ndim, size)
    shape = check_window("size", size, ndim, highest=_LARGEST_SIDE[ndim])
    return np.full(shape, 1 / math.prod(shape))


def gaussian(sigma: ArrayLike, *, size: int | Sequence[int] | None = None, ndim: int | None = None) -> Array:
    """Return a Gaussian PSF, like that of a lens or a microscope in focus.

    Parameters
    ----------
    sigma : float or sequence of float
        The standard deviation in pixels, for all axes or for each.
    size : int or sequence of int, optional
        The odd side. By default it reaches four deviations each way.
    ndim : {2, 3}, optional
        The number of axes: by default 2, or as many as ``sigma`` has.

    Returns
    -------
    ndarray

    See Also
    --------
    estimate : Finds the width from the picture.
    microscope : Computes a PSF from the optics.

    Examples
    --------
    >>> from imnoise import psf
    >>> psf.gaussian((3, 1, 1)).shape
    (25, 9, 9)
    """
    ndim = _resolve_ndim(ndim, sigma)
    widths = check_per_channel("sigma", sigma, ndim, each="axis", highest=_LARGEST_SIDE[ndim] // 8)
    sides = [2 * int(4 * width + 0.5) + 1 for width in widths] if size is None else size
    shape = check_window("size", sides, ndim, highest=_LARGEST_SIDE[ndim])
    return reduce(np.multiply.outer, [gaussian_taps(w, side // 2) for w, side in zip(widths, shape, strict=True)])


def disk(radius: float) -> Array:
    """Return a disk-shaped PSF, like that of a lens out of focus.

    A pixel on its rim counts by the area that it covers.

    Parameters
    ----------
    radius : float
        The radius in pixels.

    Returns
    -------
    ndarray

    See Also
    --------
    estimate : Finds the radius from the picture.

    Examples
    --------
    >>> from imnoise import psf
    >>> psf.disk(2.5).shape
    (5, 5)
    """
    radius = max(check_number("radius", radius, positive=True, highest=_LARGEST_SIDE[2] // 2), 0.5)
    centres = np.arange(-math.ceil(radius - 0.5), math.ceil(radius - 0.5) + 1)
    area = np.zeros((len(centres), len(centres)))
    for shift in (np.arange(_SUBSAMPLES) + 0.5) / _SUBSAMPLES - 0.5:
        chords = np.sqrt(np.maximum(radius**2 - (centres[:, None] + shift) ** 2, 0))
        area += np.maximum(np.minimum(chords, centres + 0.5) - np.maximum(-chords, centres - 0.5), 0)
    return (area + area.T) / (2 * area.sum())


def motion(length: float, angle: float = 0) -> Array:
    """Return a straight line, which is the PSF of steady motion.

    Parameters
    ----------
    length : float
        The length in pixels.
    angle : float
        The direction in degrees, anticlockwise from horizontal as the image is displayed.

    Returns
    -------
    ndarray

    See Also
    --------
    estimate : Finds a path of any shape from the picture.

    Examples
    --------
    >>> from imnoise import psf
    >>> psf.motion(4, 90).round(3).tolist()
    [[0.125], [0.25], [0.25], [0.25], [0.125]]
    """
    length = check_number("length", length, positive=True, highest=_LARGEST_SIDE[2])
    radians = math.radians(check_number("angle", angle, lowest=-math.inf))
    count = 2 * _SUBSAMPLES * math.ceil(length)
    path = np.outer([-math.sin(radians), math.cos(radians)], ((np.arange(count) + 0.5) / count - 0.5) * length)
    pixels = np.rint(path).astype(int)
    reach = np.abs(pixels).max(axis=1)
    exposure = np.zeros(2 * reach + 1)
    np.add.at(exposure, tuple(pixels + reach[:, None]), 1 / count)
    return exposure
