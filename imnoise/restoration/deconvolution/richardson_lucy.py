"""The Richardson-Lucy iteration, which maximises the likelihood under photon noise."""

import itertools
import warnings
from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..._core import (
    Array,
    ChannelAxis,
    Image,
    ImnoiseWarning,
    check_choice,
    check_flag,
    check_integer,
    check_number,
    clip_below_keeping_sum,
)
from ..._noise.measure import spread_positions
from ...psf.convolution import Blur, Boundary, dot
from .background import backgrounds_by_frame
from .problem import Callback, Problem, check_image_and_psf, solve_each_frame

_LEAST_SENSITIVITY = 1e-3  # A pixel of the scene is not updated if no more of its light than this is observed.
_MOST_CLIPPED_FLUX = 1e-3  # Negative pixels are set to 0 if they hold no more than this fraction of the flux.
_MOST_REGULARIZATION = 0.1  # Beyond this, the iteration's divisor could reach 0.
# An image is mostly negative if its sum is below 0 by this fraction of the sum of its magnitudes. Noise about 0 is not.
_MOST_NEGATIVE_FLUX = 0.2
_MOST_MOMENTUM = 0.98
# With num_iter="auto", one pixel in this many is held out. The run ends once the last third of the iterations has
# lowered the error on those by less than this fraction.
_HELD_OUT_ONE_IN, _LEAST_IMPROVEMENT = 10, 0.01
_MOST_ITERATIONS = 1000


