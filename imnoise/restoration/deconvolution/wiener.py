"""The best linear filter."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ... import identify
from ..._core import Array, ChannelAxis, Image, Source, progress_span, thread_map
from ..._noise.measure import mask_padding, sample_values
from ...psf.convolution import Boundary
from ...psf.estimation import compress_ratios, roughness_of
from .least_squares import LeastSquares
from .problem import NoisyProblem, solve_with_noise

_OUTSIDE_STEPS = 20
_HIGH_POWER = 2  # times the expected; letting more count would sharpen the noise for the sake of a few edges
_REFITS = 2
_MOST_FREQUENCIES = 1 << 14


def wiener(
    image: ArrayLike,
    psf: ArrayLike,
    sigma: ArrayLike | None = None,
    *,
    noise: identify.NoiseModel | str | ArrayLike | None = None,
    boundary: Boundary = "open",
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Wiener's filter, ``conj(H) / (abs(H)**2 + sigma**2 / S)``, with nothing to tune.

    The scene's spectrum ``S`` is the power law that best explains the image, given the blur and the noise.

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
    boundary : {"open", "periodic"}
        ``"open"`` also estimates the scene just outside the frame. See :ref:`deconvolution`.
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
    deblur : Sharper, with less ringing.

    Notes
    -----
    There is no balance to tune, for the scene's spectrum is fitted to the image. To sharpen less, give a larger
    ``sigma``.

    Examples
    --------
    >>> import imnoise
    >>> clean, psf = imnoise.data.dead_leaves((96, 96)), imnoise.psf.disk(3)
    >>> seen = imnoise.add_noise(imnoise.blur(clean, psf), sigma=1, rng=0)
    >>> imnoise.metrics.isnr(clean, seen, imnoise.restoration.wiener(seen, psf)) > 3
    True
    """
    source = Source.check(image, mask, axes, channel_axis, workers, keep_order=True, prepare=mask_padding)
    source = source.with_sigma(sigma, takes_map=False)

    def solve(problem: NoisyProblem) -> Image:
        return problem.result(wiener_scene(problem, LeastSquares(problem)))

    return solve_with_noise(source, psf, noise, boundary, solve)


def wiener_scene(problem: NoisyProblem, solver: LeastSquares, steps: int = _OUTSIDE_STEPS) -> Array:
    scene = _filter(problem, problem.seen, solver, steps)
    if problem.image.valid is not None:
        # The first filling of the holes is not blurred, and passes for detail. Each solution fills them better.
        for _ in range(_REFITS):
            scene = _filter(
                problem, np.where(problem.weights, problem.seen, solver.completed[problem.blur.frame]), solver, steps
            )
    return scene


def _filter(problem: NoisyProblem, seen: Array, solver: LeastSquares, steps: int) -> Array:
    blur = problem.blur
    roughness = roughness_of(blur.shape, blur.dtype) + blur.dtype.type(1e-6)
    level = seen.mean(axis=blur.axes, keepdims=True, dtype=np.float64).astype(blur.dtype)

    centred = seen - level
    if not blur.periodic:  # so that the frame's edge does not pass for detail
        for axis in blur.axes:
            taper = np.hanning(centred.shape[axis] + 2)[1:-1] ** 0.5
            centred *= (taper / np.sqrt(np.mean(taper**2))).reshape(-1, *[1] * (centred.ndim - 1 - axis))
    some = np.s_[1 :: roughness.size // _MOST_FREQUENCIES * 2 + 1]
    spectra = np.abs(blur.to_spectrum(blur.embed(centred)).reshape(len(centred), -1)[:, some]).astype(np.float64) ** 2
    shape = 1 if problem.spectrum is None else problem.spectrum.ravel()[some]
    power = blur.power.ravel()[some] / shape

    def stiffness_of(k: int) -> Array:
        # Noise that varies by place shows in the spectrum by its mean variance.
        weights = sample_values(problem.weights[0 if problem.is_even else k])
        variance = problem.shared[k].item() ** 2 * (np.mean(1 / weights[weights > 0]) if weights.any() else 1)
        relative = spectra[k] / (centred[0].size * variance * shape)
        fitted = _fit_stiffness(relative, power, roughness.ravel()[some], roughness)
        return fitted * float(problem.sigmas[k].item() ** 2 / variance)

    with progress_span(0, 0):
        stiffness = thread_map(stiffness_of, range(len(spectra)), problem.workers)
    scene = solver.step_from(level, np.array(stiffness), steps)
    return np.add(scene, level, out=scene)


def _fit_stiffness(periodogram: Array, power: Array, roughness: Array, everywhere: Array) -> Array:
    """Noise over signal, as ``weight * roughness**exponent``, by Whittle's likelihood."""
    best = (math.inf, 1.0, 1.0)
    for exponent in 1.0, 1.25, 1.5, 1.75:
        signal = power / roughness.astype(np.float64) ** exponent
        centre = -3.0
        for reach in 6, 1.5, 0.4:
            logs = centre + np.linspace(-reach, reach, 7)
            expected = 1 + signal * 10 ** -logs[:, None]
            costs = (np.log(expected) + compress_ratios(periodogram / expected, _HIGH_POWER)).sum(axis=1)
            centre = logs[costs.argmin()]
        best = min(best, (costs.min(), float(10**centre), exponent))
    return best[1] * everywhere ** best[2]
