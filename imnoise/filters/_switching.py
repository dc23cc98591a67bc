"""Filters that replace only the pixels that look like impulses."""

import numpy as np
from numpy.typing import ArrayLike

from .._core import (
    Array,
    ChannelAxis,
    Image,
    black_and_white,
    box_mean,
    check_flag,
    check_number,
    check_odd,
    map_tiles,
    neighbour_mean,
    rank_ordered_differences,
    refuse_unused,
    resolve_workers,
)

_LARGEST_ROAD_WINDOW = {2: 51, 3: 13}


def _check_road_window(size: int, image: Image) -> tuple[int, int]:
    """The window's side, and that of tiles small enough to hold all their differences."""
    size = check_odd("size", size, lowest=3, highest=_LARGEST_ROAD_WINDOW[image.ndim])
    return size, max(round((2**20) ** (1 / image.ndim) / size), 8)


def switching_mean(
    image: ArrayLike,
    threshold: float,
    *,
    bound: float | None = None,
    smooth: bool = False,
    value_range: tuple[float, float] | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Replace a pixel by the mean of its neighbours if it differs from that by more than a threshold.

    It is simple, and leaves stairs on edges. :func:`imnoise.restoration.remove_impulses` does not.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image. Channels are judged by their mean and replaced together.
    threshold : float
        In the image's units.
    bound : float, optional
        Replace only the pixels that are within this of black or white.
    smooth : bool
        Finish with a 3x3 mean.
    value_range : (float, float), optional
        Black and white, for ``bound``. The default is that of :func:`imnoise.add_noise`.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    ndarray
        Of the image's shape and dtype.

    Examples
    --------
    >>> from imnoise.filters import switching_mean
    >>> switching_mean([[10, 12, 255, 14, 16]], 50, bound=5, value_range=(0, 255)).tolist()
    [[10, 12, 13, 14, 16]]
    """
    checked = Image.check(image, channel_axis)
    threshold, smooth = check_number("threshold", threshold), check_flag("smooth", smooth)
    if bound is None:
        refuse_unused("without bound", value_range=value_range)
    else:
        bound, (black, white) = check_number("bound", bound), black_and_white(checked.array, value_range)

    def run(planes: Array) -> Array:
        around = neighbour_mean(planes)
        replaced = np.abs(planes - around).mean(axis=0) > threshold
        if bound is not None:
            level = planes.mean(axis=0)
            replaced &= (level <= black + bound) | (level >= white - bound)
        result = np.where(replaced, around, planes)
        return box_mean(result, 3) if smooth else result

    return map_tiles(run, checked, 2, resolve_workers(workers)).result()


def road(image: ArrayLike, size: int = 3, *, channel_axis: ChannelAxis = "auto", workers: int | None = None) -> Array:
    """The rank-ordered absolute difference: large at impulses, small on edges.

    It is the sum of the smaller half of the absolute differences between a pixel and the others of its window.

    The method is that of [1]_.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels.
    size : int
        The window's odd side: up to 51, or 13 in 3-D. Borders are mirrored.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    ndarray
        Floats, of the image's shape.

    References
    ----------
    .. [1] R. Garnett, T. Huegerich, C. Chui and W. He, "A universal noise removal algorithm with an impulse
           detector", IEEE Transactions on Image Processing 14(11), 2005.

    Examples
    --------
    >>> from imnoise.filters import road
    >>> float(road([[1, 2, 3], [4, 50, 6], [7, 8, 9]])[1, 1])
    170.0
    """
    checked, workers = Image.check(image, channel_axis), resolve_workers(workers)
    size, side = _check_road_window(size, checked)
    return map_tiles(
        lambda planes: rank_ordered_differences(planes, size),
        checked,
        size // 2,
        workers,
        dtype=checked.working_dtype,
        side=side,
    ).result()


def road_mean(
    image: ArrayLike, threshold: float, *, size: int = 3, channel_axis: ChannelAxis = "auto", workers: int | None = None
) -> Array:
    """Replace a pixel by the mean of the others of its window if its :func:`road` exceeds a threshold.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image. Channels are judged by their mean and replaced together.
    threshold : float
        In the image's units. About 60 suits 8-bit images and a window of 3.
    size : int
        The window's odd side.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    ndarray
        Of the image's shape and dtype.

    Examples
    --------
    >>> from imnoise.filters import road_mean
    >>> road_mean([[1, 2, 3], [4, 50, 6], [7, 8, 9]], 60)[1].tolist()
    [4, 5, 6]
    """
    checked, threshold = Image.check(image, channel_axis), check_number("threshold", threshold)
    size, side = _check_road_window(size, checked)

    def run(planes: Array) -> Array:
        replaced = rank_ordered_differences(planes, size).mean(axis=0) > threshold
        return np.where(replaced, neighbour_mean(planes, size), planes)

    return map_tiles(run, checked, size // 2, resolve_workers(workers), side=side).result()
