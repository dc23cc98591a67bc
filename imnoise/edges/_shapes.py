"""Regions of similar value, and their contours."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, ChannelAxis, Image, Source, check_integer, check_number, check_position


def _differ(a: Array, b: Array, tolerance: float) -> Array:
    """Return where any channel of two (channel, ...) arrays differs by more than ``tolerance``."""
    gap = np.maximum(a, b)
    with np.errstate(over="ignore"):
        gap -= np.minimum(a, b)
    # A signed difference may wrap, but read as unsigned it is exact.
    return np.logical_or.reduce(gap.view(gap.dtype.str.replace("i", "u")) > tolerance)


def _valid_pixels(image: Image) -> Array:
    return np.broadcast_to(True, image.shape) if image.valid is None else np.logical_and.reduce(image.valid)


def _as_image(flags: Array) -> Image:
    return Image(flags, None, flags.dtype)


def _flood_region(image: Image, seed: tuple[int, ...], tolerance: float, connectivity: int) -> Array:
    from scipy import ndimage

    seed_value = image.planes[:, *(slice(i, i + 1) for i in seed)]
    is_similar = ~_differ(image.planes, seed_value, tolerance) & _valid_pixels(image)
    labels, _ = ndimage.label(is_similar, ndimage.generate_binary_structure(image.ndim, connectivity))
    return (labels == labels[seed]) & is_similar


def _contours(planes: Array, tolerance: float, valid: Array) -> Array:
    """Return where a valid pixel differs from a valid neighbour."""
    contours = np.zeros(valid.shape, bool)
    for axis in range(valid.ndim):
        leading = (slice(None),) * axis
        before, after = (*leading, slice(None, -1)), (*leading, slice(1, None))
        differs = _differ(planes[:, *before], planes[:, *after], tolerance) & valid[before] & valid[after]
        contours[before] |= differs
        contours[after] |= differs
    return contours


def flood(
    image: ArrayLike,
    seed: Sequence[int],
    tolerance: float = 0,
    *,
    connectivity: int = 1,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
) -> Array:
    """Find the connected region around a pixel whose values are within a tolerance of that pixel's.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image. Every channel must be within the tolerance.
    seed : sequence of int
        The pixel, one index per spatial axis.
    tolerance : float
        The largest difference that counts as the same value, in the image's units.
    connectivity : int
        How many axes a step may cross at once: 1 for sides only, 2 for diagonals too.
    mask : array_like of bool, optional
        True where a pixel is valid. NaN and masked entries are invalid too.
    axes : str, optional
        A letter for each axis, such as ``"TZYX"``, in place of ``channel_axis``.
    channel_axis : "auto", None or int
        See :ref:`contract`.

    Returns
    -------
    ndarray
        A boolean mask, without the channel axis. No invalid pixel is in it.

    See Also
    --------
    outline : The border of such a region.

    Examples
    --------
    >>> from imnoise.edges import flood
    >>> flood([[5, 6, 9, 5]], (0, 0), 1).tolist()
    [[True, True, False, False]]
    """
    source = Source.check(image, mask, axes, channel_axis, keep_order=True)
    tolerance = check_number("tolerance", tolerance)
    start = check_position("seed", seed, source.shape)
    connectivity = check_integer("connectivity", connectivity, lowest=1, highest=source.ndim)
    return source.filter(lambda frame: _as_image(_flood_region(frame, start, tolerance, connectivity)))


def outline(
    image: ArrayLike,
    seed: Sequence[int] | None = None,
    tolerance: float = 0,
    *,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
) -> Array:
    """Find the contour of one shape, or the contours of all shapes.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels.
    seed : sequence of int, optional
        With a seed, the contour is the pixels of its :func:`flood` that touch a pixel outside the flood.
        Without one, it is every pixel that differs from a neighbour by more than ``tolerance``.
    tolerance : float
        The largest difference that counts as the same value, in the image's units.
    mask : array_like of bool, optional
        True where a pixel is valid. NaN and masked entries are invalid too.
    axes : str, optional
        A letter for each axis, such as ``"TZYX"``, in place of ``channel_axis``.
    channel_axis : "auto", None or int
        See :ref:`contract`.

    Returns
    -------
    ndarray
        A boolean mask, without the channel axis. Neither the image's border nor a hole's is a contour.

    See Also
    --------
    flood : The region itself.
    sobel : The strength of edges, with no threshold.

    Examples
    --------
    >>> from imnoise.edges import outline
    >>> outline([[5, 6, 9, 9]], tolerance=1).tolist()
    [[False, True, True, False]]
    >>> outline([[5, 6, 9, 9]], (0, 0), 1).tolist()
    [[False, True, False, False]]
    """
    source = Source.check(image, mask, axes, channel_axis, keep_order=True)
    tolerance = check_number("tolerance", tolerance)
    start = None if seed is None else check_position("seed", seed, source.shape)

    def run(frame: Image) -> Image:
        if start is None:
            return _as_image(_contours(frame.planes, tolerance, _valid_pixels(frame)))
        region = _flood_region(frame, start, tolerance, 1)
        return _as_image(region & _contours(region[None].view(np.uint8), 0, _valid_pixels(frame)))

    return source.filter(run)
