"""Carry out a plan on frames or chunks."""

import contextlib
import warnings
from collections.abc import Generator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._core import Array, Image, ImnoiseWarning, min_max, progress_span, track_progress, working_dtype
from .._noise.impulses import fill_impulses
from .._noise.measure import (
    NoisyChannels,
    as_channels,
    join_mosaic,
    merge_denoised_channels,
    noisy_channels,
    split_mosaic,
)
from .._noise.model import resample_map
from ..restoration.engine import Engine
from .audit import Audit, audit_and_unstabilize, keep_near_range, mean_change, plain_warnings
from .plan import ChannelGroup, Plan
from .smoothing import are_a_series, smooth_alone, smooth_together
from .speckle import needs_second_pass, second_pass

_IMPULSE_SHARE = 0.15  # the share of the progress bar that filling impulses takes
# Noise alone takes a few pixels a little past the ends of a dtype's range. More than this gets a warning.
_MOST_SATURATED = 0.01  # as a share of the pixels
_MOST_EXCESS = 0.25  # as a share of the range


class Outcome(NamedTuple):
    image: Image
    steps: tuple[str, ...]
    audit: Audit


class _Frame(NamedTuple):
    """A frame that is ready for an engine."""

    given: Image
    plan: Plan
    filled: Image  # without impulses, and split if it is a mosaic
    rician_map: Array | None  # the map of Rician noise by which ``filled`` was divided
    noisy: NoisyChannels
    parts: list[ChannelGroup]


