"""Figueiredo and Nowak's method, which alternates Landweber steps with wavelet shrinkage."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ... import identify
from ..._core import (
    Array,
    ChannelAxis,
    Image,
    check_choice,
    check_flag,
    check_integer,
    check_number,
    refuse_unused,
)
from ...psf.convolution import Boundary, dot
from ...wavelet.filterbank import Bank, shrink
from .landweber import descend
from .least_squares import LeastSquares
from .problem import Callback, NoisyProblem, check_image_and_psf, solve_with_noise
from .wiener import wiener_scene

_LEVELS = 3
_DECIMATED_THRESHOLD, _UNDECIMATED_THRESHOLD = 3, 1.5  # in units of sigma**2
_DEFAULT_START_ITER = 50


def figueiredo_nowak(
    image: ArrayLike,
    psf: ArrayLike,
    sigma: ArrayLike | None = None,
    *,
    noise: identify.NoiseModel | str | ArrayLike | None = None,
    num_iter: int = 200,
    start: Literal["wiener", "landweber"] = "wiener",
    start_iter: int | None = None,
    shift_invariant: bool = True,
    threshold: float | None = None,
    tolerance: float = 0,
    boundary: Boundary = "open",
    callback: Callback | None = None,
    progress: bool = False,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Deblur an image by alternating a Landweber step with garrote shrinkage of three levels of Haar wavelets.

    The textbook form is ``start="landweber", shift_invariant=False, tolerance=1e-5, boundary="periodic"``.
    Steps are small, so under a strong blur that tolerance ends the run after one; the defaults go much further.

    The method is that of [1]_.

    Parameters
    ----------
    image : array_like
        The blurred 2-D or 3-D image, with or without channels.
    psf : array_like
        As in :func:`imnoise.blur`.
    sigma : float or sequence of float, optional
        The standard deviation of white noise, for all channels or for each.
    noise : NoiseModel, str, float or array_like, optional
        What you know of the noise, as in :func:`imnoise.denoise`. It is identified if this and ``sigma`` are left out.
    num_iter : int
        The number of iterations, at most.
    start : {"wiener", "landweber"}
        The method that gives the first estimate.
    start_iter : int, optional
        The iterations of a Landweber start, 50 by default.
    shift_invariant : bool
        Use the undecimated transform.
    threshold : float, optional
        The garrote's threshold, in units of ``sigma**2``. It is the textbook's 3 for the decimated transform, and
        otherwise 1.5, which keeps more texture.
    tolerance : float
        Stop when the squared change is no more than this share of the squared estimate.
    boundary : {"open", "periodic"}
        ``"open"`` also estimates the scene just outside the frame. See :ref:`deconvolution`.
    callback : callable, optional
        Gets each iterate, as floats. Returning True ends the run.
    progress : bool
        Show a progress bar.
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
        The deblurred image, of the same shape and dtype.

    See Also
    --------
    deblur : The same idea with a far better denoiser.
    landweber : Its data step alone.

    Notes
    -----
    Raise ``threshold`` if grain is left, and lower it if texture is lost. A wide blur needs more iterations.

    References
    ----------
    .. [1] M. Figueiredo and R. Nowak, "An EM algorithm for wavelet-based image restoration", IEEE Transactions
           on Image Processing 12(8), 2003.

    Examples
    --------
    >>> import imnoise
    >>> clean, psf = imnoise.data.dead_leaves((96, 96)), imnoise.psf.disk(3)
    >>> blurred = imnoise.add_noise(imnoise.blur(clean, psf), sigma=1, rng=0)
    >>> imnoise.metrics.isnr(clean, blurred, imnoise.restoration.figueiredo_nowak(blurred, psf)) > 5
    True
    """
    source, psfs = check_image_and_psf(image, psf, boundary, mask, axes, channel_axis, workers)
    source = source.with_sigma(sigma, takes_map=False)
    tolerance = check_number("tolerance", tolerance)
    decimated = not check_flag("shift_invariant", shift_invariant)
    if threshold is None:
        threshold = _DECIMATED_THRESHOLD if decimated else _UNDECIMATED_THRESHOLD
    threshold = check_number("threshold", threshold, highest=1e6)
    bank = Bank.of("haar", source.ndim, decimated=decimated, periodic=True, workers=source.workers)
    if check_choice("start", start, ("wiener", "landweber")) == "wiener":
        refuse_unused("to start='wiener'", start_iter=start_iter)
    start_iterations = _DEFAULT_START_ITER if start_iter is None else check_integer("start_iter", start_iter)

    def scenes(problem: NoisyProblem) -> Iterator[Array]:
        sigmas, step = problem.sigmas, 1 / max(float(problem.blur.power.max()), 1)
        if start == "wiener":
            scene = wiener_scene(problem, LeastSquares(problem))
        else:
            scene = next(islice(descend(problem, step), start_iterations, None))
        yield scene
        # No pixel or frequency counts for more than the typical one, or the step would be too long.
        weights = np.minimum(problem.weights * ((sigmas / problem.shared_sigmas) ** 2).astype(scene.dtype), 1)
        whitening = None
        if problem.noise_spectrum is not None:
            whitening = np.minimum(1 / problem.noise_spectrum, 1).astype(scene.dtype)
        while True:
            direction = problem.blur.adjoint(weights * (problem.observed - problem.blur.forward(scene)))
            if whitening is not None:
                direction = problem.blur.filter(direction, whitening)
            previous, scene = scene, scene + step * direction
            for pixels, channel_sigma in zip(Image.of_planes(scene).pixels[:, None], sigmas.ravel(), strict=True):
                approximation, details = bank.decompose(pixels, _LEVELS)
                for bands in details:
                    for band in bands.values():
                        shrink(band, math.sqrt(threshold * step) * channel_sigma, "garrote", None, problem.workers)
                bank.reconstruct(approximation, details, pixels)
            yield scene
            if tolerance and dot(scene - previous, scene - previous).sum() <= tolerance * dot(previous, previous).sum():
                return

    def solve(problem: NoisyProblem) -> Image:
        return problem.iterate(scenes(problem), num_iter, callback)

    return solve_with_noise(source, psfs, noise, boundary, solve, num_iter, progress)
