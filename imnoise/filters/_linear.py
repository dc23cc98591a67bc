"""Linear filters, on SciPy."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._core import (
    Array,
    ChannelAxis,
    Image,
    check_array,
    check_per_channel,
    check_window,
    correlate_axes,
    gaussian_taps,
    map_tiles,
    resolve_workers,
)

_LONGEST_FILTER = 2049
_LARGEST_KERNEL = 64 * 64


def _separable(image: Image, filters: list[Array], workers: int | None) -> Array:
    reach = [len(taps) // 2 for taps in filters]
    return map_tiles(lambda planes: correlate_axes(planes, filters), image, reach, resolve_workers(workers)).result()


def mean(
    image: ArrayLike, size: int | Sequence[int] = 3, *, channel_axis: ChannelAxis = "auto", workers: int | None = None
) -> Array:
    """The mean of the window around each pixel.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels.
    size : int or sequence of int
        The window's odd side, for all axes or for each.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    ndarray
        Of the image's shape and dtype. Borders are symmetric.

    Examples
    --------
    >>> from imnoise.filters import mean
    >>> mean([[0, 0, 9, 0, 0]], 3).tolist()
    [[0, 3, 3, 3, 0]]
    """
    checked = Image.check(image, channel_axis)
    window = check_window("size", size, checked.ndim, highest=_LONGEST_FILTER)
    return _separable(checked, [np.full(length, 1 / length) for length in window], workers)


def gaussian(
    image: ArrayLike, sigma: ArrayLike = 1, *, channel_axis: ChannelAxis = "auto", workers: int | None = None
) -> Array:
    """Gaussian smoothing, cut off at four deviations.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels.
    sigma : float or sequence of float
        The Gaussian's deviation in pixels, up to 256, for all spatial axes or for each.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    ndarray
        Of the image's shape and dtype. Borders are symmetric.

    Examples
    --------
    >>> from imnoise.filters import gaussian
    >>> gaussian([[0, 0, 0, 100, 0, 0, 0]], 1).tolist()
    [[0, 5, 24, 40, 24, 5, 0]]
    """
    checked = Image.check(image, channel_axis)
    widths = check_per_channel("sigma", sigma, checked.ndim, each="spatial axis", highest=_LONGEST_FILTER // 8)
    return _separable(checked, [gaussian_taps(width, int(4 * width + 0.5)) for width in widths], workers)


def convolve(
    image: ArrayLike, kernel: ArrayLike, *, channel_axis: ChannelAxis = "auto", workers: int | None = None
) -> Array:
    """Convolution with a small kernel, as ``scipy.ndimage.convolve``.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels.
    kernel : array_like
        One axis per spatial axis, and at most 4096 values. It is not normalised.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    ndarray
        Of the image's shape and dtype, so pass floats to keep negative results. Borders are symmetric.

    Examples
    --------
    >>> from imnoise.filters import convolve
    >>> convolve([[0, 0, 1, 0, 0]], [[1, 2, 3]]).tolist()
    [[0, 1, 2, 3, 0]]
    """
    from scipy import ndimage

    checked, weights = Image.check(image, channel_axis), check_array("kernel", kernel).astype(np.float64)
    if weights.ndim != checked.ndim or weights.size > _LARGEST_KERNEL:
        raise ValueError(
            f"kernel must be {checked.ndim}-D like the image and hold at most {_LARGEST_KERNEL} values, "
            f"not be of shape {weights.shape}; imnoise.blur takes large ones"
        )
    peak = np.abs(weights).max() or 1  # SciPy skips weights under 2e-16

    def run(planes: Array) -> Array:
        return ndimage.convolve(planes, weights[None] / peak, np.float64) * peak

    return map_tiles(
        run, checked, [n // 2 for n in weights.shape], resolve_workers(workers), side=128 if checked.ndim == 2 else 32
    ).result()
