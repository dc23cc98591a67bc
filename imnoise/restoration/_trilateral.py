"""Garnett's filter for impulses mixed with Gaussian noise."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._core import (
    Array,
    ChannelAxis,
    Image,
    Source,
    check_integer,
    check_number,
    check_odd,
    map_tiles,
    min_max,
    neighbours,
    rank_ordered_differences,
)
from .._noise.estimator import resolve_sigma
from .._noise.impulses import measure_impulses
from .._noise.measure import on_noisy_channels, valid_part, zero_for_clean_alpha


def trilateral(
    image: ArrayLike,
    sigma: ArrayLike | None = None,
    *,
    size: int = 5,
    sigma_spatial: float = 1.2,
    sigma_impulse: float | None = None,
    sigma_joint: float | None = None,
    num_iter: int = 1,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    r"""Remove Gaussian noise and impulses with a bilateral filter that gives impulses no weight.

    With :math:`R` the :func:`~imnoise.filters.road` of the 3x3 window, a neighbour :math:`y` of :math:`x` weighs

    .. math:: e^{-|x-y|^2/2\sigma_S^2}\; e^{-(1-J)(u_x-u_y)^2/2\sigma_R^2}\; e^{-J R_y^2/2\sigma_I^2},
              \qquad J = 1 - e^{-((R_x+R_y)/2)^2/2\sigma_J^2}.

    The method is that of [1]_.

    Parameters
    ----------
    image : array_like
        A 2-D image. Each channel is filtered on its own.
    sigma : float or array_like, optional
        The deviation of the Gaussian part; :math:`\sigma_R` is twice that. It is for all channels, for each, or
        a map by pixel. If left out, it is estimated in a way that impulses do not disturb.
    size : int
        The window's odd side, up to 15. Borders are mirrored.
    sigma_spatial : float
        :math:`\sigma_S`, in pixels.
    sigma_impulse, sigma_joint : float, optional
        :math:`\sigma_I` and :math:`\sigma_J`, in the image's units. The defaults are 40/255 and 50/255 of its range.
    num_iter : int
        The number of passes, up to 20. Use 2 or 3 above 25% of impulses.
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
    bilateral : Much faster, if there are no impulses.
    imnoise.denoise : Better on this mixture.

    References
    ----------
    .. [1] R. Garnett, T. Huegerich, C. Chui and W. He, "A universal noise removal algorithm with an impulse detector",
           IEEE Transactions on Image Processing 14(11), 2005. :doi:`10.1109/TIP.2005.857261`

    Examples
    --------
    >>> import imnoise
    >>> clean = imnoise.data.dead_leaves()
    >>> noisy = imnoise.add_noise(imnoise.add_noise(clean, sigma=10, rng=0), "random_impulse", amount=0.2, rng=1)
    >>> imnoise.metrics.isnr(clean, noisy, imnoise.restoration.trilateral(noisy)) > 10
    True
    """
    source = Source.check(image, mask, axes, channel_axis, workers, ndims=(2,))
    radius = check_odd("size", size, lowest=3, highest=15) // 2
    spatial = check_number("sigma_spatial", sigma_spatial, lowest=1e-3)
    passes = check_integer("num_iter", num_iter, lowest=1, highest=20)
    if sigma_impulse is not None:
        sigma_impulse = check_number("sigma_impulse", sigma_impulse, positive=True)
    if sigma_joint is not None:
        sigma_joint = check_number("sigma_joint", sigma_joint, positive=True)
    return source.with_sigma(sigma).filter(
        lambda frame: _trilateral(frame, radius, spatial, sigma_impulse, sigma_joint, passes, source.workers)
    )


def _trilateral(
    image: Image,
    radius: int,
    spatial: float,
    sigma_impulse: float | None,
    sigma_joint: float | None,
    passes: int,
    workers: int,
) -> Image:
    impulses = [measure_impulses(volume) for volume in valid_part(image).pixels]
    sigmas = np.array([channel.noise for channel in impulses]) if image.sigma is None else resolve_sigma(image, workers)

    def run(part: Image, chosen: list[int]) -> Image:
        spans = np.reshape([np.ptp(impulses[c].limits) or np.ptp(min_max(image.planes[c])) for c in chosen], (-1, 1, 1))
        impulse = spans * 40 / 255 if sigma_impulse is None else sigma_impulse
        joint = spans * 50 / 255 if sigma_joint is None else sigma_joint

        def filter_tile(planes: Array, sigma_map: Array | float = 1) -> Array:
            radiometric = np.maximum(2 * sigmas[chosen, None, None] * sigma_map, 1e-6 * spans)
            widths = [np.asarray(width, planes.dtype) for width in (radiometric, impulse, joint)]
            for _ in range(passes):
                planes = _one_pass(planes, radius, spatial, *widths)
            return planes

        return map_tiles(
            filter_tile, replace(part, sigma_map=image.sigma_map), passes * (radius + 1), workers, side=128
        )

    # Impulses need removing even where sigma is 0.
    return on_noisy_channels(replace(image, sigma_map=None), zero_for_clean_alpha(image, workers), run)


def _one_pass(planes: Array, radius: int, spatial: float, radiometric: Array, impulse: Array, joint: Array) -> Array:
    def half_square(values: Array, scale: Array) -> Array:
        return np.minimum(np.abs(values) / scale, 1e15) ** 2 / 2

    road = rank_ordered_differences(planes, 3)
    steps, costs = [], []
    for (offset, other), (_, other_road) in zip(neighbours(planes, radius), neighbours(road, radius), strict=True):
        radiometric_share = np.exp(-half_square(road + other_road, 2 * joint))  # 1 - J in the docstring
        steps.append(other - planes)
        costs.append(
            (offset[0] ** 2 + offset[1] ** 2) / (2 * spatial**2)
            + radiometric_share * half_square(steps[-1], radiometric)
            + (1 - radiometric_share) * half_square(other_road, impulse)
        )
    weights = np.exp(np.min(costs, axis=0) - costs)  # relative to the best, so that they cannot all underflow
    return planes + (weights * steps).sum(axis=0) / weights.sum(axis=0)
