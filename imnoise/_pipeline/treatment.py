"""Carry out a plan on frames or chunks."""

import contextlib
import itertools
import warnings
from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._core import Array, Image, ImnoiseWarning, Run, min_max, progress_span, track_progress, working_dtype
from .._noise.measure import share_one_scene
from ..restoration.engine import Engine
from .audit import Audit, audit_and_unstabilize, keep_near_range, mean_change, plain_warnings
from .film import Film
from .plan import ChannelGroup, Plan
from .preparation import PreparedFrame
from .smoothing import cost_of_series, may_be_a_series, smooth_alone, smooth_together
from .speckle import needs_second_pass, second_pass

_IMPULSE_SHARE = 0.15  # the share of the progress bar that filling impulses takes
# Noise alone takes a few pixels a little past the ends of a dtype's range. More than this gets a warning.
_MOST_SATURATED = 0.01  # as a share of the pixels
_MOST_EXCESS = 0.25  # as a share of the range
_MOST_COST_OF_SERIES = 0.5  # as a share of the noise's variance; a film that costs more has too little in common


class Outcome(NamedTuple):
    image: Image
    steps: tuple[str, ...]
    audit: Audit


class _Stabilized(NamedTuple):
    """A group of channels with even noise, and the help that it got from other frames or bands."""

    stable: Image
    smooth: Image | None = None  # the engine's result, if a series has already given it
    merged: Image | None = None  # the mean with its neighbours in a film, for the engine to work on

    @property
    def sharing(self) -> str:
        if self.merged is not None:
            return "aligned and merged the neighbouring frames"
        return "" if self.smooth is None else "found what the series has in common"


@dataclass(frozen=True)
class Treatment:
    """The user's choices, which are the same for every frame and chunk."""

    engine: Engine
    strength: float
    dtype: np.dtype | None
    redundancy: bool  # whether frames or bands that show one scene may help one another
    film_radius: int  # the frames on each side that are merged with one
    shape: tuple[int, ...]  # of a whole frame
    workers: int
    is_reported: bool  # whether a report was asked for; figures that only it shows are skipped otherwise
    removes_stripes: bool = False  # whether that was done to the images that this is called with
    always_merges: bool = False  # whether a film is aligned and merged, even if it is still

    def __call__(self, images: list[Image], plans: list[Plan], run: Run) -> list[Outcome]:
        """Denoise each image of a run's core by its plan. Frames or bands that show one scene help one another."""
        core = range(len(images))[run.core]
        if not self.strength:
            return [Outcome(self._converted(images[i], self._working(images[i]).copy()), (), Audit()) for i in core]
        start = _IMPULSE_SHARE if any(any(plan.impulses) for plan in plans) else 0.0
        with progress_span(0, start):
            frames = {index: self._prepare(images[index], plans[index]) for index in track_progress(core)}
        film = None
        is_film = run.letter == "T" or (run.letter == "Q" and share_one_scene([image.pixels[0] for image in images]))
        if is_film and len(images) > 1:
            film = Film(images, plans, self.film_radius, self._prepare, self.workers)
        outcomes = []
        with progress_span(start, 1), contextlib.closing(self._stabilized(frames, film)) as stabilized:
            for frame in frames.values():
                results, sharing = [], ""
                for part in frame.parts:
                    helped = next(stabilized)
                    results.append(self._denoise(frame, part, helped))
                    sharing = sharing or helped.sharing
                outcomes.append(self._finish(frame, results, sharing))
        return outcomes

    def _stabilized(self, frames: dict[int, PreparedFrame], film: Film | None) -> Generator[_Stabilized, None, None]:
        """Yield each part of each frame in turn."""
        places = [(index, number) for index, frame in frames.items() for number in range(len(frame.parts))]
        parts = [frames[index].parts[number] for index, number in places]
        is_series, fixed = self.redundancy and may_be_a_series(parts), film.shared.fixed if film else 0
        if film is None:
            is_series = is_series and share_one_scene([part.image.pixels[0] for part in parts])
        elif is_series := is_series and not (self.always_merges or film.shared.has_repeats):
            probe = len(places) // 4  # The middle frame has more neighbours than most.
            index, number = places[probe]
            with progress_span(0, 0):
                _, left = film.merged(index, frames[index], number, parts[probe].stabilized(self.workers))
            is_series = fixed + (1 - fixed) * cost_of_series(parts, self.workers) < min(left, _MOST_COST_OF_SERIES)
        if is_series:
            yield from itertools.starmap(_Stabilized, smooth_together(self.engine, parts, fixed, self.workers))
            return
        for (index, number), part in zip(places, track_progress(parts), strict=True):
            stable = part.stabilized(self.workers)
            with progress_span(0, 0):
                merged = film.merged(index, frames[index], number, stable)[0] if film else None
            yield _Stabilized(stable, merged=merged)

    def on_chunk(self, image: Image, plan: Plan) -> Image:
        (outcome,) = self([image], [plan], Run.of_one(0))
        for message in outcome.audit.warnings:
            warnings.warn(f"in a chunk, {message}", ImnoiseWarning, stacklevel=1)
        return outcome.image

    def steps(self, plan: Plan, sharing: str = "") -> tuple[str, ...]:
        steps = plan.steps(self.engine, sharing) if self.strength else ()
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

    def _prepare(self, given: Image, plan: Plan) -> PreparedFrame:
        return PreparedFrame.of(given, self._working(given), plan, self.shape, max(self.strength, 1), self.workers)

    def _denoise(self, frame: PreparedFrame, part: ChannelGroup, helped: _Stabilized) -> tuple[Image, Audit]:
        """Return the audited result for a part."""
        stable, smooth, merged = helped

        def run(image: Image, group: ChannelGroup) -> Image:
            return smooth_alone(self.engine, merged or image, group, self.workers)

        # The user's own model or strength stands, and a chunk that backed off alone would leave a seam.
        is_chunk = frame.given.origin is not None
        may_retry = not (frame.plan.is_given or self.strength > 1 or is_chunk)
        is_integer = self._result_dtype(frame.given).kind != "f"
        if not helped.sharing and needs_second_pass(part):
            with progress_span(0, 0.5):
                first = run(stable, part)
            with progress_span(0.5, 1):
                smooth = second_pass(run, part, stable, first)
        if smooth is None:
            smooth = run(stable, part)
        return audit_and_unstabilize(part, stable, smooth, run if may_retry else None, is_integer, self.workers)

    def _finish(self, frame: PreparedFrame, results: list[tuple[Image, Audit]], sharing: str) -> Outcome:
        result = frame.assembled([image for image, _ in results])
        audit = Audit.worst([audit for _, audit in results])
        audit = replace(audit, warnings=(*audit.warnings, *self._plain_warnings(frame, result, bool(sharing))))
        if self.strength < 1:
            original = self._working(frame.given).planes
            result.planes[...] = original + self.strength * (result.planes - original)
        result, steps = self._converted(frame.given, result), self.steps(frame.plan, sharing)
        change = mean_change(frame.given, result) if steps and self.is_reported else 0
        return Outcome(result, steps, replace(audit, mean_change=change))

    def _plain_warnings(self, frame: PreparedFrame, result: Image, is_series: bool) -> list[str]:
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
