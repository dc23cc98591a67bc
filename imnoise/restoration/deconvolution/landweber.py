"""Landweber's iteration, which is gradient descent on the squared residual."""

from collections.abc import Iterator

from numpy.typing import ArrayLike

from ..._core import Array, ChannelAxis, Image, check_number
from ..._noise.measure import white_sigma
from ...psf.convolution import Blur, Boundary, dot
from .problem import Callback, Problem, check_image_and_psf, solve_each_frame


def landweber(
    image: ArrayLike,
    psf: ArrayLike,
    num_iter: int = 50,
    *,
    step: float = 1,
    sigma: ArrayLike | None = None,
    boundary: Boundary = "open",
    callback: Callback | None = None,
    progress: bool = False,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Deblur an image by Landweber's iteration, ``x += step * adjoint(image - blur(x))``.

    It starts from the image itself. Detail returns first and noise later, so the number of iterations is what
    regularises it.

    The method is that of [1]_.

    Parameters
    ----------
    image : array_like
        The blurred 2-D or 3-D image, with or without channels.
    psf : array_like
        As in :func:`imnoise.blur`.
    num_iter : int
        The number of iterations, at most.
    step : float
        The step size. It must be under 2, or less if the PSF has negative values and amplifies some frequency. A larger
        one would diverge.
    sigma : float or sequence of float, optional
        If given, stop once no channel's residual exceeds this noise (the discrepancy principle).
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
    wiener : Needs no count of iterations.
    figueiredo_nowak : Adds a denoiser to each step.

    Notes
    -----
    The number of iterations is the only defence against noise: the result first sharpens, and then grows grainy. Watch
    it with ``callback``, and stop early.

    References
    ----------
    .. [1] L. Landweber, "An iteration formula for Fredholm integral equations of the first kind", American Journal of
           Mathematics 73(3), 1951. :doi:`10.2307/2372313`

    Examples
    --------
    >>> import imnoise
    >>> clean, psf = imnoise.data.dead_leaves((96, 96)), imnoise.psf.disk(3)
    >>> blurred = imnoise.add_noise(imnoise.blur(clean, psf), sigma=1, rng=0)
    >>> imnoise.metrics.isnr(clean, blurred, imnoise.restoration.landweber(blurred, psf, 50)) > 3
    True
    """
    source, psfs = check_image_and_psf(image, psf, boundary, mask, axes, channel_axis, workers)
    source = source.with_sigma(sigma, takes_map=False)

    def solve(problem: Problem) -> Image:
        noise_energy = None
        if sigma is not None:
            sigmas = problem.by_channel(white_sigma(problem.image, problem.workers))
            noise_energy = sigmas**2 * dot(problem.weights, problem.weights)
        return problem.iterate(descend(problem, _check_step(step, problem.blur), noise_energy), num_iter, callback)

    return solve_each_frame(source, psfs, boundary, solve, num_iter, progress)


def _check_step(step: float, blur: Blur) -> float:
    limit = 2 / max(float(blur.power.max()), 1)
    if check_number("step", step, positive=True) >= limit:
        raise ValueError(f"step={step} would diverge with this psf; use less than {limit:.4g}")
    return float(step)


def descend(problem: Problem, step: float, noise_energy: Array | None = None) -> Iterator[Array]:
    """Yield the start and each iterate, until no channel's squared residual exceeds ``noise_energy``."""
    scene = problem.blur.extend(problem.observed)
    while True:
        yield scene
        residual = problem.residual(scene)
        if noise_energy is not None and (dot(residual, residual) <= noise_energy).all():
            return
        scene += step * problem.blur.adjoint(residual)
