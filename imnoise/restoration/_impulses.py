"""The parameter-free removal of impulses."""

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, extremes
from .._core.image import ChannelAxis, Image
from .._core.threads import resolve_workers
from .._core.tiles import even_sides
from .._kernels import impulses
from ..identify._channels import has_clean_alpha
from ..identify._impulses import Impulses, measure_impulses
from ._extremes import salt_and_pepper_mask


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
    found = [measure_impulses(volume) for volume in checked.pixels]
    if not has_impulses(found[-1]) and has_clean_alpha(checked, workers):
        found.pop()
    return fill_impulses(checked, found, workers).result()


def has_impulses(found: Impulses) -> bool:
    return found.pepper + found.salt + found.random > 0


def fill_impulses(image: Image, found: list[Impulses], workers: int) -> Image:
    """Clean the first ``len(found)`` channels."""
    result = image.copy()
    for source, target, measured in zip(image.pixels, result.pixels, found, strict=False):
        low, high = extremes(source)
        if low == high:
            continue
        amount = min(measured.pepper + measured.salt, 0.95)
        impulses.clean(
            source[None],
            salt_and_pepper_mask(source, measured)[None].view(np.uint8),
            target[None],
            span=measured.span or high - low,
            limits=(low, high),
            noise=measured.noise,
            amount=measured.random,
            margin=8 if amount < 0.3 and not measured.random else 12 if amount < 0.75 else 20,
            sweeps=round(1 + 1 / (1 - amount)),
            tile=even_sides(source.shape, (1, 128, 128) if len(source) == 1 else (24, 64, 64)),
            workers=workers,
        )
    return result
