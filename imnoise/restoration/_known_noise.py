"""The body of ``bm3d`` and ``cnn``, which run an engine on the noise given, or on an estimate of sigma."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, Image, Source, check_array, refuse_unused
from .._noise.estimator import resolve_sigma
from .._noise.measure import on_noisy_channels
from .._noise.spectrum import BLOCK_SIDE, autocovariance_from_spectrum, autocovariance_from_variances, in_opponent_space
from .engine import Engine, GaussianNoise


def remove_known_noise(
    source: Source,
    engine: Engine,
    sigma: ArrayLike | None,
    noise_variances: ArrayLike | None,
    noise_spectrum: ArrayLike | None,
) -> Array:
    workers = source.workers
    autocovariance, channels = None, source.layout.channels
    if noise_variances is not None:
        refuse_unused("once noise_variances is given", sigma=sigma, noise_spectrum=noise_spectrum)
        variances = _check_power("noise_variances", noise_variances, channels, BLOCK_SIDE)
        autocovariance = autocovariance_from_variances(variances)
    elif noise_spectrum is not None:
        refuse_unused("once noise_spectrum is given", sigma=sigma)
        autocovariance = autocovariance_from_spectrum(_check_power("noise_spectrum", noise_spectrum, channels))
    if autocovariance is not None:
        sigma = np.sqrt(np.maximum(autocovariance[:, BLOCK_SIDE - 1, BLOCK_SIDE - 1], 0))

    def apply(whole: Image, sigmas: Array) -> Image:
        def run(part: Image, chosen: list[int]) -> Image:
            relative = None
            if autocovariance is not None:  # there is one for each channel, or one for all
                selected = autocovariance[np.mod(chosen, len(autocovariance))]
                relative = in_opponent_space(selected / sigmas[chosen, None, None] ** 2)
            return engine.run(part, GaussianNoise(sigmas[chosen], relative), workers)

        return on_noisy_channels(whole, sigmas, run)

    return source.with_sigma(sigma).run(partial(resolve_sigma, workers=workers), apply, engine.reach, grid=engine.grid)


def _check_power(name: str, value: ArrayLike, channels: int, side: int | None = None) -> Array:
    power = check_array(name, value)
    stacked = power[None] if power.ndim == 2 else power
    if stacked.ndim != 3 or len(stacked) not in (1, channels) or (side and stacked.shape[1:] != (side, side)):
        plane = f"{side}, {side}" if side else "height, width"
        raise ValueError(f"{name} must be of shape ({plane}) or ({channels}, {plane}), not {power.shape}")
    if power.min() < 0:
        raise ValueError(f"{name} holds {power.min()}, but a power cannot be negative; pass squared magnitudes")
    return stacked.astype(np.float64, copy=False)
