"""The rounds of deblurring. The settings of each are linear in a few terms, with factors that were fitted."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._core import Array
from .priors import Prior

# The factors were fitted over these ranges.
RELATIVE_SIGMA_RANGE = 5e-4, 0.15  # sigma divided by the scene's range
ROUNDS = 3, 12
# The terms are centred on these values.
_USUAL_RELATIVE_SIGMA = 1 / 130
_USUAL_LOST_SHARE = 0.6
_USUAL_ROUNDS = 6
_LEAST_ROUGHNESS = 0.1  # This keeps the penalty finite and positive at frequency 0.


class RoundSettings(NamedTuple):
    """The settings of one round. Each is a number, or a tensor while it is being fitted."""

    log_strength: Any  # the denoiser's sigma, relative to the geometric mean of the noise's and the scene's range
    log_penalty: Any  # the data step's penalty, relative to the noise's variance divided by the denoiser's
    penalty_exponent: Any  # the exponent of the roughness, by which that penalty varies with the frequency
    relaxation: Any  # a factor on the data step
    dual_weight: Any  # a factor on what the denoiser removed: 1 would be ADMM, and 0 half-quadratic splitting
    averaging_weight: Any  # this round's weight in the running mean that is the result

    def by_frequency(self, roughness: Any) -> Any:
        """Return the factor on the penalty at frequencies of this roughness."""
        return ((roughness + _LEAST_ROUGHNESS) / 2) ** self.penalty_exponent


def schedule_terms(rounds: int, relative_sigma: float, powers: Array) -> Array:
    """Return the terms of the schedule, in a row for each round.

    ``relative_sigma`` is sigma divided by the scene's range, and ``powers`` samples the blur's power spectrum.
    """
    relative_sigma = float(np.clip(relative_sigma, *RELATIVE_SIGMA_RANGE))
    lost_share = np.mean(relative_sigma / (relative_sigma + powers))  # the fraction of frequencies lost in noise
    problem_terms = [
        1,
        np.log(relative_sigma / _USUAL_RELATIVE_SIGMA) / 2,
        2 * (lost_share - _USUAL_LOST_SHARE),
        np.log(np.clip(rounds, *ROUNDS) / _USUAL_ROUNDS),
    ]
    remaining = np.linspace(0, 1, rounds)[::-1]  # Reversing it makes a single round count as a last one.
    return np.kron(np.transpose([remaining, 1 - remaining, 4 * remaining * (1 - remaining)]), problem_terms)


def run_rounds(
    scene: Array,
    step_from: Callable[[Array, Array], Array],
    prior: Prior,
    terms: Array,
    sigmas: Array,
    span: float,
    roughness: Array,
) -> Iterator[Array]:
    """Fit the data and denoise in turn, from a Wiener filter's ``scene``, and yield the estimate after each round.

    ``step_from(guess, penalty)`` is the data step. ``sigmas`` broadcasts with the scene, whose range is ``span``.
    """
    removed, mean = np.zeros_like(scene), scene
    for index, row in enumerate(terms):
        settings = RoundSettings(*(prior.factors @ row).tolist())
        # The error that is left to remove lies between the noise and the scene's contrast.
        strengths = np.maximum(math.exp(settings.log_strength) * np.sqrt(sigmas * span), sigmas)
        if index > 0:
            penalty = (math.exp(settings.log_penalty) * (sigmas / strengths) ** 2).astype(roughness.dtype)
            step = step_from(scene - removed, penalty * settings.by_frequency(roughness))
            step *= settings.relaxation
            scene = np.add(step, scene, out=step)
        noisy, scene = scene, prior.denoise(scene, strengths.ravel(), index, row)
        if index < len(terms) - 1:
            removed = noisy - scene
            removed *= settings.dual_weight
        mean = _blend(mean, scene, settings.averaging_weight) if index > 0 else scene
        yield mean


def _blend(old: Array, new: Array, weight: float) -> Array:
    change = new - old
    change *= weight
    return np.add(old, change, out=change)
