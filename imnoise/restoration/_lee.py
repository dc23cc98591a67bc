"""Lee's filter of local statistics."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._core import (
    Array,
    ChannelAxis,
    Image,
    Source,
    check_choice,
    check_flag,
    check_odd,
    map_tiles,
    neighbours,
    refuse_unused,
)
from .._noise.estimator import resolve_sigma
from .._noise.measure import (
    homogeneous_statistics,
    mask_padding,
    on_noisy_channels,
    relative_sigma,
    safe_unit,
    valid_part,
)
from .._noise.model import typical_sigma

_LARGEST_WINDOW = {2: 51, 3: 13}  # by the number of spatial axes


def lee(
    image: ArrayLike,
    sigma: ArrayLike | None = None,
    *,
    kind: Literal["additive", "multiplicative"] = "additive",
    size: int | None = None,
    refined: bool = False,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Pull each pixel towards its local mean, by as much of the local variance as is noise.

    With ``m`` and ``v`` the local mean and variance, a pixel ``g`` becomes ``m + k (g - m)``. For additive
    noise ``k = max(1 - sigma**2 / v, 0)``; for multiplicative noise,
    ``k = max(1 - (m sigma)**2 / v, 0) / (1 + sigma**2)``.

    The method is that of [1]_.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels.
    sigma : float or array_like, optional
        The deviation of the noise, or of the multiplier: ``looks**-0.5`` for speckle. It is for all channels, for
        each, or a map by pixel. Estimated if left out.
    kind : {"additive", "multiplicative"}
        The kind of noise.
    size : int, optional
        The window's odd side, 5 by default. Borders are mirrored.
    refined : bool
        Take the statistics from the most homogeneous of the 3x3 and the eight halves of the 5x5 [2]_,
        which cleans along edges too. 2-D only.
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
    imnoise.denoise : Far better on speckle, and keeps targets.

    Notes
    -----
    Radar images are usually filtered with ``kind="multiplicative"`` and a ``size`` of 5 to 9. A larger window smooths
    even areas more, but leaves a wider band of noise along edges.

    References
    ----------
    .. [1] J.-S. Lee, "Digital image enhancement and noise filtering by use of local statistics", IEEE Transactions on
           Pattern Analysis and Machine Intelligence 2(2), 1980. :doi:`10.1109/TPAMI.1980.4766994`
    .. [2] J.-S. Lee, "Refined filtering of image noise using local statistics", Computer Graphics and Image
           Processing 15, 1981.

    Examples
    --------
    >>> import imnoise
    >>> clean = imnoise.data.phantom().astype(float)
    >>> noisy = imnoise.add_noise(clean, "speckle", looks=16, rng=0)
    >>> imnoise.metrics.isnr(clean, noisy, imnoise.restoration.lee(noisy, kind="multiplicative")) > 5
    True
    """
    refined = check_flag("refined", refined)
    source = Source.check(image, mask, axes, channel_axis, workers, ndims=(2,) if refined else (2, 3))
    if refined:
        refuse_unused("to refined=True, whose regions fill a 5x5 window", size=size)
    radius = 2 if size is None else check_odd("size", size, lowest=3, highest=_LARGEST_WINDOW[source.ndim]) // 2
    additive = check_choice("kind", kind, ("additive", "multiplicative")) == "additive"
    return source.with_sigma(sigma).filter(lambda frame: _lee(frame, additive, radius, refined, source.workers))


def _lee(image: Image, additive: bool, radius: int, refined: bool, workers: int) -> Image:
    sigmas = resolve_sigma(image, workers, compares_pixels=True)
    if image.sigma is None and not additive:
        volumes = valid_part(mask_padding(image)).pixels
        sigmas = np.array(
            [relative_sigma(volume, workers) if sigma else 0.0 for sigma, volume in zip(sigmas, volumes, strict=True)]
        )

    def run(part: Image, chosen: list[int]) -> Image:
        unit = float(sigmas.max()) * typical_sigma(part.sigma_map) if additive else safe_unit(part.pixels)

        def filter_tile(planes: Array, sigma_map: Array | float = 1) -> Array:
            if refined:
                mean, variance = (values[:, 0] for values in homogeneous_statistics(planes[:, None], unit, 1))
            else:
                mean, variance = _window_statistics(planes.astype(np.float64), radius, unit)
            levels = sigmas[chosen].reshape(-1, *[1] * part.ndim) * sigma_map
            noise = (levels / unit if additive else levels / unit * mean) ** 2
            gain = 1 - np.divide(noise, variance, out=np.ones_like(variance), where=variance > noise)
            if not additive:
                gain = gain / (1 + levels**2)
            return mean + gain * (planes - mean)

        return map_tiles(filter_tile, part, radius, workers)

    return on_noisy_channels(image, sigmas, run)


def _window_statistics(planes: Array, radius: int, unit: float) -> tuple[Array, Array]:
    """Return the mean of each window, and its unbiased variance in units of ``unit**2``."""
    total, squares, count = np.zeros_like(planes), np.zeros_like(planes), (2 * radius + 1) ** (planes.ndim - 1)
    for _, other in neighbours(planes / unit, radius):
        step = other - planes / unit  # about the centre, so that an offset costs no accuracy
        total += step
        squares += step * step
    return planes + total * (unit / count), (squares - total * total / count) / (count - 1)