@dataclass(frozen=True)
class Treatment:
    """The user's choices, which are the same for every frame and chunk."""

    engine: Engine
    strength: float
    dtype: np.dtype | None
    redundancy: bool  # whether frames or bands that show one scene may help one another
    shape: tuple[int, ...]  # of a whole frame
    workers: int
    is_reported: bool  # whether a report was asked for; figures that only it shows are skipped otherwise
    removes_stripes: bool = False  # whether that was done to the images that this is called with

    def __call__(self, images: list[Image], plans: list[Plan]) -> list[Outcome]:
        """Denoise each image by its plan. Frames or bands that show one scene help one another."""
        if not self.strength:
            return [Outcome(self._converted(image, self._working(image).copy()), (), Audit()) for image in images]
        start = _IMPULSE_SHARE if any(any(plan.impulses) for plan in plans) else 0.0
        with progress_span(0, start):
            frames = [self._prepare(image, plan) for image, plan in zip(track_progress(images), plans, strict=True)]
        parts = [part for frame in frames for part in frame.parts]
        is_series = self.redundancy and are_a_series(parts)
        # For each group of channels in turn, this yields its stabilised image, and a series' result for it or None.
        stabilized: Generator[tuple[Image, Image | None], None, None]
        if is_series:
            stabilized = smooth_together(self.engine, parts, self.workers)
        else:  # Each part is smoothed alone, in _denoise.
            stabilized = ((part.stabilized(self.workers), None) for part in track_progress(parts))
        outcomes = []
        with progress_span(start, 1), contextlib.closing(stabilized):
            for frame in frames:
                results = [self._denoise(frame, part, *next(stabilized)) for part in frame.parts]
                outcomes.append(self._finish(frame, results, is_series))
        return outcomes

    def on_chunk(self, image: Image, plan: Plan) -> Image:
        (outcome,) = self([image], [plan])
        for message in outcome.audit.warnings:
            warnings.warn(f"in a chunk, {message}", ImnoiseWarning, stacklevel=1)
        return outcome.image

    def steps(self, plan: Plan, is_series: bool = False) -> tuple[str, ...]:
        steps = plan.steps(self.engine, is_series and bool(plan.sigmas.any())) if self.strength else ()
        if self.removes_stripes:
            steps = ("removed the stripes", *steps)
        return (*steps, f"used a strength of {self.strength:g}") if steps and self.strength != 1 else steps

    def _result_dtype(self, image: Image) -> np.dtype:
        return image.dtype if self.dtype is None else self.dtype

    def _working(self, image: Image) -> Image:
        """Return the image as floats if a dtype or a strength under 1 needs the fractions, and otherwise as it is."""
        if self.dtype is None and self.strength >= 1:
            return image
        return image.as_floats(working_dtype(self._result_dtype(image)))

    def _prepare(self, given: Image, plan: Plan) -> _Frame:
        image, rician_map = self._working(given), None
        if plan.model.map is not None:
            image = replace(image, sigma_map=resample_map(plan.model.map, self.shape, image))
        if any(plan.impulses):
            filled = fill_impulses(image, plan.impulses, self.workers)
            image = replace(filled, sigma_map=image.sigma_map, valid=image.valid)
        if plan.model.kind == "rician" and image.sigma_map is not None and image.sigma_map.all():
            rician_map = image.sigma_map
            image = replace(image.with_planes(image.as_floats().planes / rician_map), valid=image.valid)
        if plan.model.mosaic and plan.sigmas.any():
            all_four_planes = NoisyChannels([0, 1, 2, 3], {c: c for c in range(4)})
            image, noisy = split_mosaic(image), all_four_planes
        else:
            noisy = noisy_channels(image, plan.sigmas)
        parts = [part.scaled(max(self.strength, 1)) for part in plan.parts(image, noisy.chosen)]
        return _Frame(given, plan, image, rician_map, noisy, parts)

    def _denoise(self, frame: _Frame, part: ChannelGroup, stable: Image, smooth: Image | None) -> tuple[Image, Audit]:
        """Return the audited result for a part. ``smooth`` is the engine's result, if a series has already given it."""
        run = partial(smooth_alone, self.engine, workers=self.workers)
        # The user's own model or strength stands, and a chunk that backed off alone would leave a seam.
        is_chunk = frame.given.origin is not None
        may_retry = not (frame.plan.is_given or self.strength > 1 or is_chunk)
        is_integer = self._result_dtype(frame.given).kind != "f"
        if smooth is None and needs_second_pass(part):
            with progress_span(0, 0.5):
                first = run(stable, part)
            with progress_span(0.5, 1):
                smooth = second_pass(run, part, stable, first)
        if smooth is None:
            smooth = run(stable, part)
        return audit_and_unstabilize(part, stable, smooth, run if may_retry else None, is_integer, self.workers)

    def _finish(self, frame: _Frame, results: list[tuple[Image, Audit]], is_series: bool) -> Outcome:
        images = [image for image, _ in results]
        joined = images[0] if images else None
        if len(images) > 1:
            joined = frame.filled.with_planes(as_channels(images).planes)
        result = merge_denoised_channels(frame.filled, frame.noisy, joined)
        if frame.parts and frame.parts[0].mosaic:
            result = join_mosaic(result, frame.given)
        if frame.rician_map is not None:
            result.planes[...] *= frame.rician_map
        audit = Audit.worst([audit for _, audit in results])
        audit = replace(audit, warnings=(*audit.warnings, *self._plain_warnings(frame, result, is_series)))
        if self.strength < 1:
            original = self._working(frame.given).planes
            result.planes[...] = original + self.strength * (result.planes - original)
        result, steps = self._converted(frame.given, result), self.steps(frame.plan, is_series)
        change = mean_change(frame.given, result) if steps and self.is_reported else 0
        return Outcome(result, steps, replace(audit, mean_change=change))

    def _plain_warnings(self, frame: _Frame, result: Image, is_series: bool) -> list[str]:
        """Audit the input and the result alone. This also keeps the result near the input's range, in place."""
        messages = keep_near_range(frame.given, result) if frame.parts else []
        if frame.given.origin is not None:  # A chunk is too small a part of the picture to judge.
            return messages
        plan, shown = frame.plan, replace(result, valid=frame.given.valid)
        may_move_mean = any(plan.impulses) or plan.model.kind == "rician"
        # A mosaic looks noisy, and so may a texture that a whole series shares.
        should_be_clean = not (plan.is_given or plan.model.mosaic or is_series)
        doubt = 0 if plan.is_given or any(plan.impulses) else plan.model.evidence.get("chance_of_none", 0)
        return messages + plain_warnings(
            frame.given,
            shown,
            may_move_mean=may_move_mean,
            should_be_clean=should_be_clean,
            doubt=doubt,
        )

    def _converted(self, given: Image, result: Image) -> Image:
        if self.dtype is not None:
            _check_range(result.array, self.dtype)
        return replace(result, dtype=self._result_dtype(given))


def _check_range(values: Array, dtype: np.dtype) -> None:
    if dtype.kind == "f":
        if (peak := max(map(abs, min_max(values)))) > float(np.finfo(dtype).max):
            raise ValueError(f"the result reaches {peak:g}, which dtype={dtype} cannot hold; ask for a wider one")
        return
    limits = np.iinfo(dtype)
    share, (low, high) = np.mean((values < limits.min - 1.0) | (values > limits.max + 1.0)), min_max(values)
    if share > _MOST_SATURATED or max(limits.min - low, high - limits.max) > _MOST_EXCESS * (limits.max - limits.min):
        message = f"{100 * share:.3g}% of the result lies beyond what dtype={dtype} holds, and is cut off"
        warnings.warn(f"{message}; ask for a wider one", ImnoiseWarning, stacklevel=2)
