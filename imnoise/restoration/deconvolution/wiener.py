"""Wiener's filter, with a spectrum of the scene that is fitted to the image."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ... import identify
from ..._core import Array, ChannelAxis, Image, progress_span, thread_map
from ..._noise.measure import sample_values
from ...psf.convolution import Boundary
from ...psf.estimation import compress_ratios, gradient_power
from .least_squares import LeastSquares
from .problem import NoisyProblem, check_image_and_psf, solve_with_noise

_ITERATIONS = 20  # of conjugate gradients
# Power beyond this many times the expected is compressed. Otherwise a few edges would cause the noise to be sharpened.
_RATIO_KNEE = 2
_REFITS = 2  # for an image with invalid pixels
_MOST_FREQUENCIES = 1 << 14  # The scene's spectrum is fitted to a sample of at most this many.
_EXPONENTS = 1.0, 1.25, 1.5, 1.75  # The penalty is tried with these powers of the roughness.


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
    """Deblur an image with Wiener's filter, ``conj(H) / (abs(H)**2 + sigma**2 / S)``, with nothing to tune.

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
        The deblurred image, of the same shape and dtype.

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
    >>> blurred = imnoise.add_noise(imnoise.blur(clean, psf), sigma=1, rng=0)
    >>> imnoise.metrics.isnr(clean, blurred, imnoise.restoration.wiener(blurred, psf)) > 3
    True
    """
    source, psfs = check_image_and_psf(image, psf, boundary, mask, axes, channel_axis, workers)
    source = source.with_sigma(sigma, takes_map=False)

    def solve(problem: NoisyProblem) -> Image:
        return problem.result(wiener_scene(problem, LeastSquares(problem)))

    return solve_with_noise(source, psfs, noise, boundary, solve)


def wiener_scene(problem: NoisyProblem, solver: LeastSquares, iterations: int = _ITERATIONS) -> Array:
    """Return the Wiener estimate of the whole scene, in the problem's units."""
    scene = _fit_and_filter(problem, problem.observed, solver, iterations)
    if problem.image.valid is not None:
        # The first filling of the holes is not blurred, and passes for detail. Each solution fills them better.
        for _ in range(_REFITS):
            filled = np.where(problem.weights, problem.observed, solver.completed[problem.blur.frame])
            scene = _fit_and_filter(problem, filled, solver, iterations)
    return scene


def _fit_and_filter(problem: NoisyProblem, observed: Array, solver: LeastSquares, iterations: int) -> Array:
    """Fit the scene's spectrum to ``observed``, and solve the problem with that as the prior."""
    blur = problem.blur
    roughness = gradient_power(blur.shape, blur.dtype) + blur.dtype.type(1e-6)
    mean = observed.mean(axis=blur.axes, keepdims=True, dtype=np.float64).astype(blur.dtype)

    centred = observed - mean
    if not blur.periodic:  # Without a taper, the frame's edge would pass for detail.
        for axis in blur.axes:
            taper = np.hanning(centred.shape[axis] + 2)[1:-1] ** 0.5
            centred *= (taper / np.sqrt(np.mean(taper**2))).reshape(-1, *[1] * (centred.ndim - 1 - axis))
    sample = np.s_[1 :: roughness.size // _MOST_FREQUENCIES * 2 + 1]
    spectra = np.abs(blur.to_spectrum(blur.embed(centred)).reshape(len(centred), -1)[:, sample]).astype(np.float64) ** 2
    noise_spectrum = 1 if problem.noise_spectrum is None else problem.noise_spectrum.ravel()[sample]
    power = blur.power.ravel()[sample] / noise_spectrum

    def penalty_of(channel: int) -> Array:
        # Noise that varies by place shows in the spectrum by its mean variance.
        weights = sample_values(problem.weights[0 if problem.is_unweighted else channel])
        variance = problem.shared_sigmas[channel].item() ** 2
        if weights.any():
            variance *= np.mean(1 / weights[weights > 0])
        periodogram = spectra[channel] / (centred[0].size * variance * noise_spectrum)
        weight, exponent = _fit_penalty(periodogram, power, roughness.ravel()[sample])
        return weight * roughness**exponent * float(problem.sigmas[channel].item() ** 2 / variance)

    with progress_span(0, 0):
        penalties = thread_map(penalty_of, range(len(spectra)), problem.workers)
    scene = solver.step_from(mean, np.array(penalties), iterations)
    return np.add(scene, mean, out=scene)


def _fit_penalty(periodogram: Array, power: Array, roughness: Array) -> tuple[float, float]:
    """Fit the noise-to-signal ratio as ``weight * roughness**exponent`` by Whittle's likelihood, and return both."""
    best = (math.inf, 1.0, 1.0)
    for exponent in _EXPONENTS:
        signal = power / roughness.astype(np.float64) ** exponent
        log_weight = -3.0
        for reach in 6, 1.5, 0.4:  # Each grid is finer than the last, and centred on its best point.
            grid = log_weight + np.linspace(-reach, reach, 7)
            expected = 1 + signal * 10 ** -grid[:, None]
            costs = (np.log(expected) + compress_ratios(periodogram / expected, _RATIO_KNEE)).sum(axis=1)
            log_weight = grid[costs.argmin()]
        best = min(best, (costs.min(), float(10**log_weight), exponent))
    return best[1:]
