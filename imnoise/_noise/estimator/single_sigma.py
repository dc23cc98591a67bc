"""Choose the one sigma that serves best for a method that takes all noise to be white and even."""

import numpy as np

from ..._core import Array, Image
from ..measure import mask_padding, white_sigma
from .description import noise_powers
from .noise_sample import NoiseSample

_LEAST_EXCESS = 1.1  # Within this factor, the flattest blocks measure the noise more exactly.


def resolve_sigma(image: Image, workers: int, *, compares_pixels: bool = False) -> Array:
    """Return each channel's sigma, as given or estimated. It is 0 for the channels to leave alone.

    Patches and transforms lose more by too low a sigma than by too high a one, so the noisier brightnesses, places and
    frequencies count for more. A method that compares single pixels gets the plain root mean square.
    """
    sigmas = white_sigma(image, workers)
    if image.sigma is not None or image.ndim < 2 or not sigmas.any():
        return sigmas
    overall = np.sqrt(noise_powers(NoiseSample(mask_padding(image), workers).estimates, emphasis=not compares_pixels))
    return np.where((sigmas > 0) & (overall > _LEAST_EXCESS * sigmas), overall, sigmas)
