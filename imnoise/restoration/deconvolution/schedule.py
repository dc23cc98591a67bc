"""The settings of each round of deblurring. They are linear in a few terms, with factors that were fitted."""

from typing import Any, NamedTuple

import numpy as np

from ..._core import Array

# The factors were fitted over these ranges.
NOISE_SHARES = 5e-4, 0.15  # sigma divided by the scene's range
ROUNDS = 3, 12
# The terms are centred on these values.
_USUAL_NOISE_SHARE = 1 / 130
_USUAL_LOST_SHARE = 0.6
_USUAL_ROUNDS = 6
_LEAST_ROUGHNESS = 0.1  # This keeps the penalty finite and positive at frequency 0.


class Round(NamedTuple):
    """The settings of one round. Each is a number, or a tensor while it is being fitted."""

    log_strength: Any  # the denoiser's sigma, relative to the geometric mean of the noise's and the scene's range
    log_weight: Any  # the data step's penalty, relative to the noise's variance divided by the denoiser's
    tilt: Any  # the exponent of the roughness, by which that penalty varies with the frequency
    overshoot: Any  # a factor on the data step
    memory: Any  # a factor on what the denoiser removed: 1 would be ADMM, and 0 half-quadratic splitting
    share: Any  # this round's weight in the running mean that is the result

    def by_frequency(self, roughness: Any) -> Any:
        """Return the factor on the penalty at frequencies of this roughness."""
        return ((roughness + _LEAST_ROUGHNESS) / 2) ** self.tilt


def terms(rounds: int, noise_share: float, powers: Array) -> Array:
    """Return the terms of the schedule, in a row for each round.

    ``noise_share`` is sigma divided by the scene's range, and ``powers`` samples the blur's power spectrum.
    """
    noise_share = float(np.clip(noise_share, *NOISE_SHARES))
    lost_share = np.mean(noise_share / (noise_share + powers))  # the fraction of frequencies lost in noise
    problem_terms = [
        1,
        np.log(noise_share / _USUAL_NOISE_SHARE) / 2,
        2 * (lost_share - _USUAL_LOST_SHARE),
        np.log(np.clip(rounds, *ROUNDS) / _USUAL_ROUNDS),
    ]
    remaining = np.linspace(0, 1, rounds)[::-1]  # Reversing it makes a single round count as a last one.
    return np.kron(np.transpose([remaining, 1 - remaining, 4 * remaining * (1 - remaining)]), problem_terms)
