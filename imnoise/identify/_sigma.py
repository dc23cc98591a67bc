"""Estimate the standard deviation of white noise."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, ChannelAxis, Image, Source, check_choice, check_odd, refuse_unused
from .._noise.measure import dct_sigma, mask_padding, patch_variance_sigma, valid_part


def estimate_sigma(
    image: ArrayLike,
    *,
    method: Literal["dct", "patch_variance"] = "dct",
    patch_size: int | None = None,
    mask: ArrayLike | None = None,
    axes: str | None = None,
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
    float or ndarray
        Sigma in the image's units, one value per channel if it has channels. A stack gives that for each frame.

    See Also
    --------
    noise_type : Identify noise that need not be white, and may depend on brightness.
    imnoise.wavelet.estimate_sigma : Make the classic estimate, which texture inflates more.

    Notes
    -----
    Padding is left out. Large images are sampled, at fixed positions.
    Under 8 pixels across, ``"dct"`` falls back on the median of the second differences.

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
    source = Source.check(image, mask, axes, channel_axis, workers, prepare=mask_padding)
    by_dct = check_choice("method", method, ("dct", "patch_variance")) == "dct"
    if by_dct:
        refuse_unused("to method='dct', whose blocks are 8x8", patch_size=patch_size)
    size = 7 if patch_size is None else check_odd("patch_size", patch_size, lowest=3, highest=31)

    def measure(frame: Image) -> float | Array:
        scene = valid_part(frame)
        if by_dct:
            return frame.per_channel(np.array([dct_sigma(volume, source.workers) for volume in scene.pixels]))
        window = (size if scene is frame else 1, size, size)  # Stacked pieces of the valid part are not neighbours.
        return frame.per_channel(np.array([patch_variance_sigma(volume, window) for volume in scene.pixels]))

    return source.measure(measure)
