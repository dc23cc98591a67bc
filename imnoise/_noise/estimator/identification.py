"""The default identification: impulses first, and then the noise that lies beneath them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._core import Array, Image
from ..measure import as_channels, find_mosaic, measure_darkening, noisy_channels, share_one_scene
from ..model import IMPULSE_KINDS, NoiseModel, follows_measured_curve, model_for
from .completion import complete, stored_impulses
from .description import describe, probabilities
from .estimate import Estimate, estimate_series, is_large_enough
from .network import IMPULSES
from .noise_sample import NoiseSample

_LEAST_AMOUNT = 0.0005
_LIKELY = 0.8
_WORTH_COUNTING = 0.1  # the estimator's chance of impulses; the count that follows has safeguards of its own


def identify_noise(sample: NoiseSample, kind: str | None = None) -> NoiseModel:
    """With a ``kind``, only its parameters are sought."""
    amounts = np.zeros(sample.image.channels)
    if kind in IMPULSE_KINDS or (kind is None and (_may_hold_impulses(sample.estimates) or sample.is_peppered)):
        for c, found in enumerate(sample.impulses):
            amounts[c] = found.amount if kind or found.amount > _LEAST_AMOUNT else 0
    estimates = sample.estimates_beneath if amounts.any() else sample.estimates
    model = describe(sample.image, estimates, None if kind in IMPULSE_KINDS else kind)
    if sample.colours(False) == 3 and model.mix_channels and follows_measured_curve(model) and not model.distribution:
        model = replace(model, darkening=measure_darkening(sample.beneath(bool(amounts.any())).pixels[:3]))
    if amounts.any() or kind in IMPULSE_KINDS:
        model = _with_impulses(model, sample, amounts, kind)
    return complete(replace(model, mosaic=sample.mosaic or False), sample)


def identify_series(frames: list[Image], kind: str | None, workers: int) -> list[NoiseModel] | None:
    """A model for each frame, or None if they are better judged one at a time."""
    size = frames[0].channels
    if size not in (1, 3) or kind in IMPULSE_KINDS or not is_large_enough(frames[0]) or find_mosaic(frames[0]):
        return None
    if len(noisy_channels(frames[0], np.ones(size)).chosen) < size or not share_one_scene(
        [f.pixels[0] for f in frames]
    ):
        return None
    estimates = estimate_series(as_channels(frames), size)
    groups = [estimates[start : start + size] for start in range(0, len(estimates), size)]
    if kind is None and max(map(_chance_of_impulses, groups)) > _LIKELY:
        return None
    series = [estimate for estimate in estimates if estimate]
    return [
        complete(replace(describe(member, group, kind, series), mosaic=False), NoiseSample(member, workers))
        for member, group in zip(frames, groups, strict=True)
    ]


def _chance_of_impulses(estimates: Sequence[Estimate | None]) -> float:
    chances = [
        1 - probabilities([estimate.field.impulses])[IMPULSES.index("none")] for estimate in estimates if estimate
    ]
    return float(max(chances, default=1))  # a few impulses may be all that is not flat


def _may_hold_impulses(estimates: Sequence[Estimate | None]) -> bool:
    return _chance_of_impulses(estimates) > _WORTH_COUNTING


def _with_impulses(beneath: NoiseModel, sample: NoiseSample, amounts: Array, kind: str | None) -> NoiseModel:
    extreme = float(np.mean([found.pepper + found.salt for found in sample.impulses]))
    random = float(np.mean([found.random for found in sample.impulses]))
    evidence = {key: value for key, value in beneath.evidence.items() if key != "reason"}
    share = max(extreme, random) / (extreme + random + _LEAST_AMOUNT / 5)
    return model_for(
        sample.image,
        beneath,
        kind=kind or ("salt_and_pepper" if extreme > random else "random_impulse"),
        sigma=0 * amounts if beneath.kind == "multiplicative" else beneath.sigma,  # relative_sigma keeps it
        amount=amounts,
        impulses=stored_impulses(sample),
        confidence=share * max(_chance_of_impulses(sample.estimates), 0.5 if sample.is_peppered else 0),
        evidence=evidence
        | {"share_black_or_white": extreme, "share_of_other_outliers": random, "beneath": beneath.kind},
    )
