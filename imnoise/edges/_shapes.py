"""Regions of like value, and their contours."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, ChannelAxis, Image, Source, check_integer, check_number, check_position


def _differ(a: Array, b: Array, tolerance: float) -> Array:
    """Whether any channel of two (channel, ...) arrays differs by more than ``tolerance``."""
    gap = np.maximum(a, b)
    with np.errstate(over="ignore"):
        gap -= np.minimum(a, b)
    # A signed difference may wrap, but read as unsigned it is exact.
    return np.logical_or.reduce(gap.view(gap.dtype.str.replace("i", "u")) > tolerance)


def _known(image: Image) -> Array:
    return np.broadcast_to(True, image.shape) if image.valid is None else np.logical_and.reduce(image.valid)


def _as_image(flags: Array) -> Image:
    return Image(flags, None, flags.dtype)


def _flooded(image: Image, seed: tuple[int, ...], tolerance: float, connectivity: int) -> Array:
    from scipy import ndimage

    alike = ~_differ(image.planes, image.planes[:, *(slice(i, i + 1) for i in seed)], tolerance) & _known(image)
    labels = ndimage.label(alike, ndimage.generate_binary_structure(image.ndim, connectivity))[0]
    return (labels == labels[seed]) & alike


def _steps(planes: Array, tolerance: float, known: Array) -> Array:
    """Where a valid pixel differs from a valid neighbour."""
    contours = np.zeros(known.shape, bool)
    for axis in range(known.ndim):
        before, after = ((slice(None),) * axis + (cut,) for cut in (slice(None, -1), slice(1, None)))
        step = _differ(planes[:, *before], planes[:, *after], tolerance) & known[before] & known[after]
        contours[before] |= step
        contours[after] |= step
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
    source, tolerance = (
        Source.check(image, mask, axes, channel_axis, keep_order=True),
        check_number("tolerance", tolerance),
    )
    start = check_position("seed", seed, source.shape)
    steps = check_integer("connectivity", connectivity, lowest=1, highest=source.ndim)
    return source.filter(lambda frame: _as_image(_flooded(frame, start, tolerance, steps)))


def outline(
    image: ArrayLike,
    seed: Sequence[int] | None = None,
    tolerance: float = 0,
    *,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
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
    source, tolerance = (
        Source.check(image, mask, axes, channel_axis, keep_order=True),
        check_number("tolerance", tolerance),
    )
    start = None if seed is None else check_position("seed", seed, source.shape)

    def run(frame: Image) -> Image:
        if start is None:
            return _as_image(_steps(frame.planes, tolerance, _known(frame)))
        region = _flooded(frame, start, tolerance, 1)
        return _as_image(region & _steps(region[None].view(np.uint8), 0, _known(frame)))

    return source.filter(run)
