"""Estimate how the noise depends on brightness."""

from numpy.typing import ArrayLike

from .._core import ChannelAxis, Image, Source
from .._noise.estimator import NoiseSample, curve_of
from .._noise.measure import find_mosaic, mask_padding
from .._noise.model import NoiseCurve


def noise_curve(
    image: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> NoiseCurve:
    """Estimate the noise's standard deviation at up to 14 levels of brightness.

    The curve is flat for additive noise, a square root for Poisson noise, and a line through 0 for multiplicative
    noise.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels. A large one is sampled.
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
    NoiseCurve
        It has no points if the image is too small or flat. A stack gives an array with a curve for each frame.

    See Also
    --------
    noise_type : Identify the kind of noise, and fit a model to this curve.

    Examples
    --------
    >>> import imnoise
    >>> noisy = imnoise.add_noise(imnoise.data.dead_leaves(), "multiplicative", sigma=0.1, rng=0)
    >>> curve = imnoise.identify.noise_curve(noisy)
    >>> round(curve.sigma[8] / curve.mean[8], 1)
    0.1
    """
    source = Source.check(image, mask, axes, channel_axis, workers, prepare=mask_padding)

    def measure(frame: Image) -> NoiseCurve:
        sample = NoiseSample(frame, source.workers, find_mosaic(frame))
        return curve_of(sample.estimates, frame.channel_axis is not None)

    return source.measure(measure)
