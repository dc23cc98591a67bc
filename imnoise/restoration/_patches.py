"""The distance and weight between two patches, as plain NL-means defines them."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._core import ChannelAxis, Image, check_number, check_odd, check_position


def patch_similarity(
    image: ArrayLike, p: Sequence[int], q: Sequence[int], patch_size: int, *, channel_axis: ChannelAxis = "auto"
) -> float:
    """Return the summed squared difference between two patches, which is 0 if they are identical.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image. Channels are summed over. It can have no invalid pixels.
    p, q : sequence of int
        The centres of the patches, one index per spatial axis.
    patch_size : int
        The odd side of the patches. A pair of points counts only if both are in the image.
    channel_axis : "auto", None or int
        See :ref:`contract`.

    Returns
    -------
    float

    See Also
    --------
    patch_weight : The weight that follows from this.

    Examples
    --------
    >>> from imnoise.restoration import patch_similarity
    >>> patch_similarity([[0, 0, 3, 3]], (0, 1), (0, 2), 3)
    9.0
    """
    checked = Image.check(image, channel_axis)
    p, q = check_position("p", p, checked.shape), check_position("q", q, checked.shape)
    radius = check_odd("patch_size", patch_size) // 2
    around_p, around_q = [], []
    for i, j, length in zip(p, q, checked.shape, strict=True):
        before, after = min(radius, i, j), min(radius + 1, length - i, length - j)
        around_p.append(slice(i - before, i + after))
        around_q.append(slice(j - before, j + after))
    first, second = checked.planes[:, *around_p], checked.planes[:, *around_q]
    return float(np.sum(np.subtract(first, second, dtype=np.float64) ** 2))


def patch_weight(
    image: ArrayLike,
    p: Sequence[int],
    q: Sequence[int],
    patch_size: int,
    h: float,
    *,
    channel_axis: ChannelAxis = "auto",
) -> float:
    """Return the weight ``exp(-patch_similarity / h**2)`` between two pixels, before normalisation.

    Parameters
    ----------
    image, p, q, patch_size, channel_axis
        As in :func:`patch_similarity`.
    h : float
        The strength of the filter, in the image's units.

    Returns
    -------
    float

    See Also
    --------
    patch_similarity : The distance behind it.
    nl_means : The mean that these weights give.

    Examples
    --------
    >>> from imnoise.restoration import patch_weight
    >>> round(patch_weight([[0, 0, 3, 3]], (0, 1), (0, 2), 3, h=3), 4)
    0.3679
    """
    h = check_number("h", h, positive=True)
    return math.exp(-patch_similarity(image, p, q, patch_size, channel_axis=channel_axis) / h / h)
