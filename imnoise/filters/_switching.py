"""Filters that replace only the pixels that look like impulses."""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._core import (
    Array,
    ChannelAxis,
    Image,
    Source,
    black_and_white,
    box_mean,
    check_flag,
    check_number,
    check_odd,
    map_tiles,
    neighbour_mean,
    rank_ordered_differences,
    refuse_unused,
)

_MAX_ROAD_WINDOW = {2: 51, 3: 13}  # by number of spatial axes
_DIFFERENCES_PER_TILE = 2**20
_MIN_TILE_SIDE = 8


def _check_road_window(size: int, ndim: int) -> tuple[int, int]:
    """Return the window's side, and the side of a tile whose differences can all be held at once."""
    size = check_odd("size", size, lowest=3, highest=_MAX_ROAD_WINDOW[ndim])
    return size, max(round(_DIFFERENCES_PER_TILE ** (1 / ndim) / size), _MIN_TILE_SIDE)


def switching_mean(
    image: ArrayLike,
    threshold: float,
    *,
    bound: float | None = None,
    smooth: bool = False,
    value_range: tuple[float, float] | None = None,
    mask: ArrayLike | None = None,
    axes: str | None = None,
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
        The largest difference that is left alone, in the image's units.
    bound : float, optional
        Replace only the pixels that are within this distance of black or white.
    smooth : bool
        Finish with a 3x3 mean.
    value_range : (float, float), optional
        The values of black and white, for ``bound``. The default is that of :func:`imnoise.add_noise`.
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
        An array of the image's shape and dtype.

    See Also
    --------
    imnoise.restoration.remove_impulses : Needs no threshold, and leaves no stairs on edges.

    Examples
    --------
    >>> from imnoise.filters import switching_mean
    >>> switching_mean([[10, 12, 255, 14, 16]], 50, bound=5, value_range=(0, 255)).tolist()
    [[10, 12, 13, 14, 16]]
    """
    source = Source.check(image, mask, axes, channel_axis, workers)
    threshold, smooth = check_number("threshold", threshold), check_flag("smooth", smooth)
    if bound is None:
        refuse_unused("without bound", value_range=value_range)
    margin = math.inf if bound is None else check_number("bound", bound)

    def run(frame: Image) -> Image:
        black, white = black_and_white(frame.array, value_range)

        def filter_tile(planes: Array) -> Array:
            local_mean, brightness = neighbour_mean(planes), planes.mean(axis=0)
            replaced = np.abs(planes - local_mean).mean(axis=0) > threshold
            replaced &= (brightness <= black + margin) | (brightness >= white - margin)
            result = np.where(replaced, local_mean, planes)
            return box_mean(result, 3) if smooth else result

        return map_tiles(filter_tile, frame, 2, source.workers)

    return source.filter(run)


def road(
    image: ArrayLike,
    size: int = 3,
    *,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Compute the rank-ordered absolute difference (ROAD), which is large at impulses and small on edges.

    It is the sum of the smaller half of the absolute differences between a pixel and the others of its window.

    The method is that of [1]_.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels.
    size : int
        The window's odd side: up to 51, or 13 in 3-D. Borders are mirrored.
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
        Floats, of the image's shape.

    See Also
    --------
    road_mean : Replaces the pixels for which this is large.

    References
    ----------
    .. [1] R. Garnett, T. Huegerich, C. Chui and W. He, "A universal noise removal algorithm with an impulse detector",
           IEEE Transactions on Image Processing 14(11), 2005. :doi:`10.1109/TIP.2005.857261`

    Examples
    --------
    >>> from imnoise.filters import road
    >>> float(road([[1, 2, 3], [4, 50, 6], [7, 8, 9]])[1, 1])
    170.0
    """
    source = Source.check(image, mask, axes, channel_axis, workers)
    size, side = _check_road_window(size, source.ndim)
    run = partial(rank_ordered_differences, size=size)
    return source.filter(
        lambda frame: map_tiles(run, frame, size // 2, source.workers, dtype=frame.working_dtype, side=side)
    )


def road_mean(
    image: ArrayLike,
    threshold: float,
    *,
    size: int = 3,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Replace a pixel by the mean of the others of its window if its :func:`road` exceeds a threshold.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image. Channels are judged by their mean and replaced together.
    threshold : float
        The largest :func:`road` that is left alone, in the image's units.
        About 60 suits 8-bit images and a window of 3.
    size : int
        The window's odd side.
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
        An array of the image's shape and dtype.

    See Also
    --------
    road : The statistic alone.
    imnoise.restoration.remove_impulses : Needs no threshold.

    Notes
    -----
    To choose ``threshold``, look at :func:`road` of the image, and take a value above that of its edges.

    Examples
    --------
    >>> from imnoise.filters import road_mean
    >>> road_mean([[1, 2, 3], [4, 50, 6], [7, 8, 9]], 60)[1].tolist()
    [4, 5, 6]
    """
    source = Source.check(image, mask, axes, channel_axis, workers)
    threshold = check_number("threshold", threshold)
    size, side = _check_road_window(size, source.ndim)

    def run(planes: Array) -> Array:
        replaced = rank_ordered_differences(planes, size).mean(axis=0) > threshold
        return np.where(replaced, neighbour_mean(planes, size), planes)

    return source.filter(lambda frame: map_tiles(run, frame, size // 2, source.workers, side=side))
