"""Maximum likelihood under photon noise."""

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
    Source,
    check_array,
    check_choice,
    check_flag,
    check_integer,
    check_number,
    check_per_channel,
    clip_below_keeping_sum,
)
from ..._noise.measure import spread_positions
from ...psf.convolution import Blur, Boundary
from .problem import Callback, Problem, dot, solve_each_frame

_BARELY_SEEN = 1e-3
_MOST_CUT = 1e-3  # of the flux; negative pixels that hold less count as 0
_MOST_REGULARIZATION = 0.1  # beyond it the iteration's divisor could reach 0
_MOST_DEBT = 0.2  # a negative total, over that of the magnitudes; noise about 0 stays far below
# To choose the count, one pixel in so many is held out, and the last third of the iterations must gain so much on them.
_HELD_OUT, _LEAST_PROGRESS, _MOST_ITERATIONS = 10, 0.01, 1000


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
    """The Richardson-Lucy iteration, ``x *= adjoint(image / blur(x)) / adjoint(1)``, from a flat start.

    The result is never negative, and has the image's flux. The PSF must have no negative value.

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
        Of the image's shape and dtype.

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
    >>> seen = imnoise.add_noise(imnoise.blur(clean, psf), sigma=1, rng=0)
    >>> imnoise.metrics.isnr(clean, seen, imnoise.restoration.richardson_lucy(seen, psf, 20, accelerate=True)) > 3
    True
    """
    source = Source.check(image, mask, axes, channel_axis, workers, keep_order=True)
    method = _accelerated if check_flag("accelerate", accelerate) else _plain

    weight = check_number("regularization", regularization, highest=_MOST_REGULARIZATION)
    is_chosen = isinstance(num_iter, str) and bool(check_choice("num_iter", num_iter, ("auto",)))
    count = 0 if is_chosen else check_integer("num_iter", num_iter)
    backgrounds = iter(_backgrounds(source, background))

    def solve(problem: Problem) -> Image:
        if problem.blur.psf.min() < 0:
            raise ValueError("psf has negative values, which Richardson-Lucy cannot take; clip it at 0 first")
        base = (next(backgrounds)[problem.chosen] / problem.unit).astype(problem.seen.dtype)
        magnitude = np.abs(problem.seen).sum()
        # Data whose background was taken off are lifted, for cutting their negative noise would add light.
        is_lifted = -np.minimum(problem.seen, 0).sum() > _MOST_CUT * magnitude
        if problem.seen.sum() < -_MOST_DEBT * magnitude:
            message = "this image is mostly negative, but the result cannot be; add its offset back, or use deblur"
            warnings.warn(message, ImnoiseWarning, stacklevel=1)
        lift = -problem.seen.min() if is_lifted else 0
        seen = np.maximum(problem.seen + lift, 0)
        start = np.empty((len(seen), *problem.blur.shape), problem.blur.dtype)
        means = (seen - base).mean(axis=problem.blur.axes, keepdims=True, dtype=np.float64)
        start[:] = np.maximum(means, 1e-3 * seen.mean())

        def run(weights: Array) -> Iterator[Array]:
            return method(_Update(problem.blur, seen, weights, base, weight), start)

        iterations = _count_by_holding_out(problem, run, seen, base) if is_chosen else count
        added = problem.blur.extend(np.broadcast_to(base, seen.shape)) - lift if base.any() or lift else None
        scenes = run(problem.weights)
        result = problem.iterate(scenes if added is None else (scene + added for scene in scenes), iterations, callback)
        result = result.with_planes(clip_below_keeping_sum(result.planes, 0)) if is_lifted else result
        np.maximum(result.array, 0, out=result.array)  # a constant channel is passed through
        return result

    return solve_each_frame(source, psf, boundary, solve, count, progress)


