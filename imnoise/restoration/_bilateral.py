"""The bilateral filter."""

import math
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, ChannelAxis, Image, Source, check_number, check_odd
from .._kernels import range_weights
from .._noise.model import relative_variances, typical_sigma
from ._strength import StrengthRule, run_with_strength

_RULE = StrengthRule("sigma_color", factor=5.67, share_power=0.27, channel_power=0.58, compares_pixels=True)
_LARGEST_WINDOW = {2: 201, 3: 41}  # by the number of spatial axes
_RADIUS_OVER_SIGMA = 1.5  # as in OpenCV
_SAFE_SCALES = 1e-30, 1e30  # the range of scales that float32 can safely hold


def bilateral(
    image: ArrayLike,
    sigma: ArrayLike | None = None,
    *,
    sigma_color: ArrayLike | None = None,
    sigma_spatial: float = 1.8,
    size: int | None = None,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    r"""Replace each pixel by a mean of the neighbours that are near it both in place and in value.

    A neighbour at a distance :math:`r` weighs :math:`e^{-r^2/2\sigma_S^2}\, e^{-d^2/2\sigma_C^2}` [1]_, where :math:`d`
    is the sum over the channels of its absolute difference from the pixel.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels. A Dask array gives a lazy result.
    sigma : float or array_like, optional
        The noise's standard deviation, for all channels, for each, or as a map by pixel. It sets ``sigma_color``, and
        is estimated if both are left out.
    sigma_color : float or array_like, optional
        :math:`\sigma_C`, in the image's units, and given as ``sigma`` is. Steps well above it stay sharp.
    sigma_spatial : float
        :math:`\sigma_S`, in pixels.
    size : int, optional
        The odd diameter of the round window. By default its radius is 1.5 :math:`\sigma_S`. Borders are mirrored.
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
    nl_means : Compares patches and not single pixels, and so does far better in strong noise.
    trilateral : Also removes impulses.

    Notes
    -----
    For grey, ``sigma_color`` is best at 2 to 4 times the noise's sigma, and for colour at twice that. With less, grain
    stays; with much more, this is a Gaussian blur. ``sigma_spatial`` matters less. Time grows with the window's area.

    OpenCV's ``bilateralFilter(image, size, sigma_color, sigma_spatial)`` gives the same result, but for rounding.

    References
    ----------
    .. [1] C. Tomasi and R. Manduchi, "Bilateral filtering for gray and color images", ICCV 1998.
           :doi:`10.1109/ICCV.1998.710815`

    Examples
    --------
    >>> import imnoise
    >>> clean = imnoise.data.dead_leaves()
    >>> noisy = imnoise.add_noise(clean, sigma=10, rng=0)
    >>> imnoise.metrics.isnr(clean, noisy, imnoise.restoration.bilateral(noisy)) > 4
    True
    """
    source = Source.check(image, mask, axes, channel_axis, workers, takes_dask=True)
    largest = _LARGEST_WINDOW[source.ndim]
    widest = math.inf if size is not None else largest // 2 / _RADIUS_OVER_SIGMA
    spatial = check_number("sigma_spatial", sigma_spatial, lowest=1e-3, highest=widest)
    if size is None:
        radius = max(round(_RADIUS_OVER_SIGMA * spatial), 1)
    else:
        radius = check_odd("size", size, lowest=3, highest=largest) // 2
    method = partial(_bilateral, spatial=spatial, radius=radius, workers=source.workers)
    return run_with_strength(source, sigma, sigma_color, _RULE, method, radius)


@lru_cache(maxsize=16)
def _window(radius: int, ndim: int) -> tuple[Array, Array]:
    """Return the (z, y, x) offsets of the neighbours, and the squares of their distances."""
    offsets = np.argwhere(np.ones([2 * radius + 1] * ndim)) - radius
    squares = np.sum(offsets**2, axis=1)
    within = (squares > 0) & (squares <= radius**2)
    return np.ascontiguousarray(np.pad(offsets[within], [(0, 0), (3 - ndim, 0)]), np.int64), squares[within]


def _bilateral(image: Image, color_sigmas: Array, spatial: float, radius: int, workers: int) -> Image:
    offsets, squares = _window(radius, image.ndim)
    to_base_two = 0.5 * math.log2(math.e)
    scales = math.sqrt(to_base_two) / (color_sigmas * typical_sigma(image.sigma_map))
    result, variances = image.empty_like(), relative_variances(image, (1, 1, 1))
    range_weights.smooth(
        image.pixels,
        None if variances is None else np.reciprocal(variances, out=variances),
        result.pixels,
        scales=scales,
        offsets=offsets,
        exponents=-to_base_two * squares / spatial / spatial,
        is_wide=image.working_dtype == np.float64 or not np.array_equal(scales, scales.clip(*_SAFE_SCALES)),
        workers=workers,
    )
    return result
