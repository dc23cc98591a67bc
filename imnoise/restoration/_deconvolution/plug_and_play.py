"""A data step and a denoiser in turn."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._core import Array, Image
from ..._engine import Engine, Noise, apply_denoiser
from ..._measure import sample_values
from ..._psf import roughness_of
from .._engines import engines_named, nearest_engine
from .calibration import calibrate
from .least_squares import LeastSquares
from .problem import NoisyProblem, Problem
from .schedule import Round, terms
from .schedule_factors import FACTORS
from .wiener import wiener_scene

_DOUBT_OF_A_SPECTRUM = 1.3  # a factor on the weight of the prior
_MOST_VALUES_AT_LEISURE = 1 << 20
_FEWEST_STEPS_WITH_HOLES = 2  # the solver has no exact inverse for those, as it has for the margins

# From a scene, a sigma for each channel, the round, and the rounds that are left after it.
Prior = Callable[[NoisyProblem, Array, Array, int, int], Array]


class Effort(NamedTuple):
    rounds: int
    first_steps: int  # of the solver, for the start
    steps: int  # and for each round, which takes up where the last left off
    quality: str  # of the engine
    early_method: str  # the default for all rounds but the last


# In a few rounds, fast BM3D brings back more texture than the fast network does, and takes less time.
AT_LEISURE, IN_HASTE = Effort(10, 10, 3, "best", "auto"), Effort(4, 5, 1, "fast", "bm3d")


def effort_for(values: int) -> Effort:
    return AT_LEISURE if values <= _MOST_VALUES_AT_LEISURE else IN_HASTE


def prior_for(denoiser: Callable[[Array, Array], ArrayLike] | str | None, effort: Effort, ndim: int) -> Prior:
    if denoiser is not None and not isinstance(denoiser, str):
        return partial(_users, denoiser)
    methods = (effort.early_method, "auto") if denoiser is None or denoiser == "auto" else (denoiser, denoiser)
    early, last = (nearest_engine(engines_named("denoiser", own, ndim), effort.quality) for own in methods)
    return partial(_ours, early, last)


def _ours(
    early: Engine, last: Engine, problem: NoisyProblem, scene: Array, levels: Array, index: int, left: int
) -> Array:
    """The scene is turned another way each round, so that the engine's errors do not add up."""
    engine, flips = early if left else last, tuple(axis for axis in (-1, -2) if index & -axis)
    turned = np.flip(scene, flips).swapaxes(-1, -2 if index & 4 else -1)
    result = engine.run(Image.of_planes(np.ascontiguousarray(turned)), Noise(levels), problem.workers).planes
    return np.ascontiguousarray(np.flip(result.swapaxes(-1, -2 if index & 4 else -1), flips))


def _users(denoiser: Callable[..., ArrayLike], problem: NoisyProblem, scene: Array, levels: Array, *_: int) -> Array:
    denoised = apply_denoiser(denoiser, problem.image.with_planes(scene * problem.unit), levels * problem.unit)
    return (denoised.planes / problem.unit).astype(scene.dtype)


def first_scene(image: Image, psf: Array, sigma: float) -> tuple[Array, Array]:
    """Where the rounds start under a periodic blur, and its transfer function. The schedule is fitted from there."""
    problem = NoisyProblem(
        image, calibrate(replace(image, sigma=np.array([sigma])), None, psf, "periodic", 1), "periodic", 1
    )
    return Problem.floats(problem, wiener_scene(problem, LeastSquares(problem))).planes, problem.blur.transfer


def scenes(problem: NoisyProblem, prior: Prior, effort: Effort) -> Iterator[Array]:
    blur, sigmas, span = problem.blur, problem.sigmas, problem.calibration.span / problem.unit
    solver = LeastSquares(problem)
    scene = wiener_scene(problem, solver, effort.first_steps)
    yield scene
    removed, mean, roughness = np.zeros_like(scene), scene, roughness_of(blur.shape, blur.dtype)
    steps = max(effort.steps, _FEWEST_STEPS_WITH_HOLES) if solver.has_holes else effort.steps
    doubt = 1 if problem.spectrum is None else _DOUBT_OF_A_SPECTRUM
    schedule = terms(effort.rounds, float(sigmas.mean()) / span, sample_values(blur.power, 4096)) @ np.transpose(
        FACTORS
    )
    for index, own in enumerate(map(Round._make, schedule.tolist())):
        # The error that is left to remove lies between the noise and the scene's contrast.
        levels = np.maximum(math.exp(own.log_strength) * np.sqrt(sigmas * span), sigmas)
        if index:
            weights = (doubt * math.exp(own.log_weight) * (sigmas / levels) ** 2).astype(blur.dtype)
            step = solver.step_from(scene - removed, weights * own.by_frequency(roughness), steps)
            step *= own.overshoot
            scene = np.add(step, scene, out=step)
        noisy, scene = scene, prior(problem, scene, levels.ravel(), index, effort.rounds - 1 - index)
        removed = own.memory * (noisy - scene)
        mean = mean + own.share * (scene - mean) if index else scene
        yield mean