def _backgrounds(source: Source, background: ArrayLike) -> Iterator[Array]:
    """For each frame, as (channel, *space) or broadcasting to that."""
    layout = source.layout
    if np.ndim(background) < 2:
        for own in source.per_frame("background", background):
            yield check_per_channel("background", own, layout.channels).reshape(-1, *[1] * source.ndim)
        return
    values = layout.spread("background", check_array("background", background), per_sample=True)
    if values.min() < 0:
        raise ValueError(f"background holds {values.min()}, but cannot be negative")
    for index in source.indices:
        yield Image(values.transpose(layout.order)[index], layout.channel_axis, values.dtype).planes


def _count_by_holding_out(problem: Problem, run: Callable[[Array], Iterator[Array]], seen: Array, base: Array) -> int:
    places = tuple(spread_positions(seen.shape[1:], max(seen[0].size // _HELD_OUT, 1)).T)
    weights = np.array(problem.weights)
    counted = weights[:, *places].copy()
    weights[:, *places] = 0
    errors = []
    for count, scene in enumerate(itertools.islice(run(weights), _MOST_ITERATIONS)):
        errors.append(
            float(
                np.sum(
                    counted
                    * (np.sqrt(np.maximum(problem.blur.forward(scene) + base, 0)) - np.sqrt(seen))[:, *places] ** 2
                )
            )
        )
        if count > 1 and errors[-1] >= (1 - _LEAST_PROGRESS) * errors[2 * count // 3]:
            return max(min(int(np.argmin(errors)), 5 * count // 6), 1)  # at most the middle of that third
    return _MOST_ITERATIONS


def _curvature(scene: Array) -> Array:
    """The divergence of the unit gradient, whose negative is the slope of total variation."""
    axes = range(1, scene.ndim)
    slopes = [np.roll(scene, -1, axis) - scene for axis in axes]
    lengths = np.sqrt(sum(slope**2 for slope in slopes) + (0.01 * scene) ** 2) + np.finfo(scene.dtype).tiny
    return np.sum(
        [unit - np.roll(unit, 1, axis) for axis, slope in zip(axes, slopes, strict=True) for unit in [slope / lengths]],
        axis=0,
    )


class _Update:
    def __init__(self, blur: Blur, seen: Array, weights: Array, background: Array, regularization: float) -> None:
        self.blur, self.seen, self.regularization = blur, seen * weights, regularization
        self.background = background if background.any() else None
        self.floor = float(np.finfo(self.blur.dtype).eps) / 4  # the FFT's own error, for values near 1
        self.ratio = self.blur.embed(np.ones_like(self.seen))
        exposure = self.blur.convolve(self.blur.embed(weights), adjoint=True)
        self.gain = np.divide(1, exposure, out=np.zeros_like(exposure), where=exposure > _BARELY_SEEN)
        self.unseen = (self.gain == 0).astype(self.gain.dtype)

    def __call__(self, scene: Array) -> Array:
        ratio = self.ratio[self.blur.frame]
        expected = self.blur.forward(scene) if self.background is None else self.blur.forward(scene) + self.background
        np.divide(self.seen, np.maximum(expected, self.floor, out=ratio), out=ratio)
        factor = self.blur.convolve(self.ratio, adjoint=True)
        factor *= self.gain
        factor += self.unseen
        factor *= scene
        if self.regularization:
            factor /= 1 - self.regularization * _curvature(scene)
        return np.maximum(factor, 0, out=factor)


def _plain(update: _Update, scene: Array) -> Iterator[Array]:
    while True:
        yield scene
        scene = update(scene)


def _accelerated(update: _Update, scene: Array) -> Iterator[Array]:
    ahead, change = scene, np.zeros_like(scene)
    while True:
        yield scene
        previous, last_change, scene = scene, change, update(ahead)
        change = scene - ahead
        momentum = np.clip(dot(change, last_change) / (dot(last_change, last_change) + 1e-300), 0, 0.98)
        # A pixel that reached 0 could never leave it.
        ahead = np.maximum(scene + momentum.astype(scene.dtype) * (scene - previous), scene / 10)
