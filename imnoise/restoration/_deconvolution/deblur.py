"""A data step and a denoiser in turn."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from ..._blur import Boundary
from ..._core import WHITE, Array, ChannelAxis, Image, check_integer
from ..._measure import scene_span
from .._bm3d import run_bm3d
from .._plug_in import apply_denoiser
from .least_squares import LeastSquares
from .problem import Callback, Problem
from .wiener import wiener_scene

_FIRST_STRENGTH, _LAST_STRENGTH = 4.4, 0.85  # over the geometric mean of sigma and the scene's range
_PRIOR_WEIGHT = 0.75
_MEMORY = 0.7  # of what the denoiser took away: 1 would be ADMM, and 0 plain splitting
_OUTSIDE_STEPS = 2
_LARGEST_FOR_NORMAL_PROFILE = 1 << 20


def deblur(
    image: ArrayLike,
    psf: ArrayLike,
    sigma: ArrayLike | None = None,
    *,
    denoiser: Callable[[Array, Array], ArrayLike] | None = None,
    num_iter: int = 10,
    boundary: Boundary = "open",
    callback: Callback | None = None,
    progress: bool = False,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """The best of the deconvolutions: fit the data and denoise in turn, so that the denoiser acts as the prior.

    The method is that of [1]_.

    Parameters
    ----------
    image : array_like
        The blurred 2-D or 3-D image, with or without channels.
    psf : array_like
        As in :func:`imnoise.blur`.
    sigma : float or sequence of float, optional
        The noise's standard deviation, for all channels or for each. Estimated if left out.
    denoiser : callable, optional
        ``denoiser(image, sigma)`` in place of :func:`bm3d`, such as :func:`imnoise.wavelet.denoise`. It gets floats in
        the image's units and layout, a little larger if the boundary is open, and one sigma per channel.
    num_iter : int
        The number of rounds, over which the denoiser is eased off. Each runs :func:`bm3d` once, in its fast
        profile if the image holds over a million values.
    boundary : {"open", "periodic"}
        ``"open"`` also estimates the scene just outside the frame. See :ref:`deconvolution`.
    callback : callable, optional
        Gets each iterate, as floats. Returning True ends the run.
    progress : bool
        Show a progress bar.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    ndarray
        Of the image's shape and dtype.

    References
    ----------
    .. [1] S. Venkatakrishnan, C. Bouman and B. Wohlberg, "Plug-and-play priors for model based reconstruction",
           IEEE GlobalSIP 2013.

    Examples
    --------
    >>> import imnoise
    >>> clean, psf = imnoise.data.dead_leaves((96, 96)), imnoise.psf.disk(3)
    >>> seen = imnoise.add_noise(imnoise.blur(clean, psf), sigma=1, rng=0)
    >>> imnoise.metrics.isnr(clean, seen, imnoise.restoration.deblur(seen, psf)) > 6
    True
    """
    problem = Problem(image, psf, boundary, channel_axis, workers)
    sigmas, rounds = problem.sigmas(sigma), check_integer("num_iter", num_iter, highest=10_000)

    profile = "normal" if problem.seen.size <= _LARGEST_FOR_NORMAL_PROFILE else "fast"

    def denoise(scene: Array, levels: Array) -> Array:
        if denoiser is None:
            return run_bm3d(Image.of_planes(scene), levels.ravel(), WHITE, profile, problem.workers).array
        theirs = problem.image.with_planes(scene * problem.unit)
        denoised = apply_denoiser(denoiser, theirs, levels.ravel() * problem.unit)
        return (denoised.planes / problem.unit).astype(scene.dtype)

    def scenes() -> Iterator[Array]:
        solver = LeastSquares(problem.blur, problem.seen)
        scene = wiener_scene(problem, sigmas, solver)
        span = scene_span(Image.of_planes(problem.seen)) or 1
        removed = np.zeros_like(scene)
        yield scene
        for index, strength in enumerate(np.geomspace(_LAST_STRENGTH, _FIRST_STRENGTH, rounds)[::-1]):
            # The error that is left to remove lies between the noise and the scene's contrast.
            levels = np.maximum(strength * np.sqrt(sigmas * span), sigmas)
            if index:
                scene = solver.solve(scene - removed, _PRIOR_WEIGHT * (sigmas / levels) ** 2, _OUTSIDE_STEPS) + removed
            noisy, scene = scene, denoise(scene, levels)
            removed = _MEMORY * (noisy - scene)
            yield scene

    return problem.iterate(scenes(), rounds, callback, progress)
