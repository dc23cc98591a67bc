"""The priors of deblur. Each is a denoiser, with the factors of the schedule that suits it."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._core import Array, Image, progress_span, track_progress
from ..._weights import read_shipped
from ..engine import Engine, GaussianNoise, apply_denoiser
from ..engine_choice import engines_named
from ..network import WEIGHTS_VERSION, Program, bm3d_pilot, run_network
from .problem import NoisyProblem
from .schedule import ROUNDS
from .schedule_factors import FACTORS


class Prior(NamedTuple):
    factors: ArrayLike
    denoise: Callable[[Array, Array, int, Array], Array]  # It takes a scene, sigmas, and the round's index and terms.


def prior_for(
    denoiser: Callable[..., ArrayLike] | str | None, quality: str, rounds: int, ndim: int
) -> Callable[[NoisyProblem], Prior]:
    """Choose a prior from deblur's arguments, and return a function that sets it up for a problem."""
    if denoiser is not None and not isinstance(denoiser, str):
        return lambda problem: Prior(FACTORS, partial(_denoise_by_function, denoiser, problem))
    # A trained prior drifts in more rounds than it was trained for, and hardly starts in fewer.
    if ndim == 2 and denoiser in (None, "auto") and ROUNDS[0] <= rounds <= ROUNDS[1]:
        return partial(_trained_prior, quality)
    # The network's passes across a volume are tuned to white noise, which a round of deblurring does not leave.
    engines = engines_named("bm3d" if ndim == 3 and denoiser in (None, "auto") else denoiser or "auto", 2)
    engine = engines.get(quality, engines["best"])
    return lambda problem: Prior(FACTORS, partial(_denoise_by_engine, engine, problem.workers))


def _trained_prior(quality: str, problem: NoisyProblem) -> Prior:
    program = _program(f"{'colour' if len(problem.observed) == 3 else 'grey'}_{quality}.npz")
    return Prior(program.weights["factors"], partial(_denoise_by_network, program, quality == "best", problem.workers))


@cache
def _program(name: str) -> Program:
    return Program.from_weights(read_shipped(__package__, name, WEIGHTS_VERSION, oldest=1))


def _oriented(scene: Array, index: int) -> Image:
    """Return a view that is flipped and transposed according to the three lowest bits of the round's index.

    Each round sees the scene another way, so that the denoiser's errors do not add up.
    """
    flipped = np.flip(scene, tuple(axis for axis, bit in ((-1, 1), (-2, 2)) if index & bit))
    return Image.of_planes(flipped.swapaxes(-1, -2) if index & 4 else flipped)


def _denoise_by_network(
    program: Program, takes_pilot: bool, workers: int, scene: Array, sigmas: Array, index: int, terms: Array
) -> Array:
    result, channels = np.empty_like(scene), int(program.weights["channels"])
    pilot_progress = 0.5 if takes_pilot else 0
    for c in track_progress(range(0, len(scene), channels)):
        group = slice(c, c + channels)
        image, noise = _oriented(scene[group], index), GaussianNoise(sigmas[group])
        with progress_span(0, pilot_progress):
            pilot = bm3d_pilot(image, noise, workers) if takes_pilot else None
        with progress_span(pilot_progress, 1):
            run_network(program, image, pilot, noise, workers, _oriented(result[group], index), terms)
    return result


def _denoise_by_engine(engine: Engine, workers: int, scene: Array, sigmas: Array, index: int, _: Array) -> Array:
    result, image = np.empty_like(scene), Image.of_planes(np.ascontiguousarray(_oriented(scene, index).planes))
    _oriented(result, index).planes[:] = engine.run(image, GaussianNoise(sigmas), workers).planes
    return result


def _denoise_by_function(
    denoiser: Callable[..., ArrayLike], problem: NoisyProblem, scene: Array, sigmas: Array, *_: object
) -> Array:
    denoised = apply_denoiser(denoiser, problem.image.with_planes(scene * problem.unit), sigmas * problem.unit)
    return (denoised.planes / problem.unit).astype(scene.dtype)
