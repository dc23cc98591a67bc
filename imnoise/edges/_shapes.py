"""Regions of like value, and their contours."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, ChannelAxis, Image, check_integer, check_number, check_position


def _differ(a: Array, b: Array, tolerance: float) -> Array:
    """Whether any channel of two (channel, ...) arrays differs by more than ``tolerance``."""
    gap = np.maximum(a, b)
    with np.errstate(over="ignore"):
        gap -= np.minimum(a, b)
    # A signed difference may wrap, but read as unsigned it is exact.
    return np.logical_or.reduce(gap.view(gap.dtype.str.replace("i", "u")) > tolerance)


def flood(
    image: ArrayLike,
    seed: Sequence[int],
    tolerance: float = 0,
    *,
    connectivity: int = 1,
    channel_axis: ChannelAxis = "auto",
) -> Array:
    """The connected region around a pixel whose values are within a tolerance of that pixel's.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image. Every channel must be within the tolerance.
    seed : sequence of int
        The pixel, one index per spatial axis.
    tolerance : float
        In the image's units.
    connectivity : int
        How many axes a step may cross at once: 1 for sides only, 2 for diagonals too.
    channel_axis : "auto", None or int
        See :ref:`contract`.

    Returns
    -------
    ndarray
        A boolean mask, without the channel axis.

    Examples
    --------
    >>> from imnoise.edges import flood
    >>> flood([[5, 6, 9, 5]], (0, 0), 1).tolist()
    [[True, True, False, False]]
    """
    from scipy import ndimage

    checked, tolerance = Image.check(image, channel_axis), check_number("tolerance", tolerance)
    seed = check_position("seed", seed, checked.shape)
    steps = check_integer("connectivity", connectivity, lowest=1, highest=checked.ndim)
    alike = ~_differ(checked.planes, checked.planes[:, *(slice(i, i + 1) for i in seed)], tolerance)
    labels = ndimage.label(alike, ndimage.generate_binary_structure(checked.ndim, steps))[0]
    return labels == labels[seed]


def outline(
    image: ArrayLike, seed: Sequence[int] | None = None, tolerance: float = 0, *, channel_axis: ChannelAxis = "auto"
) -> Array:
    """The contour of one shape, or the contours of all.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels.
    seed : sequence of int, optional
        With a seed, the pixels of its :func:`flood` that touch a pixel outside that. Without, every pixel
        at which a flood from the pixel beside it would stop.
    tolerance : float
        In the image's units.
    channel_axis : "auto", None or int
        See :ref:`contract`.

    Returns
    -------
    ndarray
        A boolean mask, without the channel axis. The image's own border is no contour.

    Examples
    --------
    >>> from imnoise.edges import outline
    >>> outline([[5, 6, 9, 9]], tolerance=1).tolist()
    [[False, True, True, False]]
    >>> outline([[5, 6, 9, 9]], (0, 0), 1).tolist()
    [[False, True, False, False]]
    """
    if seed is not None:
        region = flood(image, seed, tolerance, channel_axis=channel_axis)
        return region & outline(region.view(np.uint8), channel_axis=None)
    checked, tolerance = Image.check(image, channel_axis), check_number("tolerance", tolerance)
    contours = np.zeros(checked.shape, bool)
    for axis in range(checked.ndim):
        before, after = ((slice(None),) * axis + (cut,) for cut in (slice(None, -1), slice(1, None)))
        step = _differ(checked.planes[:, *before], checked.planes[:, *after], tolerance)
        contours[before] |= step
        contours[after] |= step
    return contours