def richardson_lucy(
    image: ArrayLike,
    psf: ArrayLike,
    num_iter: int | Literal["auto"] = 30,
    *,
    background: ArrayLike = 0,
    regularization: float = 0,
    accelerate: bool = False,
    boundary: Boundary = "open",
    callback: Callback | None = None,
    progress: bool = False,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Deblur an image by the Richardson-Lucy iteration, ``x *= adjoint(image / blur(x)) / adjoint(1)``.

    The start is flat. The result is never negative, and has the image's flux. The PSF must have no negative value.

    The method is that of [1]_.

    Parameters
    ----------
    image : array_like
        The blurred 2-D or 3-D image, with or without channels.
    psf : array_like
        As in :func:`imnoise.blur`.
    num_iter : int or "auto"
        The number of iterations. More are sharper and noisier. ``"auto"`` first runs without a tenth of the pixels,
        and takes the number at which those cease to be predicted better. That needs noise that is white.
    background : float or array_like
        Light that is not part of the scene, such as the sky or a camera's offset: for all channels, for each, or as a
        map by pixel. What lies above it is sharpened, with fewer rings. The result still holds it.
    regularization : float
        The weight of total variation [3]_, which calms the noise of long runs. Try 0.002 to 0.02.
    accelerate : bool
        Extrapolate along the last change [2]_, which takes several times fewer iterations.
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
    deblur : Less grainy, and takes any noise.
    imnoise.psf.from_beads : Measures a microscope's PSF.

    Notes
    -----
    Too few iterations leave blur, and too many amplify noise. Start with ``num_iter="auto"``. Always give the camera's
    offset as ``background``.

    References
    ----------
    .. [1] W. H. Richardson, "Bayesian-based iterative method of image restoration", Journal of the Optical Society of
           America 62(1), 1972, :doi:`10.1364/JOSA.62.000055`; L. B. Lucy, Astronomical Journal 79, 1974.
    .. [2] D. Biggs and M. Andrews, "Acceleration of iterative image restoration algorithms", Applied Optics 36(8),
           1997. :doi:`10.1364/AO.36.001766`
    .. [3] N. Dey et al., "Richardson-Lucy algorithm with total variation regularization for 3D confocal microscope
           deconvolution", Microscopy Research and Technique 69(4), 2006. :doi:`10.1002/jemt.20294`

    Examples
    --------
    >>> import imnoise
    >>> clean, psf = imnoise.data.dead_leaves((96, 96)), imnoise.psf.disk(3)
    >>> blurred = imnoise.add_noise(imnoise.blur(clean, psf), sigma=1, rng=0)
    >>> imnoise.metrics.isnr(clean, blurred, imnoise.restoration.richardson_lucy(blurred, psf, 20, accelerate=True)) > 3
    True
    """
    source, psfs = check_image_and_psf(image, psf, boundary, mask, axes, channel_axis, workers)
    method = _accelerated_iterates if check_flag("accelerate", accelerate) else _plain_iterates

    regularization = check_number("regularization", regularization, highest=_MOST_REGULARIZATION)
    is_auto = isinstance(num_iter, str)
    if is_auto:
        check_choice("num_iter", num_iter, ("auto",))
    count = 0 if is_auto else check_integer("num_iter", num_iter)
    backgrounds = backgrounds_by_frame(source, background)

    def solve(problem: Problem) -> Image:
        if problem.blur.psf.min() < 0:
            raise ValueError("psf has negative values, which Richardson-Lucy cannot take; clip it at 0 first")
        frame_background = (next(backgrounds)[problem.chosen] / problem.unit).astype(problem.observed.dtype)
        magnitude = np.abs(problem.observed).sum()
        # Data whose background was taken off are lifted, for cutting their negative noise would add light.
        is_lifted = -np.minimum(problem.observed, 0).sum() > _MOST_CLIPPED_FLUX * magnitude
        if problem.observed.sum() < -_MOST_NEGATIVE_FLUX * magnitude:
            message = "this image is mostly negative, but the result cannot be; add its offset back, or use deblur"
            warnings.warn(message, ImnoiseWarning, stacklevel=1)
        lift = -problem.observed.min() if is_lifted else 0
        observed = np.maximum(problem.observed + lift, 0)
        start = np.empty((len(observed), *problem.blur.shape), problem.blur.dtype)
        means = (observed - frame_background).mean(axis=problem.blur.axes, keepdims=True, dtype=np.float64)
        start[:] = np.maximum(means, 1e-3 * observed.mean())

        def run(weights: Array) -> Iterator[Array]:
            return method(_Update(problem.blur, observed, weights, frame_background, regularization), start)

        iterations = _count_by_holding_out(problem, run, observed, frame_background) if is_auto else count
        scenes = run(problem.weights)
        if frame_background.any() or lift:
            offset = problem.blur.extend(np.broadcast_to(frame_background, observed.shape)) - lift
            scenes = (scene + offset for scene in scenes)
        result = problem.iterate(scenes, iterations, callback)
        if is_lifted:
            result = result.with_planes(clip_below_keeping_sum(result.planes, 0))
        np.maximum(result.array, 0, out=result.array)  # A constant channel is passed through, and may be negative.
        return result

    return solve_each_frame(source, psfs, boundary, solve, count, progress)


def _count_by_holding_out(
    problem: Problem, run: Callable[[Array], Iterator[Array]], observed: Array, frame_background: Array
) -> int:
    """Return the number of iterations after which held-out pixels cease to be predicted better."""
    held_out = tuple(spread_positions(observed.shape[1:], max(observed[0].size // _HELD_OUT_ONE_IN, 1)).T)
    weights = np.array(problem.weights)
    held_out_weights = weights[:, *held_out].copy()
    weights[:, *held_out] = 0
    errors = []
    for count, scene in enumerate(itertools.islice(run(weights), _MOST_ITERATIONS)):
        predicted = np.maximum(problem.blur.forward(scene) + frame_background, 0)
        residual = (np.sqrt(predicted) - np.sqrt(observed))[:, *held_out]
        errors.append(float(np.sum(held_out_weights * residual**2)))
        if count > 1 and errors[-1] >= (1 - _LEAST_IMPROVEMENT) * errors[2 * count // 3]:
            return max(min(int(np.argmin(errors)), 5 * count // 6), 1)  # at most the middle of that third
    return _MOST_ITERATIONS


def _curvature(scene: Array) -> Array:
    """Return the divergence of the normalised gradient, which is minus the derivative of total variation."""
    axes = range(1, scene.ndim)
    gradient = [np.roll(scene, -1, axis) - scene for axis in axes]
    norm = np.sqrt(sum(component**2 for component in gradient) + (0.01 * scene) ** 2) + np.finfo(scene.dtype).tiny
    normalised = (component / norm for component in gradient)
    return np.sum(
        [component - np.roll(component, 1, axis) for axis, component in zip(axes, normalised, strict=True)], axis=0
    )


class _Update:
    """One multiplicative step of the iteration, as a function of the scene."""

    def __init__(self, blur: Blur, observed: Array, weights: Array, background: Array, regularization: float) -> None:
        # All is kept in the scene's shape, since whole arrays are quicker to work on than their insides.
        self.blur, self.observed, self.regularization = blur, blur.embed(observed * weights), regularization
        self.background = blur.extend(np.broadcast_to(background, observed.shape)) if background.any() else None
        # This is the FFT's rounding error for values near 1. NumPy's maximum is slow with a scalar.
        self.floor = np.full(blur.shape[-1], np.finfo(blur.dtype).eps / 4, blur.dtype)
        sensitivity = blur.convolve(blur.embed(weights), adjoint=True)
        is_observed = np.broadcast_to(sensitivity > _LEAST_SENSITIVITY, self.observed.shape)
        self.inverse_sensitivity = 1 / np.maximum(sensitivity, _LEAST_SENSITIVITY)
        self.unobserved = np.flatnonzero(~is_observed)

    def __call__(self, scene: Array) -> Array:
        expected = self.blur.convolve(scene)
        if self.background is not None:
            expected += self.background
        ratio = np.divide(self.observed, np.maximum(expected, self.floor, out=expected), out=expected)
        factor = self.blur.convolve(ratio, adjoint=True)
        factor *= self.inverse_sensitivity
        factor.put(self.unobserved, 1)
        factor *= scene
        if self.regularization:
            factor /= 1 - self.regularization * _curvature(scene)
        return factor if self.blur.passes else np.maximum(factor, 0, out=factor)  # Only the FFT can go below 0.


def _plain_iterates(update: _Update, scene: Array) -> Iterator[Array]:
    while True:
        yield scene
        scene = update(scene)


def _accelerated_iterates(update: _Update, scene: Array) -> Iterator[Array]:
    extrapolated, change = scene, np.zeros_like(scene)
    while True:
        yield scene
        previous, last_change, scene = scene, change, update(extrapolated)
        change = scene - extrapolated
        momentum = np.clip(dot(change, last_change) / (dot(last_change, last_change) + 1e-300), 0, _MOST_MOMENTUM)
        # A pixel that reached 0 could never leave it.
        extrapolated = np.maximum(scene + momentum.astype(scene.dtype) * (scene - previous), scene / 10)
