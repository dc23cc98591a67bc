"""Denoising with nothing known in advance."""

from numpy.typing import ArrayLike

from ._core.arrays import Array
from ._core.image import ChannelAxis
from .restoration import nl_means


def denoise(image: ArrayLike, *, channel_axis: ChannelAxis = "auto", workers: int | None = None) -> Array:
    """Estimate an image's noise and remove it.

    Parameters
    ----------
    image : array_like
    channel_axis, workers
        See :ref:`contract`.

    Examples
    --------
    >>> import imnoise
    >>> imnoise.denoise(imnoise.data.phantom()).shape
    (256, 256)
    """
    return nl_means(image, channel_axis=channel_axis, workers=workers)
