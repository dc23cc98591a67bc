"""Linear filters, built on SciPy."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._core import (
    Array,
    ChannelAxis,
    Source,
    check_array,
    check_per_channel,
    check_window,
    correlate_axes,
    gaussian_taps,
    map_tiles,
)

_MAX_FILTER_LENGTH = 2049
_MAX_KERNEL_SIZE = 64 * 64
_TRUNCATE = 4  # standard deviations of a Gaussian, as in SciPy
_CONVOLUTION_TILE_SIDE = {2: 128, 3: 32}  # by number of spatial axes


def _separable(source: Source, filters: list[Array]) -> Array:
    run, reach = partial(correlate_axes, filters=filters), [len(taps) // 2 for taps in filters]
    return source.filter(lambda image: map_tiles(run, image, reach, source.workers))


def mean(
    image: ArrayLike,
    size: int | Sequence[int] = 3,
    *,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Replace each pixel by the mean of the window around it.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels.
    size : int or sequence of int
        The window's odd side, for all axes or for each.
    mask : array_like of bool, optional
        True where a pixel is valid. NaN and masked entries are invalid too.
    axes : str, optional
        A letter for each axis, such as ``"TZYX"``, in place of ``channel_axis``.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    ndarray
        An array of the image's shape and dtype. Borders are symmetric.

    See Also
    --------
    gaussian : Leaves no square outlines.
    median : Ignores impulses.

    Notes
    -----
    In 2-D it divides white noise by ``size``.

    Examples
    --------
    >>> from imnoise.filters import mean
    >>> mean([[0, 0, 9, 0, 0]], 3).tolist()
    [[0, 3, 3, 3, 0]]
    """
    source = Source.check(image, mask, axes, channel_axis, workers, keep_order=True)
    window = check_window("size", size, source.ndim, highest=_MAX_FILTER_LENGTH)
    return _separable(source, [np.full(length, 1 / length) for length in window])


def gaussian(
    image: ArrayLike,
    sigma: ArrayLike = 1,
    *,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Smooth an image with a Gaussian, truncated at four standard deviations.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels.
    sigma : float or sequence of float
        The Gaussian's deviation in pixels, up to 256, for all spatial axes or for each.
    mask : array_like of bool, optional
        True where a pixel is valid. NaN and masked entries are invalid too.
    axes : str, optional
        A letter for each axis, such as ``"TZYX"``, in place of ``channel_axis``.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    ndarray
        An array of the image's shape and dtype. Borders are symmetric.

    See Also
    --------
    imnoise.restoration.bilateral : Smooths without blurring edges.

    Notes
    -----
    A ``sigma`` of 1 divides white noise by about 3.5, and one of 2 by 7. It blurs the scene as much.

    Examples
    --------
    >>> from imnoise.filters import gaussian
    >>> gaussian([[0, 0, 0, 100, 0, 0, 0]], 1).tolist()
    [[0, 5, 24, 40, 24, 5, 0]]
    """
    source = Source.check(image, mask, axes, channel_axis, workers, keep_order=True)
    max_sigma = _MAX_FILTER_LENGTH // (2 * _TRUNCATE)
    widths = check_per_channel("sigma", sigma, source.ndim, each="spatial axis", highest=max_sigma)
    return _separable(source, [gaussian_taps(width, int(_TRUNCATE * width + 0.5)) for width in widths])


def convolve(
    image: ArrayLike,
    kernel: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Convolve an image with a small kernel, as ``scipy.ndimage.convolve`` does.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels.
    kernel : array_like
        An array with one axis per spatial axis and at most 4096 values. It is not normalised.
    mask : array_like of bool, optional
        True where a pixel is valid. NaN and masked entries are invalid too.
    axes : str, optional
        A letter for each axis, such as ``"TZYX"``, in place of ``channel_axis``.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    ndarray
        An array of the image's shape and dtype, so pass floats to keep negative results. Borders are symmetric.

    See Also
    --------
    gaussian, mean : Faster filters for those two kernels.
    imnoise.blur : Scales the kernel, and takes wide ones.

    Examples
    --------
    >>> from imnoise.filters import convolve
    >>> convolve([[0, 0, 1, 0, 0]], [[1, 2, 3]]).tolist()
    [[0, 1, 2, 3, 0]]
    """
    from scipy import ndimage

    source = Source.check(image, mask, axes, channel_axis, workers, keep_order=True)
    weights = check_array("kernel", kernel).astype(np.float64)
    if weights.ndim != source.ndim or weights.size > _MAX_KERNEL_SIZE:
        raise ValueError(
            f"kernel must be {source.ndim}-D like the image and hold at most {_MAX_KERNEL_SIZE} values, "
            f"not be of shape {weights.shape}; imnoise.blur takes large ones"
        )
    peak = np.abs(weights).max() or 1  # SciPy skips weights under 2e-16, so they are scaled to a peak of 1.

    def run(planes: Array) -> Array:
        return ndimage.convolve(planes, weights[None] / peak, np.float64) * peak

    reach = [n // 2 for n in weights.shape]
    side = _CONVOLUTION_TILE_SIDE[source.ndim]
    return source.filter(lambda frame: map_tiles(run, frame, reach, source.workers, side=side))
