"""The standard deviation of white noise."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, ChannelAxis, Image, check_choice, check_odd, refuse_unused, resolve_workers
from .._measure import dct_sigma, patch_variance_sigma


def estimate_sigma(
    image: ArrayLike,
    *,
    method: Literal["dct", "patch_variance"] = "dct",
    patch_size: int | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> float | Array:
    """Estimate the standard deviation of an image's white noise.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels.
    method : {"dct", "patch_variance"}
        ``"dct"`` ranks 8x8 blocks by the energy of their low frequencies and measures the high
        frequencies of the flattest [1]_. It skips saturated areas, and where the image is clipped
        it returns the deviation that the noise had before.

        ``"patch_variance"`` is the root of the mean of the lowest tenth of the patch variances.
        It is simple and biased: too low on flat images, too high on textured ones.
    patch_size : int, optional
        The odd side of the patches of ``"patch_variance"``, 7 by default.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    float or ndarray
        Sigma in the image's units, one value per channel if it has channels.

    Notes
    -----
    Large images are sampled, at fixed positions. Under 8 pixels across, ``"dct"`` falls back on
    the median difference between neighbours.

    References
    ----------
    .. [1] N. Ponomarenko et al., "An automatic approach to lossy compression of AVIRIS images",
           IGARSS 2007.

    Examples
    --------
    >>> import imnoise
    >>> noisy = imnoise.add_noise(imnoise.data.phantom(), sigma=20, rng=0)
    >>> round(imnoise.identify.estimate_sigma(noisy))
    20
    """
    checked, workers = Image.check(image, channel_axis), resolve_workers(workers)
    if check_choice("method", method, ("dct", "patch_variance")) == "dct":
        refuse_unused("to method='dct', whose blocks are 8x8", patch_size=patch_size)
        sigmas = [dct_sigma(volume, workers) for volume in checked.pixels]
    else:
        size = 7 if patch_size is None else check_odd("patch_size", patch_size, lowest=3, highest=31)
        sigmas = [patch_variance_sigma(plane, size) for plane in checked.planes]
    return checked.per_channel(np.array(sigmas))
