"""The parameter-free removal of impulses."""

from functools import partial

from numpy.typing import ArrayLike

from .._core import Array, ChannelAxis, Image, Source
from .._noise.impulses import fill_dust, fill_impulses, measure_channel_impulses
from .._noise.measure import has_clean_alpha

# With a greater share of impulses the picture is no dusty scan, and its small highlights would pass for dust.
_MOST_BESIDE_DUST = 0.02


def remove_impulses(
    image: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Find salt and pepper, hot and dead pixels and random-valued impulses, and fill them along edges.

    All other pixels stay as they are. There is nothing to tune.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image of any range, such as 12 bits stored as uint16. Each channel is treated on its own.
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
        Of the image's shape and dtype.

    See Also
    --------
    imnoise.denoise : Also removes the noise beneath the impulses.
    imnoise.filters.median : Changes every pixel.

    Notes
    -----
    The values and shares of the impulses are measured first. Salt and pepper, up to 90%, is known by its
    value, unless pixels with like surroundings have that value more often than chance explains. A random impulse is a
    pixel likelier to be uniform over the range than to be its prediction plus the error usual around it.
    A hot or dead pixel is one that lies far outside the range of its 8 neighbours, as a true point of one
    pixel would too.

    Dust is a speck of up to three pixels across that stands far out of calm surroundings, and takes their median.
    It is not sought where over 2% of the pixels are impulses.

    The others are interpolated along four directions (five in 3-D), weighted by how smooth the image is
    along each.

    Examples
    --------
    >>> import imnoise
    >>> clean = imnoise.data.dead_leaves()
    >>> noisy = imnoise.add_noise(clean, "salt_and_pepper", amount=0.4, rng=0)
    >>> imnoise.metrics.psnr(clean, imnoise.restoration.remove_impulses(noisy)) > 31
    True
    """
    source = Source.check(image, mask, axes, channel_axis, workers)
    return source.filter(partial(without_impulses, workers=source.workers, dust=True))


def without_impulses(image: Image, workers: int, *, dust: bool = False) -> Image:
    by_channel = measure_channel_impulses(image, has_clean_alpha(image, workers))
    result = fill_impulses(image, by_channel, workers)
    if dust and not any(impulses.two_levels or impulses.amount > _MOST_BESIDE_DUST for impulses in by_channel):
        fill_dust(result, by_channel, workers)
    return result
