"""The plug-and-play iteration, which alternates a data step with a denoiser."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._core import Array, Image
from ..._network import Prior, run_rounds, schedule_terms
from ..._noise.measure import sample_values
from ...psf.estimation import gradient_power
from .calibration import calibrate
from .least_squares import LeastSquares
from .problem import NoisyProblem, Problem
from .tone_curve import ToneCurve
from .wiener import wiener_scene

_CORRELATED_NOISE_PENALTY = 1.3  # This factor on the penalty allows for errors in the noise's spectrum.
_FEWEST_ITERATIONS_WITH_HOLES = 2  # The solver has no exact inverse for holes, as it has for the margins.
_SAMPLED_FREQUENCIES = 4096


class Effort(NamedTuple):
    rounds: int
    start_iterations: int  # of conjugate gradients, for the Wiener filter that gives the start
    round_iterations: int  # the same for each round, which takes up where the last left off
    quality: str  # of the prior


EFFORTS = {
    "best": Effort(rounds=10, start_iterations=10, round_iterations=3, quality="best"),
    "auto": Effort(rounds=6, start_iterations=10, round_iterations=3, quality="best"),
    "fast": Effort(rounds=4, start_iterations=5, round_iterations=1, quality="fast"),
}


def wiener_start(image: Image, psf: Array, sigma: float) -> tuple[Array, Array]:
    """Return the scene from which the rounds start under a periodic blur, and the blur's transfer function.

    The schedule is fitted from this start.
    """
    calibration = calibrate(replace(image, sigma=np.array([sigma])), None, psf, "periodic", 1)
    problem = NoisyProblem(image, calibration, "periodic", 1)
    return Problem.to_floats(problem, wiener_scene(problem, LeastSquares(problem))).planes, problem.blur.transfer


def iterates(problem: NoisyProblem, prior: Prior, effort: Effort) -> Iterator[Array]:
    """Yield the Wiener filter's result, and then the estimate after each round."""
    blur, sigmas, span = problem.blur, problem.sigmas, problem.calibration.span / problem.unit
    solver = LeastSquares(problem)
    scene = wiener_scene(problem, solver, effort.start_iterations)
    step_from = solver.step_from
    if problem.curve:
        blurred = problem.curve.to_stored(solver.completed)
        # A step spreads the noise of each pixel about twice as far as the blur does.
        slopes = np.sqrt(np.abs(blur.convolve(blur.convolve(problem.curve.slopes(blurred) ** 2), adjoint=True)))
        scene = blurred + problem.curve.stored_step(blurred, scene - solver.completed, slopes)
        step_from = partial(_step_in_light, solver, problem.curve, slopes)
    yield scene
    iterations = effort.round_iterations
    if solver.has_holes:
        iterations = max(iterations, _FEWEST_ITERATIONS_WITH_HOLES)
    penalty_factor = 1 if problem.noise_spectrum is None else _CORRELATED_NOISE_PENALTY
    terms = schedule_terms(effort.rounds, float(sigmas.mean()) / span, sample_values(blur.power, _SAMPLED_FREQUENCIES))

    def data_step(guess: Array, penalty: Array) -> Array:
        return step_from(guess, penalty_factor * penalty, iterations)

    yield from run_rounds(scene, data_step, prior, terms, sigmas, span, gradient_power(blur.shape, blur.dtype))


def _step_in_light(
    solver: LeastSquares, curve: ToneCurve, slopes: Array, guess: Array, penalty: Array, iterations: int
) -> Array:
    return curve.stored_step(guess, solver.step_from(curve.to_light(guess), penalty, iterations), slopes)
