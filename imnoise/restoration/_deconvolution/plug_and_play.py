"""A data step and a denoiser in turn."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..._core import Array, Image
from ..._engine import Engine, Noise, apply_denoiser
from ..._measure import sample_values
from .._engines import engines_named
from .least_squares import LeastSquares
from .problem import NoisyProblem
from .wiener import wiener_scene

_FIRST_STRENGTH, _LAST_STRENGTH = 4.4, 0.75  # over the geometric mean of sigma and the scene's range
_PRIOR_WEIGHT, _WEIGHT_OF_NOISE = 0.28, 1.8
_LEAST_WEIGHT = 0.5  # with less, the noise of a narrow band outgrows what the denoiser expects, and stays
_DOUBT_OF_A_SPECTRUM = 1.3
_AVERAGED = 3  # last rounds
_MEMORY = 0.6  # of what the denoiser took away: 1 would be ADMM, and 0 plain splitting
_FIRST_STEPS, _STEPS = 10, 2  # of the solver, which each round takes up where the last left off
_MOSTLY_BORDER = 1 << 18  # pixels; in so small a frame the border counts for more, and more steps cost little
_LARGEST_FOR_BEST_QUALITY = 1 << 20

Prior = Callable[[NoisyProblem, Array, Array, int], Array]  # from a scene, a sigma for each channel, and the round


def prior_for(denoiser: Callable[[Array, Array], ArrayLike] | str | None, values: int, ndim: int) -> Prior:
    if denoiser is not None and not isinstance(denoiser, str):
        return partial(_users, denoiser)
    engines = engines_named("denoiser", denoiser or "auto", ndim)
    return partial(_ours, engines.get("best" if values <= _LARGEST_FOR_BEST_QUALITY else "fast", engines["best"]))


def _ours(engine: Engine, problem: NoisyProblem, scene: Array, levels: Array, index: int) -> Array:
    """The scene is turned another way each round, so that the engine's errors do not add up."""
    flips = tuple(axis for axis in (-1, -2) if index & -axis)
    turned = np.flip(scene, flips).swapaxes(-1, -2 if index & 4 else -1)
    result = engine.run(Image.of_planes(np.ascontiguousarray(turned)), Noise(levels), problem.workers).planes
    return np.ascontiguousarray(np.flip(result.swapaxes(-1, -2 if index & 4 else -1), flips))


def _users(denoiser: Callable[..., ArrayLike], problem: NoisyProblem, scene: Array, levels: Array, _: int) -> Array:
    denoised = apply_denoiser(denoiser, problem.image.with_planes(scene * problem.unit), levels * problem.unit)
    return (denoised.planes / problem.unit).astype(scene.dtype)


def scenes(problem: NoisyProblem, prior: Prior, rounds: int) -> Iterator[Array]:
    solver, sigmas, span = LeastSquares(problem), problem.sigmas, problem.calibration.span / problem.unit
    is_small = math.prod(problem.image.shape) <= _MOSTLY_BORDER
    scene = wiener_scene(problem, solver, _FIRST_STEPS * (2 if is_small else 1))
    removed, mean, powers = np.zeros_like(scene), scene, sample_values(problem.blur.power, 4096)
    least = _LEAST_WEIGHT * (1 if problem.spectrum is None else _DOUBT_OF_A_SPECTRUM)
    yield scene
    for index, strength in enumerate(np.geomspace(_LAST_STRENGTH, _FIRST_STRENGTH, rounds)[::-1]):
        # The error that is left to remove lies between the noise and the scene's contrast.
        levels = np.maximum(strength * np.sqrt(sigmas * span), sigmas)
        if index:
            ratio = (sigmas / levels) ** 2
            weight = np.maximum(_PRIOR_WEIGHT + _WEIGHT_OF_NOISE * _noise_let_in(powers, ratio), least)
            scene = solver.solve(scene - removed, weight * ratio, _STEPS) + removed
        noisy, scene = scene, prior(problem, scene, levels.ravel(), index)
        removed = _MEMORY * (noisy - scene)
        count = max(index + 1 - max(rounds - _AVERAGED, rounds // 2), 1)
        mean = scene if count == 1 else mean + (scene - mean) / count
        yield mean


def _noise_let_in(powers: Array, ratio: Array) -> Array:
    """The variance that a data step adds, over the one that the denoiser is told of."""
    return np.mean(ratio[..., None] * powers / (ratio[..., None] + powers) ** 2, axis=-1)
