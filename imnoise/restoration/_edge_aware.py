"""A wrapper for any denoiser that keeps contours sharp."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import edges, filters
from .._core import Array, ChannelAxis, Image, Source, box_mean, cast, check_choice, tile_slices, with_margins
from .._noise.estimator import resolve_sigma
from .._noise.measure import mask_padding, scene_span
from ._impulses import without_impulses
from ._nl_means import nl_means
from .engine import apply_denoiser

_TILE_MARGIN = 20
_TILE_SIDES = {2: 128, 3: 48}  # by the number of axes; a tile is held many times over, in float64
_SIDE_SIGMAS = 0.6, 2  # of two blurs; the narrower is the brighter on the bright side of a contour

# The least step that counts as a contour must stand out of the pre-cleaned noise, and out of the scene's range.
_STEP_OVER_SIGMA = 0.5
_STEP_OVER_RANGE = 0.02
# These thresholds are in units of that step, or of its square.
_LEAST_RESIDUAL = 0.8
_OUTLINE_TOLERANCE = 1.7
_LEAST_EXCESS_LOSS = 0.5  # by which the denoiser must have removed more than the second pass did


def edge_aware(
    image: ArrayLike,
    denoiser: Callable[[Array], ArrayLike],
    *,
    method: Literal["residual", "outline", "both"] = "both",
    mend_with: Literal["nl_means", "denoiser"] = "nl_means",
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Run a denoiser, then mend the contours that it blurred or broke into stairs.

    1. Pre-clean the image: :func:`remove_impulses`, then a light Gaussian.
    2. Find the contours of that.
    3. Run ``denoiser`` on the image.
    4. Denoise the contour zones again, in a way that averages along a contour and never across it.
    5. Overlay those zones wherever ``denoiser`` took away more than that did, so that a good denoiser is
       left alone.
    6. Blend the transition over three pixels.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels.
    denoiser : callable
        Maps an array like ``image``, or like one frame of a stack, to one of the same shape. Invalid pixels are
        filled for it, and it is told ``channel_axis`` if it has a parameter of that name.
    method : {"residual", "outline", "both"}
        Find contours by :func:`imnoise.edges.residual`, by :func:`imnoise.edges.outline`, or by either.
    mend_with : {"nl_means", "denoiser"}
        What denoises the zones. ``"denoiser"`` runs yours twice more, once for the bright side of the contours and once
        for the dark, with all else taken as invalid. :func:`nl_means` usually does better.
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
        Of the image's shape and dtype. Away from contours it is the denoiser's own result.

    See Also
    --------
    remove_impulses, nl_means : Keep contours sharp to begin with.

    Examples
    --------
    >>> import imnoise
    >>> clean = imnoise.data.phantom()
    >>> noisy = imnoise.add_noise(clean, sigma=15, rng=0)
    >>> mended = imnoise.restoration.edge_aware(noisy, imnoise.filters.mean)
    >>> imnoise.metrics.isnr(clean, imnoise.filters.mean(noisy), mended) > 3
    True
    """
    source = Source.check(image, mask, axes, channel_axis, workers)
    check_choice("method", method, ("residual", "outline", "both"))
    zone_denoiser = denoiser if check_choice("mend_with", mend_with, ("nl_means", "denoiser")) == "denoiser" else None

    def run(frame: Image) -> Image:
        return _mend(frame, apply_denoiser(denoiser, frame), zone_denoiser, method, source.workers)

    return source.filter(run)


def _mend(
    image: Image, result: Image, zone_denoiser: Callable[[Array], ArrayLike] | None, method: str, workers: int
) -> Image:
    despeckled = without_impulses(image, workers)
    sigmas, span = resolve_sigma(despeckled, workers), scene_span(mask_padding(despeckled)) or 1.0
    step = max(_STEP_OVER_SIGMA * float(sigmas.max()), _STEP_OVER_RANGE * span)
    mended = image.empty_like()
    by_side = None if zone_denoiser is None else _denoise_each_side(despeckled, zone_denoiser, method, step, workers)
    for tile in tile_slices(image.shape, [_TILE_SIDES[image.ndim]] * image.ndim):
        outer, inner = with_margins(tile, [_TILE_MARGIN] * image.ndim)
        source, denoised = (part.planes[:, *outer].astype(np.float64) for part in (despeckled, result))
        if by_side is None:
            sharp = nl_means(source, sigmas, data_range=span, channel_axis=0, workers=workers)
        else:
            sharp = by_side[:, *outer].astype(np.float64)
        excess_loss = (((source - denoised) / step) ** 2 - ((source - sharp) / step) ** 2).mean(axis=0, keepdims=True)
        zone = _contour_zone(source, method, step) & (box_mean(excess_loss, 5) > _LEAST_EXCESS_LOSS)
        blend = np.minimum(2 * box_mean(zone.astype(np.float64), 3), 1)
        mended.planes[:, *tile] = cast((denoised + blend * (sharp - denoised))[:, *inner], mended.array.dtype)
    return mended


def _denoise_each_side(
    image: Image, denoiser: Callable[[Array], ArrayLike], method: str, step: float, workers: int
) -> Array:
    """Denoise the bright side of the contour zones without the dark side, and the reverse. Return the planes."""
    result, planes = image.planes.copy(), image.as_floats().planes
    zone, brightness = _contour_zone(planes, method, step), planes.mean(axis=0, keepdims=True)
    narrow, wide = (filters.gaussian(brightness, sigma, channel_axis=0, workers=workers) for sigma in _SIDE_SIGMAS)
    for side in zone & (narrow > wide), zone & (narrow <= wide):
        if side.any():
            alone = image.masked(np.broadcast_to(side, planes.shape))
            np.copyto(result, cast(apply_denoiser(denoiser, alone).as_floats().planes, result.dtype), where=side)
    return result


def _contour_zone(planes: Array, method: str, step: float) -> Array:
    precleaned = filters.gaussian(planes, 1, channel_axis=0, workers=1)
    contours = np.zeros(planes.shape[1:], bool)
    if method != "outline":
        contours |= np.abs(edges.residual(precleaned, channel_axis=0, workers=1)).max(axis=0) > _LEAST_RESIDUAL * step
    if method != "residual":
        contours |= edges.outline(precleaned, tolerance=_OUTLINE_TOLERANCE * step, channel_axis=0)
    return box_mean(contours[None].astype(np.float64), 5) > 0
