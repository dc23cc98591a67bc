"""Blind estimation of a PSF, which chooses between camera shake, defocus and Gaussian blur."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ..._core import Array, ChannelAxis, Image, Source, check_choice, check_odd, correlate_axes
from ..._noise.measure import dct_sigma, mask_padding, safe_unit, scene_span, zero_for_clean_alpha
from .._formulas import disk, gaussian
from .evidence import Periodogram
from .polish import best_polished
from .shake import likely_paths

_DEFAULT_SIZE = 35
_LEAST_IMAGE_SIDE = 48
_CROP_SIDE = 448  # Shake is sought in a crop of at least this side.
_PHOTOGRAPH_EXPONENTS = 1.9, 3.1  # bounds on the power law of the scene's spectrum
_NOISE_FACTORS = 0.5, 4  # bounds on the fitted factor on the noise's power
_INHERENT_SIGMA = 0.65  # Even a sharp picture has this much Gaussian blur, from its lens and its pixels.
_LEAST_BLUR = 0.75  # A picture counts as sharp if its further blur has a smaller standard deviation.
_PATH_PENALTY = 0.02  # This is added to a path's deviance, for a free shape can also follow the scene's spectrum.
# A path with this fraction of its light in one pixel is really a point, and its tail comes from lines in the scene.
_POINT_FRACTION = 0.2
_RIM_FRACTION = 0.02  # A path with more of its light on the rim of its array goes on beyond it.
# An estimate's errors act as noise of at least this fraction of the scene's range. With less, the result rings.
_LENS_ERROR, _PATH_ERROR = 0.004, 0.012
_COARSE_GRID, _FINE_GRID = 28, 7  # the numbers of widths or radii that are tried


class PsfEstimate(NamedTuple):
    psf: Array
    description: str
    error: float = _LENS_ERROR


class _Candidate(NamedTuple):
    cost: float
    estimate: PsfEstimate
    is_truncated: bool  # whether it fills the side that it was allowed
    paths: Sequence[Array] = ()  # for shake, the results of all the searches
    crop: Array | None = None  # for shake, the part of the image that was searched


def estimate(
    image: ArrayLike,
    *,
    kind: Literal["auto", "shake", "defocus", "gaussian"] = "auto",
    size: int | None = None,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Find the blur of a picture from the picture alone.

    Parameters
    ----------
    image : array_like
        A 2-D image, with or without channels. It needs sharp edges in its scene, and the same blur everywhere.
    kind : {"auto", "shake", "defocus", "gaussian"}
        ``"auto"`` tries all three, and takes the one that explains the image's spectrum best.
    size : int, optional
        The odd side of the widest PSF to consider. By default it is 35, or a quarter of a small image's side, and is
        doubled once if that proves too small.
    mask : array_like of bool, optional
        True where a pixel is valid. NaN and masked entries are invalid too.
    axes : str, optional
        A letter for each axis, such as ``"YXS"``, in place of ``channel_axis``. A stack is refused.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    ndarray
        The PSF, with odd sides and a sum of 1. It is the point ``[[1.0]]`` if the image is sharp, flat or under 48
        pixels across, or if its shake could not be traced.

    See Also
    --------
    imnoise.restoration.deblur : Calls this if it is given no PSF.
    from_beads, microscope : Better for microscopes, and for 3-D.

    Notes
    -----
    Shake is found from coarse to fine [1]_, by guessing a scene of few sharp edges [2]_ and solving for the path in
    turn. Variational Bayes then makes the path more exact [3]_. Defocus and Gaussian blur have one parameter, which is
    fitted to the spectrum on the assumption that the scene's is a power law. A scene that is soft in itself, such as
    fog or a smooth gradient, passes for blurred.

    Crop a large picture to the part that matters, if its blur varies with depth or place.

    References
    ----------
    .. [1] S. Cho and S. Lee, "Fast motion deblurring", ACM Transactions on Graphics 28(5), 2009.
    .. [2] L. Xu, S. Zheng and J. Jia, "Unnatural L0 sparse representation for natural image deblurring", CVPR 2013.
           :doi:`10.1109/CVPR.2013.147`
    .. [3] A. Levin, Y. Weiss, F. Durand and W. Freeman, "Efficient marginal likelihood optimization in blind
           deconvolution", CVPR 2011.

    Examples
    --------
    >>> import imnoise
    >>> clean = imnoise.data.dead_leaves()
    >>> imnoise.psf.estimate(clean).tolist()
    [[1.0]]
    >>> imnoise.psf.estimate(imnoise.blur(clean, imnoise.psf.disk(4)), kind="defocus").shape
    (9, 9)
    """
    source = Source.check(image, mask, axes, channel_axis, workers, ndims=(2,), keep_order=True, prepare=mask_padding)
    check_choice("kind", kind, ("auto", "shake", "defocus", "gaussian"))
    if source.layout.stacked:
        raise ValueError(f"axes={source.layout.letters!r} makes a stack, whose frames may differ in blur; pass one")
    if size is not None:
        size = check_odd("size", size, lowest=3, highest=max(min(source.shape) // 2, 3))
    return source.measure(lambda frame: find_psf(frame, source.workers, kind, size).psf)


def find_psf(image: Image, workers: int, kind: str = "auto", size: int | None = None) -> PsfEstimate:
    """Estimate the PSF of one 2-D frame, from the mean of its channels."""
    point = np.ones((1, 1))
    colours = np.flatnonzero(zero_for_clean_alpha(image, workers))
    divisor = np.asarray(safe_unit(image.pixels) * len(colours), image.working_dtype)
    plane: Any = sum(image.planes[c] / divisor for c in colours)
    if min(image.shape) < _LEAST_IMAGE_SIDE or not (span := scene_span(Image.of_array(plane, None))):
        return PsfEstimate(point, "no blur that could be judged")
    plane = ((plane - plane.mean()) / span).astype(np.float32)
    sigma = max(dct_sigma(plane[None], workers), 1e-4)
    side = size or min(_DEFAULT_SIZE, min(image.shape) // 4 | 1)
    best = _best_candidate(plane, sigma, kind, side, workers)
    shorter_paths: Sequence[Array] = ()
    if best.is_truncated and size is None and min(image.shape) >= 8 * side:
        side, shorter_paths = 2 * side + 1, best.paths
        best = _best_candidate(plane, sigma, kind, side, workers)
    if math.sqrt(_largest_variance(best.estimate.psf)) < _LEAST_BLUR:
        return PsfEstimate(point, "no blur")
    if best.crop is None:
        return best.estimate
    # Paths are polished only once shake has been chosen, for a polished path can imitate any lens.
    path = best_polished(best.crop, sigma, [*shorter_paths, *best.paths], workers)
    if path is None:
        return PsfEstimate(point, "shake whose path could not be traced")
    return _as_shake(_trim_zeros(path))


def _as_shake(path: Array) -> PsfEstimate:
    return PsfEstimate(path, f"shake over {max(path.shape)} pixels", _PATH_ERROR)


def _best_candidate(plane: Array, sigma: float, kind: str, side: int, workers: int) -> _Candidate:
    """Fit each kind of blur within ``side`` pixels, and return the one that explains the spectrum best."""
    periodogram = Periodogram.of(plane, side, sigma**2)

    def cost(psf: Array) -> float:
        return periodogram.fit(psf, _PHOTOGRAPH_EXPONENTS, _NOISE_FACTORS).cost

    candidates = []
    if kind in ("auto", "gaussian"):
        width, least_cost = _grid_search(lambda width: cost(gaussian(width)), 0.3, side / 6)
        blur = math.sqrt(max(width**2 - _INHERENT_SIGMA**2, 0))
        fitted = PsfEstimate(gaussian(blur), f"Gaussian blur of sigma {blur:.2g}")
        candidates.append(_Candidate(least_cost, fitted, is_truncated=width > side / 6.5))
    if kind in ("auto", "defocus"):
        radius, least_cost = _grid_search(lambda radius: cost(_softened(disk(radius))), 1, side / 2)
        fitted = PsfEstimate(disk(radius), f"defocus of radius {radius:.2g}")
        candidates.append(_Candidate(least_cost, fitted, is_truncated=radius > side / 2.2))
    if kind in ("auto", "shake"):
        crop = _busiest_crop(plane, side)
        paths = likely_paths(crop, side, workers)
        for path in paths:
            is_truncated = 1 - path[1:-1, 1:-1].sum() > _RIM_FRACTION
            path = _trim_zeros(path)
            fitted = _as_shake(path if path.max() < _POINT_FRACTION else np.ones((1, 1)))
            candidates.append(_Candidate(cost(path) + _PATH_PENALTY, fitted, is_truncated, paths, crop))
    return min(candidates, key=lambda candidate: candidate.cost)


def _grid_search(cost: Callable[[float], float], lowest: float, highest: float) -> tuple[float, float]:
    """Return the value with the least cost, and that cost.

    A coarse grid is searched and then a fine one around its best point, because a disk's cost has many local minima.
    """
    values = np.geomspace(lowest, max(highest, 1.1 * lowest), _COARSE_GRID)
    best = values[np.argmin([cost(value) for value in values])]
    values = best * (values[1] / values[0]) ** np.linspace(-0.8, 0.8, _FINE_GRID)
    costs = [cost(value) for value in values]
    return float(values[np.argmin(costs)]), min(costs)


def _softened(psf: Array) -> Array:
    return correlate_axes(np.pad(psf, 1)[None], [[0.1, 0.8, 0.1]] * 2)[0]


def _largest_variance(psf: Array) -> float:
    """Return the PSF's variance along the direction in which it is widest."""
    coordinates = np.indices(psf.shape).reshape(2, -1)
    return float(np.linalg.eigvalsh(np.cov(coordinates, aweights=psf.ravel(), bias=True))[-1].clip(0))


def _busiest_crop(plane: Array, psf_side: int) -> Array:
    """Return the crop whose edges are strongest in their weakest direction."""
    sides = [min(max(_CROP_SIDE, 8 * psf_side), length) for length in plane.shape]
    crops = sliding_window_view(plane, sides)[:: sides[0] // 2, :: sides[1] // 2]

    def strength(index: tuple[int, ...]) -> float:
        gradient = np.reshape(np.gradient(crops[index][::4, ::4]), (2, -1)).clip(-0.3, 0.3)
        return float(np.linalg.eigvalsh(np.cov(gradient))[0])

    return crops[max(np.ndindex(crops.shape[:2]), key=strength)]


def _trim_zeros(psf: Array) -> Array:
    """Crop the zeros around a PSF, as far as that keeps its centre."""
    reach = np.abs(np.argwhere(psf) - np.array(psf.shape) // 2).max(axis=0)
    return psf[*(slice(side // 2 - r, side // 2 + r + 1) for side, r in zip(psf.shape, reach, strict=True))]
