"""Check the options of a blind denoising, and carry it out on runs of frames or on chunks."""

import contextlib
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._core import (
    Array,
    Image,
    ImnoiseWarning,
    Run,
    Source,
    check_flag,
    check_number,
    check_spacing,
    progress_span,
    refuse_unused,
)
from .._noise.estimator import check_mosaic, complete_models, given_noise_by_frame, given_sigma_by_frame
from .._noise.measure import FILM_CONTEXT
from .._noise.model import NoiseModel
from .._noise.stacks import measure_slices
from .._noise.stripes import STRIPE_WINDOW, striped_lines, without_stripes
from ..restoration.engine_choice import choose_engine
from .audit import Audit
from .colours import with_color_strength
from .plan import Plan
from .report import DenoiseReport
from .treatment import Treatment

_MOST_STRENGTH = 100  # Nothing is left of a picture long before this.
_PLANNING_SHARE = 0.05  # of the progress bar
_FILM_RADII = {"fast": 3, "auto": 7, "best": FILM_CONTEXT}  # frames on each side; further ones gain under 0.1 dB


@dataclass(frozen=True)
class Job:
    """All that the user said. It holds no pixels, so Dask can send it."""

    treatment: Treatment
    known: list[Any]  # of each frame's noise
    mosaic: str | bool
    spacing: tuple[float, ...] | None

    @classmethod
    def check(
        cls,
        source: Source,
        *,
        sigma: ArrayLike | None = None,
        noise: NoiseModel | str | ArrayLike | None = None,
        method: str | Callable[[Array, float], ArrayLike] = "auto",
        quality: str = "auto",
        strength: float = 1,
        color_strength: float | None = None,
        stripes: bool = False,
        mosaic: bool | str = "auto",
        redundancy: bool = True,
        spacing: ArrayLike | None = None,
        dtype: DTypeLike | None = None,
        return_report: bool = False,
    ) -> Self:
        if check_flag("stripes", stripes) and source.is_dask:
            raise ValueError(
                "stripes=True needs whole rows and columns, so it takes no Dask array; call .compute() first"
            )
        engine = choose_engine(method, quality, source.ndim)
        if color_strength is not None:
            color_strength = check_number("color_strength", color_strength, positive=True, highest=_MOST_STRENGTH)
            if source.layout.channels not in (3, 4):
                refuse_unused("to an image that is not RGB", color_strength=color_strength)
            engine = with_color_strength(engine, color_strength)
        treatment = Treatment(
            engine,
            check_number("strength", strength, highest=_MOST_STRENGTH),
            _check_dtype(dtype),
            check_flag("redundancy", redundancy),
            _FILM_RADII[quality],
            source.shape,
            source.workers,
            check_flag("return_report", return_report),
            stripes,
        )
        mosaic = check_mosaic(mosaic, source)
        if sigma is not None:
            refuse_unused("once sigma is given", noise=noise)
        known = given_noise_by_frame(source, noise) if sigma is None else given_sigma_by_frame(source, sigma, "sigma")
        return cls(treatment, known, mosaic, check_spacing(spacing, source.layout))

    def merging(self, radius: int | None = None) -> Self:
        """Return a job that merges the frames of any film, and if a ``radius`` is given, up to so far away."""
        radius = radius or self.treatment.film_radius
        return replace(self, treatment=replace(self.treatment, always_merges=True, film_radius=radius))

    def plans(self, frames: list[Image], run: Run) -> list[Plan]:
        """Return a plan for each frame of a run. Frames that share a model have the same object."""
        known, plans = [self.known[number] for number in run.numbers], list[Plan]()
        models = complete_models(frames, known, self.mosaic, self.treatment.workers, run.letter == "C")
        for frame, model, given in zip(frames, models, known, strict=True):
            if plans and plans[-1].model is model:
                plans.append(plans[-1])
                continue
            plan = Plan.of(model, frame.channels, isinstance(given, NoiseModel))
            if frame.ndim == 3 and plan.sigmas.any():
                plan = replace(plan, slices=measure_slices(frame, model, self.spacing))
            plans.append(plan)
        return plans

    def treat(self, frames: list[Image], run: Run, reports: dict[int, DenoiseReport] | None = None) -> list[Image]:
        """Denoise the core of a run. Put each frame's report into ``reports``, or else give any warnings at once."""
        treatment = self.treatment
        if treatment.removes_stripes:
            frames = [without_stripes(frame, "both", STRIPE_WINDOW, treatment.workers) for frame in frames]
        with progress_span(0, _PLANNING_SHARE):
            plans = self.plans(frames, run)
        with progress_span(_PLANNING_SHARE, 1):
            outcomes = treatment(frames, plans, run)
        if reports is None:
            warn_of([outcome.audit for outcome in outcomes], stacklevel=1)
        else:
            for index, outcome in zip(range(len(frames))[run.core], outcomes, strict=True):
                model = plans[index].model
                has_lines = treatment.is_reported and outcome.steps and not model.mosaic
                stripes = striped_lines(frames[index]) if has_lines else ()
                reports[run.numbers[index]] = DenoiseReport(model, outcome.steps, audit=outcome.audit, stripes=stripes)
        return [outcome.image for outcome in outcomes]


def warn_of(audits: list[Audit | None], stacklevel: int) -> None:
    for message in Audit.worst([audit for audit in audits if audit]).warnings:
        warnings.warn(message, ImnoiseWarning, stacklevel=stacklevel + 1)


def _check_dtype(dtype: DTypeLike | None) -> np.dtype | None:
    if dtype is None:
        return None
    with contextlib.suppress(TypeError):
        if np.dtype(dtype).kind in "uif":
            return np.dtype(dtype)
    raise TypeError(f"dtype must be a type of integers or floats, such as 'float32', not {dtype!r}")
