"""Total variation, or the model of Rudin, Osher and Fatemi."""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, ChannelAxis, Image, Source, check_integer, even_tile_shape
from .._kernels import dual_projection
from .._noise.model import relative_variances, typical_sigma
from ._strength import StrengthRule, run_with_strength

_RULE = StrengthRule("weight", factor=1.29, share_power=0.28, channel_power=0.04)
_REACH_PER_ITERATION = 0.4  # pixels; a little more than the root of the step size, which is 1 / 8
_TILE = (1, 512, 336)
_VOLUME_TILE = (48, 48, 64)


def total_variation(
    image: ArrayLike,
    sigma: ArrayLike | None = None,
    *,
    weight: ArrayLike | None = None,
    num_iter: int = 32,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    r"""Denoise by minimising the total variation, which flattens the noise and keeps the edges.

    The result :math:`u` minimises :math:`\frac12 \sum (u - f)^2 + w \sum |\nabla u|` for the image :math:`f` and the
    weight :math:`w` [1]_. The gradient is that of forward differences, and each channel is taken on its own.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels. A Dask array gives a lazy result.
    sigma : float or array_like, optional
        The noise's standard deviation, for all channels, for each, or as a map by pixel. It sets the weight, and is
        estimated if both are left out.
    weight : float or array_like, optional
        :math:`w`, in the image's units, and given as ``sigma`` is. More is flatter.
    num_iter : int
        The iterations of fast gradient projection [2]_, up to 1000.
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
        Of the image's shape and dtype. The correction is computed in float32, whatever the dtype.

    See Also
    --------
    bilateral : Also keeps edges, and is faster.
    cnn, bm3d : About 2 dB better on photographs.

    Notes
    -----
    It suits scenes made of flat parts, such as drawings and scans of materials. On photographs it turns slopes into
    steps, and takes contrast from small things: a disk of radius :math:`r` loses :math:`2 w / r`.

    The best weight is about half of sigma for faint noise, and sigma for strong noise. The default iterations reach
    about 13 pixels. For a weight of many sigma, which should flatten wider areas than that, raise ``num_iter``.

    scikit-image's ``denoise_tv_chambolle`` solves the same problem. It first scales integers to floats from 0 to 1,
    so its ``weight=0.1`` on uint8 is 25.5 here. By default it stops about three times as far from the solution.

    References
    ----------
    .. [1] L. Rudin, S. Osher and E. Fatemi, "Nonlinear total variation based noise removal algorithms", Physica D 60,
           1992. :doi:`10.1016/0167-2789(92)90242-F`
    .. [2] A. Beck and M. Teboulle, "Fast gradient-based algorithms for constrained total variation image denoising and
           deblurring problems", IEEE Transactions on Image Processing 18(11), 2009. :doi:`10.1109/TIP.2009.2028250`

    Examples
    --------
    >>> import imnoise
    >>> clean = imnoise.data.phantom()
    >>> noisy = imnoise.add_noise(clean, sigma=20, rng=0)
    >>> imnoise.metrics.isnr(clean, noisy, imnoise.restoration.total_variation(noisy)) > 8
    True
    """
    source = Source.check(image, mask, axes, channel_axis, workers, takes_dask=True)
    iterations = check_integer("num_iter", num_iter, lowest=1, highest=1000)
    method = partial(_total_variation, iterations=iterations, workers=source.workers)
    return run_with_strength(source, sigma, weight, _RULE, method, math.ceil(_REACH_PER_ITERATION * iterations))


def _total_variation(image: Image, weights: Array, iterations: int, workers: int) -> Image:
    result, variances = image.empty_like(), relative_variances(image, (1, 1, 1))
    shape = image.pixels.shape[1:]
    dual_projection.denoise(
        image.pixels,
        None if variances is None else np.sqrt(variances, out=variances),
        result.pixels,
        scales=1 / (weights * typical_sigma(image.sigma_map)),
        inertia=(np.arange(iterations) / np.arange(3, iterations + 3)).astype(np.float32),
        speed=_REACH_PER_ITERATION,
        tile=even_tile_shape(shape, _VOLUME_TILE if shape[0] > 1 else _TILE),
        workers=workers,
    )
    return result
