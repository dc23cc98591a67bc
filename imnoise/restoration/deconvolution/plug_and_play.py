"""A data step and a denoiser in turn."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._core import Array, Image, check_choice
from ..._noise.measure import sample_values
from ...psf.estimation import roughness_of
from .calibration import calibrate
from .least_squares import LeastSquares
from .priors import Prior
from .problem import NoisyProblem, Problem
from .schedule import Round, terms
from .wiener import wiener_scene

_DOUBT_OF_A_SPECTRUM = 1.3  # a factor on the weight of the prior
_MOST_VALUES_AT_LEISURE = 1 << 20
_FEWEST_STEPS_WITH_HOLES = 2  # the solver has no exact inverse for those, as it has for the margins


class Effort(NamedTuple):
    rounds: int
    first_steps: int  # of the solver, for the start
    steps: int  # and for each round, which takes up where the last left off
    quality: str  # of the prior


AT_LEISURE, IN_HASTE = Effort(10, 10, 3, "best"), Effort(4, 5, 1, "fast")


def effort_for(quality: str, values: int) -> Effort:
    if check_choice("quality", quality, ("auto", "best", "fast")) == "auto":
        return AT_LEISURE if values <= _MOST_VALUES_AT_LEISURE else IN_HASTE
    return AT_LEISURE if quality == "best" else IN_HASTE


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
    rows = terms(effort.rounds, float(sigmas.mean()) / span, sample_values(blur.power, 4096))
    for index, row in enumerate(rows):
        own = Round(*(prior.factors @ row).tolist())
        # The error that is left to remove lies between the noise and the scene's contrast.
        levels = np.maximum(math.exp(own.log_strength) * np.sqrt(sigmas * span), sigmas)
        if index:
            weights = (doubt * math.exp(own.log_weight) * (sigmas / levels) ** 2).astype(blur.dtype)
            step = solver.step_from(scene - removed, weights * own.by_frequency(roughness), steps)
            step *= own.overshoot
            scene = np.add(step, scene, out=step)
        noisy, scene = scene, prior.denoise(scene, levels.ravel(), index, row)
        if index < effort.rounds - 1:
            removed = noisy - scene
            removed *= own.memory
        mean = _blended(mean, scene, own.share) if index else scene
        yield mean


def _blended(old: Array, new: Array, share: float) -> Array:
    change = new - old
    change *= share
    return np.add(old, change, out=change)
