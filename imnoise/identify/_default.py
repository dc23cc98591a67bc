"""The default identification: impulses first, then the law and the grain of what lies beneath them."""

from dataclasses import replace

import numpy as np

from .._core import Array
from .._measure import ChannelNoise, dct_sigma, measure_channels
from ._completion import complete, stored_impulses, with_spectrum
from ._fit import LAWS
from ._law_choice import describe
from ._model import IMPULSE_KINDS, NoiseModel, model_for
from ._model_reading import is_correlated
from ._noise_sample import NoiseSample

_LEAST_AMOUNT = 0.0005
_FAINT_BESIDE_IMPULSES = 0.015  # of the scene's range
_SIGMA_BLOCKS = 12_000


def identify_noise(noise_sample: NoiseSample, kind: str | None = None) -> NoiseModel:
    """With a ``kind``, only its parameters are sought."""
    image, workers, amounts = noise_sample.image, noise_sample.workers, np.zeros(noise_sample.image.channels)
    if kind in (None, *IMPULSE_KINDS):
        for c, found in enumerate(noise_sample.impulses):
            amounts[c] = found.amount if kind or found.amount > _LEAST_AMOUNT else 0
    sample, colours = noise_sample.beneath(bool(amounts.any()))

    channels = measure_channels(sample, colours, workers)
    if amounts.any():
        channels = [_beneath_impulses(*pair) for pair in zip(channels, amounts, strict=True)]
    elif kind in LAWS:  # the user says that there is noise, however faint
        channels[:colours] = [replace(channel, negligible=not channel.levels) for channel in channels[:colours]]
    model = describe(image, channels, None if kind in IMPULSE_KINDS else kind)
    if model.kind == "additive" and not (amounts.any() or channels[0].coarse):
        # With one sigma for all levels, the flattest blocks of all give it more exactly.
        rough = zip(np.atleast_1d(model.sigma), sample.pixels, strict=True)
        model = model_for(image, model, sigma=np.array([s and dct_sigma(v, workers, _SIGMA_BLOCKS) for s, v in rough]))
    if amounts.any() or kind in IMPULSE_KINDS:
        model = _with_impulses(model, noise_sample, amounts, kind)
    model = complete(model, noise_sample)
    return with_spectrum(model, noise_sample) if is_correlated(model) else model


def _beneath_impulses(channel: ChannelNoise, amount: float) -> ChannelNoise:
    """Filled pixels hold less noise, and none of the finest, which must not pass for coarse noise."""
    if not channel.levels or amount > 0.6:
        return replace(channel, negligible=True)
    coarse = channel.coarse and amount < 0.05
    boost = channel.to_pixels if coarse else (1 - amount) ** (-0.5 if channel.coarse else -1.35)
    channel = replace(channel, coarse=coarse, correlation=channel.correlation * coarse, to_pixels=boost)
    faint = np.median(channel.points[1]) < _FAINT_BESIDE_IMPULSES * channel.span * (1 + 2 * amount)
    return replace(channel, negligible=channel.negligible or bool(faint))


def _with_impulses(beneath: NoiseModel, noise_sample: NoiseSample, amounts: Array, kind: str | None) -> NoiseModel:
    extreme = float(np.mean([found.pepper + found.salt for found in noise_sample.impulses]))
    random = float(np.mean([found.random for found in noise_sample.impulses]))
    evidence = {key: value for key, value in beneath.evidence.items() if key != "reason"}
    return model_for(
        noise_sample.image,
        beneath,
        kind=kind or ("salt_and_pepper" if extreme > random else "random_impulse"),
        sigma=0 * amounts if beneath.kind == "multiplicative" else beneath.sigma,  # relative_sigma keeps it
        amount=amounts,
        impulses=stored_impulses(noise_sample),
        confidence=max(extreme, random) / (extreme + random + _LEAST_AMOUNT / 5),
        evidence=evidence
        | {"share_black_or_white": extreme, "share_of_other_outliers": random, "beneath": beneath.kind},
    )
