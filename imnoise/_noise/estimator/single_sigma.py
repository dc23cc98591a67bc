"""Choose the one sigma that serves best for a method that takes all noise to be white and even."""

from collections.abc import Sequence

import numpy as np

from ..._core import Array, Image
from ..measure import mask_padding, white_sigma
from .description import LEAST_CHANCE_OF_NOISE, looks_correlated
from .estimate import Estimate
from .formulas import fit_formulas
from .kind import probabilities
from .network import LAWS
from .noise_sample import NoiseSample

_LEAST_EXCESS = 1.1  # Within this factor, the flattest blocks measure the noise more exactly.
_MISFIT_OF_EVEN_NOISE = 0.07  # A curve that lies this near to a constant is level.
_SURE = 0.8  # So is one with this chance of being additive, for the curve of a small picture wavers.


def resolve_sigma(image: Image, workers: int, *, compares_pixels: bool = False) -> Array:
    """Return each channel's sigma, as given or estimated. It is 0 for the channels to leave alone.

    Patches and transforms lose more by too low a sigma than by too high a one, so the noisier brightnesses, places and
    frequencies count for more. A method that compares single pixels gets the plain root mean square.
    """
    sigmas = white_sigma(image, workers)
    if image.sigma is not None or image.ndim < 2 or not sigmas.any():
        return sigmas
    overall = np.sqrt(_noise_powers(NoiseSample(mask_padding(image), workers).estimates, emphasis=not compares_pixels))
    return np.where((sigmas > 0) & (overall > _LEAST_EXCESS * sigmas), overall, sigmas)


def _is_white_and_even(estimate: Estimate) -> bool:
    misfit = fit_formulas(estimate.levels, estimate.deviations, estimate.weights)["additive"].misfit
    is_level = misfit < _MISFIT_OF_EVEN_NOISE or probabilities([estimate.field.laws])[LAWS.index("additive")] > _SURE
    return is_level and estimate.field.map is None and not looks_correlated([estimate.field])


def _noise_powers(estimates: Sequence[Estimate | None], emphasis: int) -> Array:
    """Return each channel's variance, averaged over brightness, place and frequency with weights of its own power.

    It is 0 where the noise is white and even.
    """

    def averaged(variances: Array, shares: Array | float = 1) -> float:
        return float(np.average(variances, weights=shares * (variances / variances.max()) ** emphasis))

    powers = np.zeros(len(estimates))
    for c, estimate in enumerate(estimates):
        if estimate and estimate.chance_of_noise > LEAST_CHANCE_OF_NOISE and not _is_white_and_even(estimate):
            powers[c] = averaged(estimate.deviations**2, estimate.weights)
            if estimate.field.map is not None:
                powers[c] *= averaged(estimate.field.map**2)
            if looks_correlated([estimate.field]):
                powers[c] *= averaged(estimate.field.spectrum[0])
    return powers
