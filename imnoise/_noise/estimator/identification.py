"""The default identification: impulses first, and then the noise that lies beneath them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._core import Array, Image
from ..measure import as_channels, find_mosaic, measure_darkening, noisy_channels, share_one_scene
from ..model import IMPULSE_KINDS, NoiseModel, is_correlated, model_for
from .completion import complete, stored_impulses
from .description import describe
from .estimate import Estimate, estimate_series, is_large_enough
from .kind import probabilities
from .network import IMPULSES
from .noise_sample import NoiseSample

_LEAST_AMOUNT = 0.0005  # Fewer bright pixels may well be stars or spots.
# These are the estimator's chances of impulses. Missing them costs twenty decibels, and their count has safeguards of
# its own, so a small chance is enough to count them. Lone pixels have no such safeguards.
_WORTH_COUNTING, _LIKELY = 0.02, 0.8
_MOST_OVERLOOKED = 0.05  # The estimator does not overlook a greater share of impulses, so those belong to the scene.
# Filling leaves errors of up to this share of the range at each impulse. They pass for noise, but removing them would
# harm the other pixels more.
_ERROR_OF_FILLING = 0.07
_BEYOND_OTHER_PIXELS = 1.3  # Noise that is no further above that of the pixels which were not filled is their own.


def identify_noise(sample: NoiseSample, kind: str | None = None) -> NoiseModel:
    """Return the complete model of a sample. With a ``kind``, only its parameters are sought."""
    amounts = np.zeros(sample.image.channels)
    if kind in IMPULSE_KINDS:
        amounts[: len(sample.impulses)] = [impulses.amount for impulses in sample.impulses]
    elif kind is None and ((chance := _chance_of_impulses(sample.estimates)) > _WORTH_COUNTING or _is_clean(sample)):
        if chance > _LIKELY and any(sample.estimates):
            sample.count_lone_pixels()
        amounts[: len(sample.impulses)] = [impulses.amount for impulses in sample.impulses]
        amounts[amounts <= _LEAST_AMOUNT] = 0
        if chance <= _WORTH_COUNTING and amounts.max() > _MOST_OVERLOOKED:
            amounts[:] = 0
    estimates = _beyond_errors_of_filling(sample) if amounts.any() else sample.estimates
    model = _with_darkening(
        describe(sample.image, estimates, None if kind in IMPULSE_KINDS else kind), sample, amounts.any()
    )
    if amounts.any() or kind in IMPULSE_KINDS:
        model = _with_impulses(model, sample, amounts, kind)
    return complete(replace(model, mosaic=sample.mosaic or False), sample)


def identify_series(frames: list[Image], kind: str | None, workers: int) -> list[NoiseModel] | None:
    """Return a model for each frame, or None if they are better judged one at a time."""
    size = frames[0].channels
    if size not in (1, 3) or kind in IMPULSE_KINDS or not is_large_enough(frames[0]) or find_mosaic(frames[0]):
        return None
    if len(noisy_channels(frames[0], np.ones(size)).chosen) < size:
        return None
    if not share_one_scene([frame.pixels[0] for frame in frames]):
        return None
    estimates = estimate_series(as_channels(frames), size)
    groups = [estimates[start : start + size] for start in range(0, len(estimates), size)]
    if kind is None and max(map(_chance_of_impulses, groups)) > _LIKELY:
        return None
    series, models = [estimate for estimate in estimates if estimate], []
    for frame, group in zip(frames, groups, strict=True):
        sample = NoiseSample(frame, workers)
        model = _with_darkening(describe(frame, group, kind, series), sample, False)
        models.append(complete(replace(model, mosaic=False), sample))
    return models


def _is_clean(sample: NoiseSample) -> bool:
    """Return whether no noise was found, in which case counting impulses delays nothing."""
    return all(estimate.chance_of_noise < 0.5 for estimate in sample.estimates if estimate)


def _beyond_errors_of_filling(sample: NoiseSample) -> list[Estimate | None]:
    """Return the estimates beneath the impulses, with no chance of noise if the filling explains them."""
    estimates = sample.estimates_beneath
    found = sum(
        float(estimate.weights @ estimate.deviations / estimate.weights.sum()) for estimate in estimates if estimate
    )
    hits = [impulses for estimate, impulses in zip(estimates, sample.impulses, strict=False) if estimate]
    filling = sum(_ERROR_OF_FILLING * hit.amount**0.5 * hit.span for hit in hits)
    if not _BEYOND_OTHER_PIXELS * sum(hit.noise for hit in hits) < found < filling:
        return estimates
    return [estimate and replace(estimate, chance_of_noise=0) for estimate in estimates]


def _with_darkening(model: NoiseModel, sample: NoiseSample, has_impulses: bool | np.bool_) -> NoiseModel:
    """Measure it where the noise may have gone through a colour camera's tone curve, which white noise has not."""
    if sample.colours(False) != 3 or not model.mix_channels or not is_correlated(model) or model.distribution:
        return model
    return replace(model, darkening=measure_darkening(sample.beneath(bool(has_impulses)).pixels[:3]))


def _chance_of_impulses(estimates: Sequence[Estimate | None]) -> float:
    chances = [1 - probabilities([estimate.impulses])[IMPULSES.index("none")] for estimate in estimates if estimate]
    return float(max(chances, default=1))  # A few impulses may be all that is not flat.


def _with_impulses(beneath: NoiseModel, sample: NoiseSample, amounts: Array, kind: str | None) -> NoiseModel:
    extreme = float(np.mean([impulses.pepper + impulses.salt for impulses in sample.impulses]))
    random = float(np.mean([impulses.random + impulses.lone for impulses in sample.impulses]))
    evidence = {key: value for key, value in beneath.evidence.items() if key != "reason"}
    evidence |= {"share_black_or_white": extreme, "share_of_other_outliers": random, "beneath": beneath.kind}
    share = max(extreme, random) / (extreme + random + _LEAST_AMOUNT / 5)
    return model_for(
        sample.image,
        beneath,
        kind=kind or ("salt_and_pepper" if extreme > random else "random_impulse"),
        sigma=0 * amounts if beneath.kind == "multiplicative" else beneath.sigma,  # relative_sigma keeps it.
        amount=amounts,
        impulses=stored_impulses(sample),
        confidence=share * _chance_of_impulses(sample.estimates),
        evidence=evidence,
    )
