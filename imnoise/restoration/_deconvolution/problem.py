"""What every deconvolution starts from, and the loop that the iterative ones share."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..._blur import Blur, Boundary
from ..._core import (
    Array,
    Image,
    Source,
    check_flag,
    check_integer,
    extremes,
    in_steps,
    noisy_channels,
    showing_progress,
)
from ..._measure import has_clean_alpha, resolve_sigma, unit_of

Callback = Callable[[Array], object]

# Of the image's range. With no noise at all the problem has no one answer, least of all outside the frame.
_LEAST_SIGMA = {"periodic": 1e-4, "open": 1e-3}


class Problem:
    """The channels worth working on, divided by a power of two that brings them near 1, and their blur."""

    def __init__(self, image: Image, psf: ArrayLike, boundary: Boundary, workers: int) -> None:
        self.image = image
        self.blur = Blur(psf, self.image, boundary, workers)
        self.workers = self.blur.workers
        wanted = np.ones(self.image.channels)
        if has_clean_alpha(self.image, self.workers) and resolve_sigma(replace(image, sigma=None), workers).any():
            wanted[-1] = 0
        distinct, self.sources = noisy_channels(self.image, wanted)
        self.chosen = distinct or [0]
        seen = self.image.planes[self.chosen].astype(self.blur.dtype, order="C", copy=False)
        self.unit = unit_of(np.array(extremes(seen)))
        self.seen = np.divide(seen, self.unit, out=seen)
        # 1 where a pixel counts in the fit, and 0 where it is invalid.
        self.weights = (
            np.broadcast_to(seen.dtype.type(1), seen[:1].shape)
            if image.valid is None
            else image.valid[self.chosen].astype(seen.dtype)
        )

    def misfit(self, scene: Array) -> Array:
        misfit = self.seen - self.blur.forward(scene)
        return misfit if self.image.valid is None else np.multiply(misfit, self.weights, out=misfit)

    def sigmas(self) -> Array:
        """As given or estimated, in the units of ``seen``, and shaped to broadcast with it."""
        sigmas = resolve_sigma(self.image, self.workers)[self.chosen] / self.unit
        if self.image.dtype.kind != "f":  # rounding is too faint to denoise, but deconvolution amplifies it
            sigmas = np.maximum(sigmas, 12**-0.5 / self.unit)
        spans = np.ptp(self.seen, axis=self.blur.axes)
        spans = np.where(spans, spans, 1)
        least = _LEAST_SIGMA["periodic" if self.blur.periodic else "open"]
        return np.clip(sigmas, least * spans, 1e6 * spans).reshape(-1, *[1] * self.image.ndim)

    def floats(self, scene: Array) -> Image:
        result = self.image.empty_like(self.blur.dtype)
        for c, plane in enumerate(result.planes):
            if c in self.sources:
                np.multiply(scene[self.blur.frame][self.sources[c]], self.unit, out=plane)
            else:
                plane[:] = self.image.planes[c]
        return result

    def result(self, scene: Array) -> Image:
        return self.image.with_planes(self.floats(scene).planes)

    def iterate(self, scenes: Iterator[Array], num_iter: int, callback: Callback | None) -> Image:
        """Follow ``scenes``, of which the first is the start, and return the last."""
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function of the current estimate, not {callback!r}")
        scene = next(scenes)
        for scene in in_steps(scenes, count=num_iter):
            answer = callback and callback(self.floats(scene).array)
            if isinstance(answer, bool | np.bool_) and answer:
                break
        return self.result(scene)


def solve_each_frame(
    source: Source,
    psf: ArrayLike,
    boundary: Boundary,
    solve: Callable[[Problem], Image],
    num_iter: int = 0,
    progress: bool = False,
) -> Array:
    with showing_progress(check_flag("progress", progress), check_integer("num_iter", num_iter) * len(source.indices)):
        return source.filter(lambda image: solve(Problem(image, psf, boundary, source.workers)))


def dot(a: Array, b: Array) -> Array:
    """The inner product of each channel, shaped to broadcast. Unlike BLAS's, it does not depend on threads."""
    rows = np.einsum("...i,...i->...", a, b)
    return rows.reshape(len(a), -1).sum(axis=1, dtype=np.float64).reshape(-1, *[1] * (a.ndim - 1))
