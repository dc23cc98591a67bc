"""Donoho's estimate of the noise."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, ChannelAxis, Image, Source
from .._noise.measure import MAD_OF_GAUSSIAN
from .filterbank import Bank, Wavelet

_EMPTY_SIDE = 3  # Noise does not make a square of coefficients with this side vanish.
# If less than this fraction of the valid area's coefficients is clear of invalid pixels, the least affected are used.
_MIN_CLEAN_FRACTION = 0.05


def estimate_sigma(
    image: ArrayLike,
    *,
    wavelet: Wavelet = "db2",
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> float | Array:
    """Estimate the noise as the median magnitude of the finest diagonal band, over 0.6745.

    Invalid pixels and empty areas are left out.
    Texture raises the estimate and clipping lowers it; :func:`imnoise.identify.estimate_sigma` is more accurate.

    The method is that of [1]_.

    Parameters
    ----------
    image : array_like
        A 1-D, 2-D or 3-D array, with or without channels.
    wavelet : str or pywt.Wavelet
        The wavelet of that band.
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
    imnoise.identify.estimate_sigma : More accurate on textured pictures.

    References
    ----------
    .. [1] D. Donoho and I. Johnstone, "Ideal spatial adaptation by wavelet shrinkage", Biometrika 81(3), 1994.
           :doi:`10.1093/biomet/81.3.425`

    Examples
    --------
    >>> import imnoise
    >>> round(imnoise.wavelet.estimate_sigma(imnoise.add_noise(imnoise.data.phantom(), sigma=10, rng=0)))
    10
    """
    source = Source.check(image, mask, axes, channel_axis, workers, ndims=(1, 2, 3))

    def measure(frame: Image) -> float | Array:
        valid = [None] * frame.channels if frame.valid is None else frame.valid
        sigmas = [_channel_sigma(*pair, wavelet, source.workers) for pair in zip(frame.planes, valid, strict=True)]
        return frame.per_channel(np.array(sigmas))

    return source.measure(measure)


def _channel_sigma(plane: Array, valid: Array | None, wavelet: Wavelet, workers: int) -> float:
    image = Image(np.atleast_1d(plane.squeeze()), None, plane.dtype)  # An axis of length 1 has no detail.
    bank = Bank.of(wavelet, image.ndim, decimated=True, periodic=False, workers=workers)
    bands, name = bank.split(image.pixels, 1), "d" * image.ndim
    magnitudes = np.abs(bands[name])
    counted = ~_empty_areas(magnitudes, bands["a" * image.ndim], bank)
    if valid is not None:
        holes = (~valid).reshape(image.pixels.shape).view(np.uint8)
        contamination = replace(bank, analysis=np.abs(bank.analysis)).split(holes, 1)[name]
        counted &= contamination <= np.quantile(contamination, _MIN_CLEAN_FRACTION * valid.mean(), method="lower")
    if not counted.any():
        return 0.0
    return float(np.median(magnitudes[counted])) / bank.noise_gain(1, name) / MAD_OF_GAUSSIAN


def _empty_areas(magnitudes: Array, approximation: Array, bank: Bank) -> Array:
    """Return the areas whose detail is no more than rounding error, widened by the filter's length."""
    vanishes = magnitudes <= np.finfo(magnitudes.dtype).eps * bank.length * np.abs(approximation)
    if np.count_nonzero(vanishes) < _EMPTY_SIDE**bank.ndim:
        return np.zeros_like(vanishes)

    from scipy import ndimage

    return ndimage.maximum_filter(ndimage.minimum_filter(vanishes, _EMPTY_SIDE), _EMPTY_SIDE + bank.length)
