"""What each round of deblurring does. It is linear in a few terms, with factors that were fitted."""

from typing import Any, NamedTuple

import numpy as np

from ..._core import Array

NOISE_SHARES, ROUNDS = (5e-4, 0.15), (3, 12)  # the ranges of the fit
_USUAL_NOISE_SHARE, _USUAL_LOST_SHARE, _USUAL_ROUNDS = 1 / 130, 0.6, 6
_LEAST_ROUGHNESS = 0.1


class Round(NamedTuple):
    """Each is a number, or while it is being fitted, a tensor."""

    log_strength: Any  # of the denoiser, over the geometric mean of sigma and the scene's range
    log_weight: Any  # of its last result against the data, if that result's error were as large as the strength
    tilt: Any  # the power of the roughness by which that weight grows with the frequency
    overshoot: Any  # a factor on the data step
    memory: Any  # of what the denoiser took away: 1 would be ADMM, and 0 plain splitting
    share: Any  # of this round in the running mean that is the result

    def by_frequency(self, roughness: Any) -> Any:
        return ((roughness + _LEAST_ROUGHNESS) / 2) ** self.tilt


def terms(rounds: int, noise_share: float, powers: Array) -> Array:
    """A row for each round. ``noise_share`` is sigma over the scene's range, and ``powers`` are the blur's."""
    noise_share = float(np.clip(noise_share, *NOISE_SHARES))
    lost_share = np.mean(noise_share / (noise_share + powers))  # of the frequencies
    job = [
        1,
        np.log(noise_share / _USUAL_NOISE_SHARE) / 2,
        2 * (lost_share - _USUAL_LOST_SHARE),
        np.log(np.clip(rounds, *ROUNDS) / _USUAL_ROUNDS),
    ]
    left = np.linspace(0, 1, rounds)[::-1]  # so that a single round is a last one
    return np.kron(np.transpose([left, 1 - left, 4 * left * (1 - left)]), job)
