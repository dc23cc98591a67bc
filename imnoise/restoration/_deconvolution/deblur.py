"""A data step and a denoiser in turn."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from ..._blur import Boundary
from ..._core import Array, ChannelAxis, Image, Source, check_integer
from ..._engine import Noise, apply_denoiser
from ..._measure import mask_padding, scene_span
from .._engines import engines_named
from .least_squares import LeastSquares
from .problem import Callback, Problem, solve_each_frame
from .wiener import wiener_scene

_FIRST_STRENGTH, _LAST_STRENGTH = 4.4, 0.85  # over the geometric mean of sigma and the scene's range
_PRIOR_WEIGHT = 0.75
_MEMORY = 0.7  # of what the denoiser took away: 1 would be ADMM, and 0 plain splitting
_OUTSIDE_STEPS = 2
_LARGEST_FOR_BEST_QUALITY = 1 << 20

_Prior = Callable[[Array, Array], Array]  # from a scene and a sigma for each channel


def deblur(
    image: ArrayLike,
    psf: ArrayLike,
    sigma: ArrayLike | None = None,
    *,
    denoiser: Callable[[Array, Array], ArrayLike] | str | None = None,
    num_iter: int = 10,
    boundary: Boundary = "open",
    callback: Callback | None = None,
    progress: bool = False,
    mask: ArrayLike | None = None,
    axes: str | None = None,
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
    denoiser : str or callable, optional
        A ``method`` of :func:`imnoise.denoise`, or your own ``denoiser(image, sigma)``. That gets floats in the
        image's units and layout, a little larger if the boundary is open, and one sigma per channel. It is told
        ``channel_axis`` if it has a parameter of that name.
    num_iter : int
        The number of rounds, over which the denoiser is eased off. Each runs it once, at its fast quality if the
        image holds over a million values.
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
    source = Source.check(image, mask, axes, channel_axis, workers, keep_order=True)
    source = source.with_sigma(sigma, takes_map=False)
    rounds = check_integer("num_iter", num_iter, highest=10_000)

    def solve(problem: Problem) -> Image:
        return problem.iterate(_scenes(problem, _prior(problem, denoiser), rounds), rounds, callback)

    return solve_each_frame(source, psf, boundary, solve, num_iter, progress)


def _prior(problem: Problem, denoiser: Callable[[Array, Array], ArrayLike] | str | None) -> _Prior:
    if denoiser is None or isinstance(denoiser, str):
        engines = engines_named("denoiser", denoiser or "auto")
        engine = engines.get("best" if problem.seen.size <= _LARGEST_FOR_BEST_QUALITY else "fast", engines["best"])
        return lambda scene, levels: engine.run(Image.of_planes(scene), Noise(levels), problem.workers).planes

    def call(scene: Array, levels: Array) -> Array:
        denoised = apply_denoiser(denoiser, problem.image.with_planes(scene * problem.unit), levels * problem.unit)
        return (denoised.planes / problem.unit).astype(scene.dtype)

    return call


def _scenes(problem: Problem, prior: _Prior, rounds: int) -> Iterator[Array]:
    solver, sigmas = LeastSquares(problem), problem.sigmas()
    scene = wiener_scene(problem, sigmas, solver)
    span = scene_span(mask_padding(problem.image.select(problem.chosen))) / problem.unit or 1
    removed = np.zeros_like(scene)
    yield scene
    for index, strength in enumerate(np.geomspace(_LAST_STRENGTH, _FIRST_STRENGTH, rounds)[::-1]):
        # The error that is left to remove lies between the noise and the scene's contrast.
        levels = np.maximum(strength * np.sqrt(sigmas * span), sigmas)
        if index:
            scene = solver.solve(scene - removed, _PRIOR_WEIGHT * (sigmas / levels) ** 2, _OUTSIDE_STEPS) + removed
        noisy, scene = scene, prior(scene, levels.ravel())
        removed = _MEMORY * (noisy - scene)
        yield scene
