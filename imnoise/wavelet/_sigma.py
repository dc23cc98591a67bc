"""Donoho's estimate of the noise."""

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, ChannelAxis, Image, resolve_workers
from .._filterbank import Bank, Wavelet
from .._measure import MAD_OF_GAUSSIAN


def estimate_sigma(
    image: ArrayLike, *, wavelet: Wavelet = "db2", channel_axis: ChannelAxis = "auto", workers: int | None = None
) -> float | Array:
    """Estimate the noise as the median magnitude of the finest diagonal band, over 0.6745.

    Texture raises it and clipping lowers it; :func:`imnoise.identify.estimate_sigma` is more accurate.

    The method is that of [1]_.

    Parameters
    ----------
    image : array_like
        1-D, 2-D or 3-D, with or without channels.
    wavelet : str or pywt.Wavelet
        The wavelet of that band.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    float or ndarray
        Sigma in the image's units, one value per channel if it has channels.

    References
    ----------
    .. [1] D. Donoho and I. Johnstone, "Ideal spatial adaptation by wavelet shrinkage", Biometrika
           81(3), 1994.

    Examples
    --------
    >>> import imnoise
    >>> round(imnoise.wavelet.estimate_sigma(imnoise.add_noise(imnoise.data.phantom(), sigma=10, rng=0)))
    10
    """
    checked, sigmas = Image.check(image, channel_axis, ndims=(1, 2, 3)), []
    for plane in checked.planes:
        squeezed = Image(np.atleast_1d(plane.squeeze()), None, checked.dtype)  # a single row has no detail across
        bank = Bank.of(wavelet, squeezed.ndim, decimated=True, periodic=False, workers=resolve_workers(workers))
        name = "d" * squeezed.ndim
        sigmas.append(float(np.median(np.abs(bank.split(squeezed.pixels, 1)[name]))) / bank.noise_gain(1, name))
    return checked.per_channel(np.array(sigmas) / MAD_OF_GAUSSIAN)
