"""Maximum likelihood under photon noise."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ..._blur import Boundary
from ..._core import Array, ChannelAxis, Image, Source, check_flag
from .problem import Callback, Problem, dot, solve_each_frame

_BARELY_SEEN = 1e-3


def richardson_lucy(
    image: ArrayLike,
    psf: ArrayLike,
    num_iter: int = 30,
    *,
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

    The result is never negative. Negative pixels count as 0, and the PSF must have none.

    The method is that of [1]_.

    Parameters
    ----------
    image : array_like
        The blurred 2-D or 3-D image, with or without channels.
    psf : array_like
        As in :func:`imnoise.blur`.
    num_iter : int
        The number of iterations. More are sharper and noisier.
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

    References
    ----------
    .. [1] W. H. Richardson, "Bayesian-based iterative method of image restoration", Journal of the Optical
           Society of America 62(1), 1972; L. B. Lucy, Astronomical Journal 79, 1974.
    .. [2] D. Biggs and M. Andrews, "Acceleration of iterative image restoration algorithms", Applied Optics
           36(8), 1997.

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

    def solve(problem: Problem) -> Image:
        if problem.blur.psf.min() < 0:
            raise ValueError("psf has negative values, which Richardson-Lucy cannot take; clip it at 0 first")
        start = np.empty((len(problem.seen), *problem.blur.shape), problem.blur.dtype)
        start[:] = np.maximum(problem.seen, 0).mean(axis=problem.blur.axes, keepdims=True, dtype=np.float64)
        result = problem.iterate(method(_Update(problem), start), num_iter, callback)
        np.maximum(result.array, 0, out=result.array)  # a constant channel is passed through
        return result

    return solve_each_frame(source, psf, boundary, solve, num_iter, progress)


class _Update:
    def __init__(self, problem: Problem) -> None:
        self.blur, self.seen = problem.blur, np.maximum(problem.seen, 0)
        self.seen *= problem.weights
        self.floor = float(np.finfo(self.blur.dtype).eps) / 4  # the FFT's own error, for values near 1
        self.ratio = self.blur.embed(np.ones_like(self.seen))
        exposure = self.blur.spread(self.blur.embed(problem.weights), mirrored=True)
        self.gain = np.divide(1, exposure, out=np.zeros_like(exposure), where=exposure > _BARELY_SEEN)
        self.unseen = (self.gain == 0).astype(self.gain.dtype)

    def __call__(self, scene: Array) -> Array:
        ratio = self.ratio[self.blur.frame]
        np.divide(self.seen, np.maximum(self.blur.forward(scene), self.floor, out=ratio), out=ratio)
        factor = self.blur.spread(self.ratio, mirrored=True)
        factor *= self.gain
        factor += self.unseen
        factor *= scene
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
