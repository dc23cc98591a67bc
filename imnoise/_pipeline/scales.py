"""Run an engine at several scales, for blotches of noise or faint shapes that are wider than the engine's reach."""

from dataclasses import replace

import numpy as np

from .._core import Image, cast, correlate_in_zeros, gaussian_taps, progress_span
from .._kernels import half_size
from .._noise.spectrum import WHITE_AUTOCOVARIANCE
from ..restoration.engine import Engine, GaussianNoise, run_engine

COARSEST = 4  # An image is shrunk by up to this factor.
_SMALLEST_SIDE = 64  # A narrower image is not halved.
_HALF_SIZE_SHARE = 1 / 4  # of the time
_PARTNER_SHARE = 0.45  # of the result
_PAIR_OVERLAP = np.array([1, 2, 1]) / 4  # the autocorrelation of the mean of two neighbours
# A low-pass filter selects what is taken from the half-size result, which is then interpolated linearly.
_BLEND = np.convolve(gaussian_taps(1.1, 4), [0.25, 0.75, 0])


def run_at_scales(
    engine: Engine, image: Image, noise: GaussianNoise, workers: int, buries_scene: bool, coarsest: int = COARSEST
) -> Image:
    """Denoise the image, and take the lowest frequencies from a half-size copy that is denoised in the same way.

    White noise gains by that only if it ``buries_scene``, so otherwise it is denoised at full size alone.
    """
    if coarsest == 1 or min(image.pixels.shape[2:]) < _SMALLEST_SIDE or (_is_white(noise) and not buries_scene):
        result = run_engine(engine, image, noise, workers)
        if coarsest == 1 and engine.partner and image.channels == 3:
            other = run_engine(engine.partner(), image, noise, workers)
            result.planes[:] += _PARTNER_SHARE * (other.planes - result.planes)
        return result
    with progress_span(0, _HALF_SIZE_SHARE):
        coarse = run_at_scales(engine, _halve(image, workers), halved_noise(noise), workers, False, coarsest // 2)
    with progress_span(_HALF_SIZE_SHARE, 1):
        result = run_engine(engine, image.as_floats(), noise, workers)
    half_size.halve(result.pixels, coarse.pixels, workers, subtract=True)
    half_size.add_doubled(coarse.pixels, result.pixels, _BLEND, workers)
    return result.with_planes(cast(result.planes, image.array.dtype))


def halved_noise(noise: GaussianNoise) -> GaussianNoise:
    """Return the noise of the means of 2x2 squares."""
    if noise.autocovariance is None:
        return noise._replace(sigmas=noise.sigmas / 2)
    halved = correlate_in_zeros(noise.autocovariance, [_PAIR_OVERLAP] * 2)[:, 1::2, 1::2]
    return noise._replace(autocovariance=np.pad(halved, [(0, 0), (4, 4), (4, 4)]))


def _is_white(noise: GaussianNoise) -> bool:
    return noise.autocovariance is None or not (noise.autocovariance * (1 - WHITE_AUTOCOVARIANCE)).any()


def _halve(image: Image, workers: int) -> Image:
    """Return the means of 2x2 squares. An odd side loses its last pixel."""
    *others, height, width = image.planes.shape
    half = Image.of_planes(np.empty((*others, height // 2, width // 2), image.working_dtype))
    half_size.halve(image.pixels, half.pixels, workers)
    if image.sigma_map is None:
        return half
    return replace(half, sigma_map=image.sigma_map[..., : height // 2 * 2 : 2, : width // 2 * 2 : 2])
