"""The priors of deblur. Each is a denoiser, with the factors of the schedule that suits it."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..._core import Array, Image
from ..._network import ROUNDS, Prior, oriented, trained_prior
from ..engine import Engine, GaussianNoise, apply_denoiser
from ..engine_choice import engines_named
from ..network import bm3d_pilot
from .problem import NoisyProblem
from .schedule_factors import FACTORS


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
    def make_pilot(image: Image, sigmas: Array) -> Image:
        return bm3d_pilot(image, GaussianNoise(sigmas), problem.workers)

    return trained_prior(len(problem.observed), problem.workers, make_pilot if quality == "best" else None)


def _denoise_by_engine(engine: Engine, workers: int, scene: Array, sigmas: Array, index: int, _: Array) -> Array:
    result, image = np.empty_like(scene), Image.of_planes(np.ascontiguousarray(oriented(scene, index).planes))
    oriented(result, index).planes[:] = engine.run(image, GaussianNoise(sigmas), workers).planes
    return result


def _denoise_by_function(
    denoiser: Callable[..., ArrayLike], problem: NoisyProblem, scene: Array, sigmas: Array, *_: object
) -> Array:
    denoised = apply_denoiser(denoiser, problem.image.with_planes(scene * problem.unit), sigmas * problem.unit)
    return (denoised.planes / problem.unit).astype(scene.dtype)
