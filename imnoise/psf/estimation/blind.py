"""The PSF of an image, from the image alone."""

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

_USUAL_SIZE, _LEAST_SIDE = 35, 48
_CROP = 448  # the side of the part in which shake is sought
_PHOTOGRAPHS = 1.9, 3.1  # the exponents of their spectra
_NOISE_FACTORS = 0.5, 4
_OWN_SOFTNESS = 0.65  # the deviation of the blur that a sharp picture has, from its lens and its pixels
_LEAST_BLUR = 0.75  # beyond that
_PRICE_OF_A_PATH = 0.02  # in deviance: a free shape can also follow the scene's own spectrum
_POINT_SHARE = 0.2  # of the light in one pixel: such a path is a point, with the scene's own lines for a tail
# What an estimate's faults add to the noise, over the scene's range. With less, they ring.
_ERROR_OF_A_LENS, _ERROR_OF_A_PATH = 0.004, 0.012
_CANDIDATES = 14
_RIM_SHARE = 0.02  # of a path's light; more on the rim of its array means that it goes on beyond


class Found(NamedTuple):
    psf: Array
    description: str
    error: float = _ERROR_OF_A_LENS


class _Guess(NamedTuple):
    cost: float
    found: Found
    is_cut: bool  # whether it fills the side that it was allowed
    paths: Sequence[Array] = ()  # for shake, all that were found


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
        Of odd sides and sum 1. It is the point ``[[1.0]]`` if the image is sharp, flat or under 48 pixels across, or
        if its shake could not be traced.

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
    size = size if size is None else check_odd("size", size, lowest=3, highest=max(min(source.shape) // 2, 3))
    return source.measure(lambda frame: find_psf(frame, source.workers, kind, size).psf)


def find_psf(image: Image, workers: int, kind: str = "auto", size: int | None = None) -> Found:
    sharp = Found(np.ones((1, 1)), "no blur")
    colours = [c for c, wanted in enumerate(zero_for_clean_alpha(image, workers)) if wanted]
    unit = safe_unit(image.pixels)
    plane: Any = sum(image.planes[c] / np.asarray(unit * len(colours), image.working_dtype) for c in colours)
    if min(image.shape) < _LEAST_SIDE or not (span := scene_span(Image.of_array(plane, None))):
        return sharp._replace(description="no blur that could be judged")
    plane = ((plane - plane.mean()) / span).astype(np.float32)
    sigma = max(dct_sigma(plane[None], workers), 1e-4)
    side = size or min(_USUAL_SIZE, min(image.shape) // 4 | 1)
    guess = _best(plane, sigma, kind, side, workers)
    shorter: Sequence[Array] = ()
    if guess.is_cut and size is None and min(image.shape) >= 8 * side:
        side = 2 * side + 1
        guess, shorter = _best(plane, sigma, kind, side, workers), guess.paths
    if math.sqrt(_variance(guess.found.psf)) < _LEAST_BLUR:
        return sharp
    if not guess.paths:
        return guess.found
    # Only now, for a polished path can pass for any lens.
    path = best_polished(_busiest_crop(plane, side), sigma, [*shorter, *guess.paths], workers)
    return (
        sharp._replace(description="shake whose path could not be traced") if path is None else _as_shake(trimmed(path))
    )


def _as_shake(path: Array) -> Found:
    return Found(path, f"shake over {max(path.shape)} pixels", _ERROR_OF_A_PATH)


def _best(plane: Array, sigma: float, kind: str, side: int, workers: int) -> _Guess:
    periodogram = Periodogram.of(plane, side, sigma**2)

    def cost(psf: Array) -> float:
        return periodogram.fit(psf, _PHOTOGRAPHS, _NOISE_FACTORS).cost

    options = []
    if kind in ("auto", "gaussian"):
        width, least = _search(lambda width: cost(gaussian(width)), 0.3, side / 6)
        blur = math.sqrt(max(width**2 - _OWN_SOFTNESS**2, 0))
        options.append(_Guess(least, Found(gaussian(blur), f"Gaussian blur of sigma {blur:.2g}"), width > side / 6.5))
    if kind in ("auto", "defocus"):
        radius, least = _search(lambda radius: cost(_softened(disk(radius))), 1, side / 2)
        options.append(_Guess(least, Found(disk(radius), f"defocus of radius {radius:.2g}"), radius > side / 2.2))
    if kind in ("auto", "shake"):
        paths = likely_paths(_busiest_crop(plane, side), side, workers)
        for path in paths:
            is_cut, path = 1 - path[1:-1, 1:-1].sum() > _RIM_SHARE, trimmed(path)
            kept = path if path.max() < _POINT_SHARE else np.ones((1, 1))
            options.append(_Guess(cost(path) + _PRICE_OF_A_PATH, _as_shake(kept), is_cut, paths))
    return min(options, key=lambda option: option.cost)


def _search(cost: Callable[[float], float], lowest: float, highest: float) -> tuple[float, float]:
    """The best of a coarse grid, and then of a fine one around that. A disk's cost has many dips."""
    values = np.geomspace(lowest, max(highest, 1.1 * lowest), 2 * _CANDIDATES)
    best = values[np.argmin([cost(value) for value in values])]
    values = best * (values[1] / values[0]) ** np.linspace(-0.8, 0.8, _CANDIDATES // 2)
    costs = [cost(value) for value in values]
    return float(values[np.argmin(costs)]), min(costs)


def _softened(psf: Array) -> Array:
    return correlate_axes(np.pad(psf, 1)[None], [[0.1, 0.8, 0.1]] * 2)[0]


def _variance(psf: Array) -> float:
    """Along the direction in which it is widest."""
    places = np.indices(psf.shape).reshape(2, -1)
    return float(np.linalg.eigvalsh(np.cov(places, aweights=psf.ravel(), bias=True))[-1].clip(0))


def _busiest_crop(plane: Array, psf_side: int) -> Array:
    """The one whose edges are strongest in their weakest direction."""
    sides = [min(max(_CROP, 8 * psf_side), length) for length in plane.shape]
    crops = sliding_window_view(plane, sides)[:: sides[0] // 2, :: sides[1] // 2]

    def strength(index: tuple[int, ...]) -> float:
        slopes = np.reshape(np.gradient(crops[index][::4, ::4]), (2, -1)).clip(-0.3, 0.3)
        return float(np.linalg.eigvalsh(np.cov(slopes))[0])

    return crops[max(np.ndindex(crops.shape[:2]), key=strength)]


def trimmed(psf: Array) -> Array:
    """Without the zeros around it, as far as that keeps its centre."""
    reach = np.abs(np.argwhere(psf) - np.array(psf.shape) // 2).max(axis=0)
    return psf[*(slice(side // 2 - r, side // 2 + r + 1) for side, r in zip(psf.shape, reach, strict=True))]
