"""The parameter-free removal of impulses."""

from numpy.typing import ArrayLike

from .._core import Array, ChannelAxis, Image, resolve_workers
from .._impulse_filler import fill_impulses
from .._measure import has_clean_alpha, measure_channel_impulses


def remove_impulses(image: ArrayLike, *, channel_axis: ChannelAxis = "auto", workers: int | None = None) -> Array:
    """Find salt and pepper, hot and dead pixels and random-valued impulses, and fill them along edges.

    All other pixels stay as they are. There is nothing to tune.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image of any range, such as 12 bits stored as uint16. Each channel is treated on its own.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    ndarray
        Of the image's shape and dtype.

    Notes
    -----
    The values and shares of the impulses are measured first. Salt and pepper, up to 90%, is known by its
    value, except where it forms an area or a stroke that chance does not explain. A random impulse is a
    pixel likelier to be uniform over the range than to be its prediction plus the error usual around it.
    A hot or dead pixel is one that lies far outside the range of its 8 neighbours, as a true point of one
    pixel would too.

    Each is then interpolated along four directions (five in 3-D), weighted by how smooth the image is
    along each.

    Examples
    --------
    >>> import imnoise
    >>> clean = imnoise.data.dead_leaves()
    >>> noisy = imnoise.add_noise(clean, "salt_and_pepper", amount=0.4, rng=0)
    >>> imnoise.metrics.psnr(clean, imnoise.restoration.remove_impulses(noisy)) > 31
    True
    """
    checked, workers = Image.check(image, channel_axis), resolve_workers(workers)
    found = measure_channel_impulses(checked, has_clean_alpha(checked, workers))
    return fill_impulses(checked, found, workers).result()
