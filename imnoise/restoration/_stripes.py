"""Remove patterns that run along whole rows or columns."""

from functools import partial
from typing import Literal

from numpy.typing import ArrayLike

from .._core import Array, ChannelAxis, Source, check_choice, check_integer, check_odd
from .._noise.measure import mask_padding
from .._noise.stripes import STRIPE_AXES, STRIPE_WINDOW, without_stripes


def remove_stripes(
    image: ArrayLike,
    *,
    axis: Literal["auto", "rows", "columns", "both"] | int = "auto",
    size: int = STRIPE_WINDOW,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Remove stripes: an offset and a gain that each row or column has of its own.

    They come from a sensor's amplifiers, a line scanner's elements, or the detector behind a sinogram.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels. Each slice of each channel has its own stripes, and so has
        each colour of a raw mosaic.
    axis : {"auto", "rows", "columns", "both"} or int
        What the stripes are. ``"auto"`` removes those that it clearly sees, and otherwise changes nothing. A number
        is the axis of a plane along which they run: 0 for columns, 1 for rows. ``"auto"`` and ``"both"`` also remove
        slanted waves of interference.
    size : int
        An odd number of pixels. Stripes up to half as wide are removed. So are soft bands of up to four times that,
        if they clearly run through the whole image.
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
        Of the image's shape and dtype. Stripes shorter than 32 pixels cannot be measured, and stay. An image with no
        negative value gets none.

    See Also
    --------
    imnoise.denoise : Removes the stripes and then the noise, with ``stripes=True``.

    Notes
    -----
    Up to three columns that stand out in most rows, such as dead or non-linear ones, are brought to the level of their
    neighbours a few rows at a time. Then the difference between each two neighbouring columns is fitted, robustly, as a
    line in the brightness. The sum of those steps, less its running median, is the pattern. It is measured in each
    quarter of the rows too, and is removed as far as the quarters agree.

    A thin line of the scene that runs straight through the whole image, such as one of a spectrum, looks the same as a
    stripe and goes with them.

    Examples
    --------
    >>> import numpy as np
    >>> import imnoise
    >>> clean = imnoise.data.dead_leaves().astype(float)
    >>> striped = clean + np.random.default_rng(0).normal(0, 8, clean.shape[1])
    >>> imnoise.metrics.isnr(clean, striped, imnoise.restoration.remove_stripes(striped)) > 6
    True
    """
    source = Source.check(image, mask, axes, channel_axis, workers, prepare=mask_padding)
    if not isinstance(axis, str):
        axis = "rows" if check_integer("axis", axis, lowest=-2, highest=1) % 2 else "columns"
    lines, size = check_choice("axis", axis, STRIPE_AXES), check_odd("size", size, lowest=3, highest=1001)
    return source.filter(partial(without_stripes, axis=lines, size=size, workers=source.workers))
