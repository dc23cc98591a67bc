"""What every deconvolution starts from, and the loop that the iterative ones share."""

import math
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._core import (
    Array,
    Image,
    ImnoiseWarning,
    Source,
    check_flag,
    check_integer,
    clip_above_keeping_sum,
    clip_below_keeping_sum,
    min_max,
    progress_bar,
    refuse_unused,
    track_progress,
)
from ..._noise.estimator import given_noise_by_frame
from ..._noise.measure import noisy_channels, safe_unit, sample_values
from ...psf.convolution import Blur, Boundary, check_boundary, check_psf
from ...psf.estimation import diagnose_psf
from .calibration import Calibration, audited, calibrate, wanted_channels
from .outliers import without_outliers

Callback = Callable[[Array], object]

_CALM_SHARE = 0.1  # of the pixels have less noise than the part that all are taken to share


class Problem:
    """The channels worth working on, divided by a power of two that brings them near 1, and their blur."""

    def __init__(
        self, image: Image, psf: ArrayLike, boundary: Boundary, workers: int, wanted: Array | None = None
    ) -> None:
        self.image = image
        self.blur = Blur(psf, self.image, boundary, workers)
        self.workers = self.blur.workers
        distinct, self.sources = noisy_channels(image, wanted_channels(image, workers) if wanted is None else wanted)
        self.chosen = distinct or [0]
        seen = self.image.planes[self.chosen].astype(self.blur.dtype, order="C", copy=False)
        self.unit = safe_unit(np.array(min_max(seen)))
        self.seen = np.divide(seen, self.unit, out=seen)
        # 1 where a pixel counts in the fit, and 0 where it is invalid.
        self.is_even = image.valid is None
        self.weights = (
            np.broadcast_to(seen.dtype.type(1), seen[:1].shape)
            if image.valid is None
            else image.valid[self.chosen].astype(seen.dtype)
        )

    def misfit(self, scene: Array) -> Array:
        misfit = self.seen - self.blur.forward(scene)
        return misfit if self.is_even else np.multiply(misfit, self.weights, out=misfit)

    def by_channel(self, values: Array) -> Array:
        """In the units of ``seen``, and shaped to broadcast with it."""
        return (values[self.chosen] / self.unit).reshape(-1, *[1] * self.image.ndim)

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
        for scene in track_progress(scenes, count=num_iter):
            answer = callback and callback(self.floats(scene).array)
            if isinstance(answer, bool | np.bool_) and answer:
                break
        return self.result(scene)


class NoisyProblem(Problem):
    """Its weights are the shared variance over each pixel's own, and 0 for outliers and saturated pixels."""

    def __init__(self, image: Image, calibration: Calibration, boundary: Boundary, workers: int) -> None:
        self.given = calibration.without_impulses(image, workers)
        were_impulses = None if self.given is image else self.given.planes != image.planes
        filled, self.glare = calibration.without_glare(self.given)
        super().__init__(filled, calibration.psf, boundary, workers, calibration.wanted)
        self.calibration, self.sigmas = calibration, self.by_channel(calibration.typical)
        self.keeps_floor = self.seen.min() >= 0  # a chunk may not, though the sample did
        self.shared = self.sigmas.copy()
        self.spectrum = calibration.spectrum(self.blur.shape)
        weights = np.broadcast_to(self.weights, self.seen.shape).copy()
        self.saturated = np.zeros(self.seen.shape, bool)
        for k, c in enumerate(self.chosen):
            deviations = calibration.deviations(filled, c) / self.unit
            if np.ndim(deviations):
                self.shared[k] = np.quantile(sample_values(deviations), _CALM_SHARE)  # type: ignore[arg-type]
                weights[k] *= np.minimum(self.shared[k] / deviations, 1) ** 2
            self.seen[k], outliers = without_outliers(self.seen[k], self.blur.psf, deviations)
            weights[k][outliers] = 0
            if were_impulses is not None:
                weights[k][were_impulses[c]] = 0
            self.saturated[k] = self.seen[k] >= calibration.laws[c].limits[1] / self.unit
        weights[self.saturated] = 0
        self.is_even = bool(weights.all() and weights.min() == 1)
        self.weights = self.weights if self.is_even else weights

    def bounded(self, scene: Array) -> Array:
        """Within the bounds of the data, with the same flux."""
        low, high = (bound / self.unit for bound in self.calibration.bounds)
        if math.isfinite(low) and self.keeps_floor:
            scene = clip_below_keeping_sum(scene, low, self.workers)
        return clip_above_keeping_sum(scene, high) if math.isfinite(high) else scene

    def floats(self, scene: Array) -> Image:
        scene = self.bounded(scene)
        if self.saturated.any():  # nothing was seen deep within such an area, so a dark ring there is false
            from scipy.ndimage import minimum_filter

            deep = minimum_filter(self.saturated, (1, *(side // 2 | 1 for side in self.blur.psf.shape)))
            scene = scene.copy()
            np.maximum(scene[self.blur.frame], self.seen, out=scene[self.blur.frame], where=deep)
        result = super().floats(scene)
        if self.glare is not None:
            np.copyto(result.planes, self.given.planes, where=self.glare)
        return result


def checked_psf(psf: ArrayLike, source: Source) -> Array:
    weights = check_psf(psf, source.shape)
    if fault := diagnose_psf(weights):
        warnings.warn(fault, ImnoiseWarning, stacklevel=4)
    return weights


def known_noise(source: Source, noise: Any) -> list[Any]:
    """By frame."""
    if source.sigmas:
        refuse_unused("once sigma is given", noise=noise)
    return given_noise_by_frame(source, noise)


def _calibrated(image: Image, known: Any, psf: Array, boundary: Boundary, workers: int) -> Calibration:
    calibration = audited(calibrate(image, known, psf, check_boundary(boundary), workers), image, workers)
    for message in calibration.warnings:
        warnings.warn(message, ImnoiseWarning, stacklevel=1)
    return calibration


def solve_each_frame(
    source: Source,
    psf: ArrayLike,
    boundary: Boundary,
    solve: Callable[[Problem], Image],
    num_iter: int = 0,
    progress: bool = False,
) -> Array:
    weights = checked_psf(psf, source)
    with progress_bar(check_flag("progress", progress), check_integer("num_iter", num_iter) * len(source.indices)):
        return source.filter(lambda image: solve(Problem(image, weights, boundary, source.workers)))


def solve_with_noise(
    source: Source,
    psf: ArrayLike,
    noise: Any,
    boundary: Boundary,
    solve: Callable[[NoisyProblem], Image],
    num_iter: int = 0,
    progress: bool = False,
) -> Array:
    settings = {"psf": checked_psf(psf, source), "boundary": boundary, "workers": source.workers}
    learners = [partial(_calibrated, known=own, **settings) for own in known_noise(source, noise)]  # type: ignore[arg-type]
    with progress_bar(check_flag("progress", progress), check_integer("num_iter", num_iter) * len(source.indices)):
        return source.run(learners, lambda image, own: solve(NoisyProblem(image, own, boundary, source.workers)))


def dot(a: Array, b: Array) -> Array:
    """The inner product of each channel, shaped to broadcast. Unlike BLAS's, it does not depend on threads."""
    rows = np.einsum("...i,...i->...", a, b)
    return rows.reshape(len(a), -1).sum(axis=1, dtype=np.float64).reshape(-1, *[1] * (a.ndim - 1))
