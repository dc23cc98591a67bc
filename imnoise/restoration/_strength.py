"""A filter whose one strength is given, or follows from the noise."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, Image, Source, refuse_unused
from .._noise.estimator import resolve_sigma
from .._noise.measure import mask_padding, noisy_channels, on_noisy_channels, scene_span

_FITTED_SHARES = 0.005, 0.5


class Rule(NamedTuple):
    """The best strength over sigma, as tools/fit_strengths.py prints it."""

    name: str  # of the argument
    factor: float
    share_power: float  # of the noise's share of the scene's range
    channel_power: float  # of the number of channels
    compares_pixels: bool = False


def run_with_strength(
    source: Source,
    sigma: ArrayLike | None,
    strength: ArrayLike | None,
    rule: Rule,
    method: Callable[[Image, Array], Image],
    reach: int,
) -> Array:
    """``method`` gets the strength of each channel, which any map of the image multiplies."""
    if strength is not None:
        refuse_unused(f"once {rule.name} is given", sigma=sigma)

    def learn(sample: Image) -> tuple[Array, float, int]:
        sigmas = resolve_sigma(sample, source.workers, compares_pixels=rule.compares_pixels)
        chosen = noisy_channels(sample, sigmas).chosen if strength is None else []
        if not chosen:
            return sigmas, 1, 1
        span = scene_span(mask_padding(sample).select(chosen))
        return sigmas, float(sigmas[chosen].mean()) / span if span else _FITTED_SHARES[1], len(chosen)

    def apply(image: Image, learned: tuple[Array, float, int]) -> Image:
        strengths, share, channels = learned
        if strength is None:
            strengths = strengths * rule.factor * channels**rule.channel_power
            if image.sigma_map is None:
                strengths = strengths * np.clip(share, *_FITTED_SHARES) ** rule.share_power
            else:
                by_place = np.clip(share * image.sigma_map, *_FITTED_SHARES) ** rule.share_power
                image = replace(image, sigma_map=image.sigma_map * by_place)
        return on_noisy_channels(image, strengths, lambda part, chosen: method(part, strengths[chosen]))

    given = source.with_sigma(sigma) if strength is None else source.with_sigma(strength, name=rule.name)
    return given.run(learn, apply, [reach] * source.ndim)
