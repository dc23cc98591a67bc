"""The strength of a filter, which the user gives or a fitted rule derives from the noise."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, Image, Source, refuse_unused
from .._noise.estimator import resolve_sigma
from .._noise.measure import mask_padding, noisy_channels, on_noisy_channels, scene_span

_FITTED_SHARES = 0.005, 0.5  # the limits of the noise's share of the scene's range, as the rules use it


class StrengthRule(NamedTuple):
    """A power law for the best ratio of strength to sigma, as tools/fit_strengths.py fits it."""

    name: str  # of the argument that gives the strength
    factor: float
    share_power: float  # of the noise's share of the scene's range
    channel_power: float  # of the number of channels
    compares_pixels: bool = False


def run_with_strength(
    source: Source,
    sigma: ArrayLike | None,
    strength: ArrayLike | None,
    rule: StrengthRule,
    method: Callable[[Image, Array], Image],
    reach: int,
) -> Array:
    """Run ``method`` with a strength for each channel. If the image has a map of sigma, the map multiplies it."""
    if strength is not None:
        refuse_unused(f"once {rule.name} is given", sigma=sigma)

    def learn(sample: Image) -> tuple[Array, float, int]:
        sigmas = resolve_sigma(sample, source.workers, compares_pixels=rule.compares_pixels)
        chosen = noisy_channels(sample, sigmas).chosen if strength is None else []
        if not chosen:
            return sigmas, 1, 1
        span = scene_span(mask_padding(sample).select(chosen))
        share = float(sigmas[chosen].mean()) / span if span else _FITTED_SHARES[1]
        return sigmas, share, len(chosen)

    def apply(image: Image, learned: tuple[Array, float, int]) -> Image:
        strengths, share, channels = learned
        if strength is None:
            strengths = strengths * rule.factor * channels**rule.channel_power
            if image.sigma_map is None:
                strengths = strengths * np.clip(share, *_FITTED_SHARES) ** rule.share_power
            else:
                local_factors = np.clip(share * image.sigma_map, *_FITTED_SHARES) ** rule.share_power
                image = replace(image, sigma_map=image.sigma_map * local_factors)
        return on_noisy_channels(image, strengths, lambda part, chosen: method(part, strengths[chosen]))

    given = source.with_sigma(sigma) if strength is None else source.with_sigma(strength, name=rule.name)
    return given.run(learn, apply, [reach] * source.ndim)
