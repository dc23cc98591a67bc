"""How much noise a denoiser should take each channel to hold."""

import numpy as np

from .._core import BLOCK_SIDE, Array, Image
from .padding import mask_padding
from .pieces import valid_part
from .sample import sample_values
from .sigma import dct_sigma

_ROUNDING_SIGMA = 0.35  # rounding to integers alone gives 0.29


def _rounding_level(volume: Array) -> float:
    """The sigma that storing a channel in its dtype explains."""
    if volume.dtype.kind != "f":
        return _ROUNDING_SIGMA
    return float(np.finfo(volume.dtype).eps) * float(np.median(np.abs(sample_values(volume, 1024))))


def has_clean_alpha(image: Image, workers: int) -> bool:
    """Whether the last of two or four channels is free of noise, or nearly so beside the others."""
    if image.channels not in (2, 4):
        return False
    image = valid_part(image)
    if sorted(image.pixels.shape[1:])[1] < BLOCK_SIDE:  # too small to tell
        return False
    *colours, alpha = (dct_sigma(volume, workers, 2048) for volume in image.pixels)
    if alpha <= _rounding_level(image.pixels[-1]):
        return True
    span = np.ptp(sample_values(image.pixels[-1], 4096).astype(np.float64))
    return bool(alpha < 0.1 * min(colours) and alpha < 0.002 * span)


def resolve_sigma(image: Image, workers: int) -> Array:
    """Sigma for each channel, as given or estimated. It is 0 for the channels to leave alone."""
    if image.sigma is not None:
        return image.sigma if len(image.sigma) > 1 else image.sigma * channels_but_alpha(image, workers)
    scene = valid_part(mask_padding(image))
    sigmas = np.array([dct_sigma(volume, workers) for volume in scene.pixels])
    sigmas[sigmas <= [_rounding_level(volume) for volume in scene.pixels]] = 0
    return sigmas * channels_but_alpha(image, workers)


def channels_but_alpha(image: Image, workers: int) -> Array:
    """1 for each channel, but 0 for a clean alpha."""
    return np.append(np.ones(image.channels - 1), not has_clean_alpha(image, workers))
