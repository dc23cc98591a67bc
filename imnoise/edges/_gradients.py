"""Derivatives, channel by channel."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, ChannelAxis, Source, check_integer, correlate_axes, map_tiles, neighbour_mean


def _apply_operator(operator: Callable[[Array], Array], source: Source) -> Array:
    """Apply an operator that reads at most one pixel away, and return floats."""
    return source.filter(lambda image: map_tiles(operator, image, 1, source.workers, dtype=image.working_dtype))


def _gradient(source: Source, smoothing: Array, axis: int | None) -> Array:
    ndim = source.ndim

    def derivative(planes: Array, axis: int) -> Array:
        return correlate_axes(planes, [[-1, 0, 1] if i == axis else smoothing for i in range(ndim)])

    def magnitude(planes: Array) -> Array:
        return np.hypot.reduce([derivative(planes, axis) for axis in range(ndim)]) / ndim**0.5

    if axis is None:
        return _apply_operator(magnitude, source)
    axis = check_integer("axis", axis, lowest=-ndim, highest=ndim - 1) % ndim
    return _apply_operator(partial(derivative, axis=axis), source)


def sobel(
    image: ArrayLike,
    *,
    axis: int | None = None,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Compute Sobel's gradient: the difference of the two neighbours, smoothed across by (1, 2, 1) / 4.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels.
    axis : int, optional
        The spatial axis of a signed derivative. By default, the result is the root mean square over all axes.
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
        Floats of the image's shape, in its units.

    See Also
    --------
    prewitt, roberts : Other gradient operators.

    Notes
    -----
    Differences amplify noise, so denoise a noisy image first.

    Examples
    --------
    >>> from imnoise.edges import sobel
    >>> sobel([[0, 0, 8, 8]], axis=1).tolist()
    [[0.0, 8.0, 8.0, 0.0]]
    """
    source = Source.check(image, mask, axes, channel_axis, workers, keep_order=True)
    return _gradient(source, np.array([1, 2, 1]) / 4, axis)


def prewitt(
    image: ArrayLike,
    *,
    axis: int | None = None,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Compute Prewitt's gradient: the difference of the two neighbours, smoothed across by (1, 1, 1) / 3.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels.
    axis : int, optional
        The spatial axis of a signed derivative. By default, the result is the root mean square over all axes.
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
        Floats of the image's shape, in its units.

    See Also
    --------
    sobel, roberts : Other gradient operators.

    Examples
    --------
    >>> from imnoise.edges import prewitt
    >>> prewitt([[9, 9, 0, 0]], axis=1).round(6).tolist()
    [[0.0, -9.0, -9.0, 0.0]]
    """
    source = Source.check(image, mask, axes, channel_axis, workers, keep_order=True)
    return _gradient(source, np.full(3, 1 / 3), axis)


def roberts(
    image: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Compute Roberts' cross: the root mean square of the two diagonal differences of each 2x2 square.

    Parameters
    ----------
    image : array_like
        A 2-D image, with or without channels.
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
        Floats of the image's shape, in its units.

    See Also
    --------
    sobel, prewitt : Wider operators, which are less sensitive to noise.

    Examples
    --------
    >>> from imnoise.edges import roberts
    >>> roberts([[0, 0, 8, 8]]).round(6).tolist()
    [[0.0, 8.0, 0.0, 0.0]]
    """

    def cross(planes: Array) -> Array:
        padded = np.pad(planes, [(0, 0), (0, 1), (0, 1)], "edge")
        return np.hypot(padded[:, 1:, 1:] - planes, padded[:, 1:, :-1] - padded[:, :-1, 1:]) / 2**0.5

    return _apply_operator(cross, Source.check(image, mask, axes, channel_axis, workers, ndims=(2,)))


def laplace(
    image: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Compute the sum of the second differences along each axis, with SciPy's sign: negative on a peak.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels.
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
        Floats of the image's shape, in its units.

    See Also
    --------
    residual : A similar operator that is less sensitive to noise.
    sobel : First differences.

    Examples
    --------
    >>> from imnoise.edges import laplace
    >>> laplace([[0, 0, 5, 0, 0]]).tolist()
    [[0.0, 5.0, -10.0, 5.0, 0.0]]
    """
    from scipy import ndimage

    source = Source.check(image, mask, axes, channel_axis, workers)
    return _apply_operator(lambda planes: np.stack([ndimage.laplace(plane) for plane in planes]), source)


def residual(
    image: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Subtract from each pixel the mean of its 8 neighbours (26 in 3-D), or of those inside the image.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels.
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
        Floats of the image's shape, in its units.

    See Also
    --------
    laplace : The second differences.
    imnoise.restoration.edge_aware : Finds contours with this.

    Examples
    --------
    >>> from imnoise.edges import residual
    >>> residual([[0, 0, 8, 8]]).tolist()
    [[0.0, -4.0, 4.0, 0.0]]
    """
    source = Source.check(image, mask, axes, channel_axis, workers)
    return _apply_operator(lambda planes: planes - neighbour_mean(planes), source)
