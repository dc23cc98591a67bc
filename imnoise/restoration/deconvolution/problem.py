"""The set-up that all deconvolutions share, and the loop that the iterative ones share."""

import math
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._core import (
    Array,
    ChannelAxis,
    Image,
    ImnoiseWarning,
    Source,
    box_mean,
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
from ..._noise.measure import mask_padding, noisy_channels, safe_unit, sample_values
from ...psf.convolution import Blur, Boundary, check_boundary, psfs_by_frame
from ...psf.estimation import diagnose_psf
from .calibration import Calibration, calibrate_and_audit, wanted_channels
from .outliers import without_outliers

Callback = Callable[[Array], object]

_FLOOR_WINDOW = 5  # pixels; their mean is near enough to the light
_SHARED_QUANTILE = 0.1  # This quantile of the pixels' noise is taken as the part that all of them share.


class Problem:
    """An image and its blur, prepared for deconvolution.

    ``observed`` holds the ``chosen`` channels, which are those worth working on. It is divided by ``unit``, a power of
    two that brings it near 1. ``weights`` is 1 where a pixel counts in the fit, and 0 where it is invalid.
    """

    def __init__(
        self, image: Image, psf: ArrayLike, boundary: Boundary, workers: int, wanted: Array | None = None
    ) -> None:
        self.image = image
        self.blur = Blur(psf, self.image, boundary, workers)
        self.workers = self.blur.workers
        distinct, self.sources = noisy_channels(image, wanted_channels(image, workers) if wanted is None else wanted)
        self.chosen = distinct or [0]
        observed = self.image.planes[self.chosen].astype(self.blur.dtype, order="C", copy=False)
        self.unit = safe_unit(np.array(min_max(observed)))
        self.observed = np.divide(observed, self.unit, out=observed)
        self.is_unweighted = image.valid is None
        if image.valid is None:
            self.weights = np.broadcast_to(observed.dtype.type(1), observed[:1].shape)
        else:
            self.weights = image.valid[self.chosen].astype(observed.dtype)

    def residual(self, scene: Array) -> Array:
        """Return the weighted difference between the observed image and the blurred scene."""
        residual = self.observed - self.blur.forward(scene)
        return residual if self.is_unweighted else np.multiply(residual, self.weights, out=residual)

    def by_channel(self, values: Array) -> Array:
        """Return the chosen channels' values in the units of ``observed``, shaped to broadcast with it."""
        return (values[self.chosen] / self.unit).reshape(-1, *[1] * self.image.ndim)

    def to_floats(self, scene: Array) -> Image:
        """Crop a scene to the frame, and give it the image's units and all its channels."""
        result = self.image.empty_like(self.blur.dtype)
        for c, plane in enumerate(result.planes):
            if c in self.sources:
                np.multiply(scene[self.blur.frame][self.sources[c]], self.unit, out=plane)
            else:
                plane[:] = self.image.planes[c]
        return result

    def result(self, scene: Array) -> Image:
        return self.image.with_planes(self.to_floats(scene).planes)

    def iterate(self, scenes: Iterator[Array], num_iter: int, callback: Callback | None) -> Image:
        """Run through ``scenes``, of which the first is the start, and return the last as an image."""
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function of the current estimate, not {callback!r}")
        scene = next(scenes)
        for scene in track_progress(scenes, count=num_iter):
            if callback is not None:
                answer = callback(self.to_floats(scene).array)
                if isinstance(answer, bool | np.bool_) and answer:
                    break
        return self.result(scene)


class NoisyProblem(Problem):
    """A problem in which each pixel counts by its noise.

    A pixel's weight is the variance that all share divided by its own. It is 0 for outliers and saturated pixels.
    """

    def __init__(self, image: Image, calibration: Calibration, boundary: Boundary, workers: int) -> None:
        self.impulse_free = calibration.without_impulses(image, workers)
        is_impulse = None if self.impulse_free is image else self.impulse_free.planes != image.planes
        filled, self.sharp_parts = calibration.without_sharp_parts(self.impulse_free)
        super().__init__(filled, calibration.psf, boundary, workers, calibration.wanted)
        self.calibration, self.sigmas = calibration, self.by_channel(calibration.typical_sigmas)
        self.is_non_negative = self.observed.min() >= 0  # A chunk may hold negative values that the sample missed.
        self.shared_sigmas = self.sigmas.copy()
        self.noise_spectrum = calibration.noise_spectrum(self.blur.shape)
        weights = np.broadcast_to(self.weights, self.observed.shape).copy()
        self.saturated = np.zeros(self.observed.shape, bool)
        for k, c in enumerate(self.chosen):
            deviations = calibration.deviations(filled, c) / self.unit
            if np.ndim(deviations):
                self.shared_sigmas[k] = np.quantile(sample_values(deviations), _SHARED_QUANTILE)  # type: ignore[arg-type]
                weights[k] *= np.minimum(self.shared_sigmas[k] / deviations, 1) ** 2
            self.observed[k], outliers = without_outliers(self.observed[k], self.blur.psf, deviations)
            weights[k][outliers] = 0
            if is_impulse is not None:
                weights[k][is_impulse[c]] = 0
            self.saturated[k] = self.observed[k] >= calibration.laws[c].limits[1] / self.unit
        weights[self.saturated] = 0
        self.is_unweighted = bool(weights.all() and weights.min() == 1)
        if not self.is_unweighted:
            self.weights = weights
        self.floor = calibration.floor_under(image)
        if self.floor is not None:  # Where the data themselves lie lower, it is wrong.
            means = box_mean(self.observed, _FLOOR_WINDOW)
            self.floor = self.blur.extend(np.minimum(self.floor[self.chosen] / self.unit, means))
        # Noise and the prior's errors grow alike with the curve's slope, so the weights serve for the light too.
        self.curve = calibration.curve.in_units_of(self.unit) if calibration.curve else None
        if self.curve:
            self.observed = self.curve.to_light(self.observed)

    def bounded(self, scene: Array) -> Array:
        """Clip a scene to the bounds of the data, and keep its flux."""
        low, high = (bound / self.unit for bound in self.calibration.bounds)
        if self.floor is not None:
            scene = clip_below_keeping_sum(scene - self.floor, 0, self.workers) + self.floor
        if math.isfinite(low) and self.is_non_negative:
            scene = clip_below_keeping_sum(scene, low, self.workers)
        return clip_above_keeping_sum(scene, high) if math.isfinite(high) else scene

    def to_floats(self, scene: Array) -> Image:
        scene = self.bounded(scene)
        if self.saturated.any():  # Nothing was measured deep within such an area, so a dark ring there is false.
            from scipy.ndimage import minimum_filter

            is_deep = minimum_filter(self.saturated, (1, *(side // 2 | 1 for side in self.blur.psf.shape)))
            scene = scene.copy()
            inside = scene[self.blur.frame]
            observed = self.curve.to_stored(self.observed) if self.curve else self.observed
            np.maximum(inside, observed, out=inside, where=is_deep)
        result = super().to_floats(scene)
        if self.sharp_parts is not None:
            np.copyto(result.planes, self.impulse_free.planes, where=self.sharp_parts)
        return result


def check_image_and_psf(
    image: ArrayLike,
    psf: ArrayLike | None,
    boundary: Boundary,
    mask: ArrayLike | None,
    axes: str | None,
    channel_axis: ChannelAxis,
    workers: int | None,
    *,
    is_for_deblur: bool = False,
) -> tuple[Source, list[Array]]:
    """Return the source, whose padding is masked, and each frame's PSF. Warn of one that looks unprepared.

    Only ``deblur`` takes a Dask array, or no PSF, for which the list is empty.
    """
    source = Source.check(
        image, mask, axes, channel_axis, workers, keep_order=True, takes_dask=is_for_deblur, prepare=mask_padding
    )
    if psf is None:
        if not is_for_deblur:
            raise TypeError("psf must be an array, not None; imnoise.psf.estimate finds one")
        return source, []
    source, psfs = psfs_by_frame(psf, source, boundary)
    distinct = {id(weights): weights for weights in psfs}.values()
    for fault in dict.fromkeys(filter(None, map(diagnose_psf, distinct))):
        warnings.warn(fault, ImnoiseWarning, stacklevel=3)
    return source, psfs


def check_noise(source: Source, noise: Any) -> list[Any]:
    """Return what the user said of the noise in each frame. It is refused if sigma was given too."""
    if source.sigmas:
        refuse_unused("once sigma is given", noise=noise)
    return given_noise_by_frame(source, noise)


def solve_each_frame(
    source: Source,
    psfs: list[Array],
    boundary: Boundary,
    solve: Callable[[Problem], Image],
    num_iter: int = 0,
    progress: bool = False,
) -> Array:
    """Run a method that needs no model of the noise on each frame."""
    remaining = iter(psfs)
    with progress_bar(check_flag("progress", progress), check_integer("num_iter", num_iter) * len(source.indices)):
        return source.filter(lambda image: solve(Problem(image, next(remaining), boundary, source.workers)))


def solve_with_noise(
    source: Source,
    psfs: list[Array],
    noise: Any,
    boundary: Boundary,
    solve: Callable[[NoisyProblem], Image],
    num_iter: int = 0,
    progress: bool = False,
) -> Array:
    """Calibrate and audit each frame, and run a method on it."""
    learn = partial(calibrate_and_audit, boundary=check_boundary(boundary), workers=source.workers)
    noises = check_noise(source, noise)
    learners = [partial(learn, given_noise=given, psf=psf) for given, psf in zip(noises, psfs, strict=True)]

    def apply(image: Image, calibration: Calibration) -> Image:
        return solve(NoisyProblem(image, calibration, boundary, source.workers))

    with progress_bar(check_flag("progress", progress), check_integer("num_iter", num_iter) * len(source.indices)):
        return source.run(learners, apply)
