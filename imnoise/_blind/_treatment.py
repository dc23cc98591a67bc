"""Carrying out a plan."""

import warnings
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._core import Array, Image, ImnoiseWarning, extremes, in_steps, on_noisy_channels, stretched, working_dtype
from .._engine import Engine, run_engine
from .._impulse_filler import fill_impulses
from .._stabilize import map_back, stabilize
from ._plan import Plan
from ._scales import run_at_two_scales

_IMPULSE_COST, _ENGINE_COST = 1, 6  # on the progress bar
_MOST_SATURATED = 0.01  # of the pixels; noise alone takes a few past the ends of a range


@dataclass(frozen=True)
class Treatment:
    """The user's choices, which are the same for every frame and chunk."""

    engine: Engine
    strength: float
    dtype: np.dtype | None
    shape: tuple[int, ...]  # of a whole frame
    workers: int

    def __call__(self, image: Image, plan: Plan) -> Image:
        dtype = image.dtype if self.dtype is None else self.dtype
        if self.dtype is not None or self.strength < 1:
            image = replace(image.as_floats(working_dtype(dtype)), dtype=dtype)
        result = self._denoise(image, plan) if self.strength else image.copy()
        if self.strength < 1:
            result.planes[...] = image.planes + self.strength * (result.planes - image.planes)
        if self.dtype is not None:
            _check_range(result.array, self.dtype)
        return replace(result, dtype=dtype)

    def steps(self, plan: Plan) -> tuple[str, ...]:
        steps = plan.steps(self.engine) if self.strength else ()
        return (*steps, f"used a strength of {self.strength:g}") if steps and self.strength != 1 else steps

    def _denoise(self, image: Image, plan: Plan) -> Image:
        if plan.model.map is not None:
            image = replace(image, sigma_map=stretched(plan.model.map, self.shape, image))
        steps = [(_ENGINE_COST, partial(on_noisy_channels, strengths=plan.sigmas, method=partial(self._smooth, plan)))]
        if any(plan.impulses):
            steps.insert(0, (_IMPULSE_COST, partial(fill_impulses, found=plan.impulses, workers=self.workers)))
        for _, step in in_steps(steps, [cost for cost, _ in steps]):
            image = step(image)
        return image

    def _smooth(self, plan: Plan, image: Image, chosen: list[int]) -> Image:
        stabilizers = [plan.stabilizers[c] for c in chosen]
        noise = plan.noise(chosen)._replace(sigmas=plan.sigmas[chosen] * max(self.strength, 1))
        method = run_engine if noise.autocovariance is None else run_at_two_scales
        smooth = method(self.engine, stabilize(image, stabilizers, self.workers), noise, self.workers)
        return map_back(smooth, stabilizers, image, self.workers)


def _check_range(values: Array, dtype: np.dtype) -> None:
    if dtype.kind == "f":
        if (peak := max(map(abs, extremes(values)))) > float(np.finfo(dtype).max):
            raise ValueError(f"the result reaches {peak:g}, which dtype={dtype} cannot hold; ask for a wider one")
        return
    limits = np.iinfo(dtype)
    share = np.mean((values < limits.min - 1.0) | (values > limits.max + 1.0))
    if share > _MOST_SATURATED:
        message = f"{share:.0%} of the result lies beyond what dtype={dtype} holds, and is cut off; ask for a wider one"
        warnings.warn(message, ImnoiseWarning, stacklevel=2)
