"""Measure what a noise model leaves out. Once it is complete, nothing is measured again."""

import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ..._core import Array, Image, min_max
from ..measure import mean_magnitude, measure_clipping
from ..model import (
    IMPULSE_KINDS,
    PER_CHANNEL,
    NoiseCurve,
    NoiseModel,
    by_channel,
    curves_by_channel,
    limits_by_channel,
    model_for,
)
from .kind import likeliest_law
from .noise_sample import NoiseSample

_LAW_FIELDS = ("sigma", "gain", "relative_sigma")
_ROUNDING_FLOOR = 0.5  # the least deviation at black in an image of integers
_FLOAT_FLOOR = 1e-3  # the same for floats, as a share of the deviation at the mean level


def complete(model: NoiseModel, sample: NoiseSample) -> NoiseModel:
    """Return the model fitted to the sample's channels, with its missing details measured on the sample."""
    if model.kind == "none":
        return model
    image = sample.image
    model = _for_these_channels(model, image.channels)
    if model.mosaic != (sample.mosaic or False):
        model = replace(model, mosaic=sample.mosaic or False)
    if model.kind in IMPULSE_KINDS:
        model = _with_impulses(model, sample)
    given = [name for name in _LAW_FIELDS if np.any(getattr(model, name))]
    if not given:
        return model
    if image.channels > 1 and all(np.size(getattr(model, name)) == 1 for name in given):
        is_colour = np.arange(image.channels) < sample.colours(model.kind in IMPULSE_KINDS)
        if not is_colour.all():
            model = model_for(image, model, **{name: np.ravel(getattr(model, name)) * is_colour for name in given})

    def volumes() -> Array:
        return sample.beneath(model.kind in IMPULSE_KINDS and bool(np.any(model.amount))).pixels

    if model.clipping is None:
        model = replace(model, clipping=_for_channels(image, [measure_clipping(volume) for volume in volumes()]))
    elif model.kind not in IMPULSE_KINDS:
        model = _without_false_limits(model, sample)
    if "relative_sigma" in given and (model.distribution is None or model.floor is None):
        model = _with_multiplier(model, sample, volumes())
    return model


def _for_these_channels(model: NoiseModel, channels: int) -> NoiseModel:
    """Adapt a model to a number of channels.

    A model of three colours is extended to leave alpha as it is. Details for any other number of channels are dropped.
    """
    numbers = {name: getattr(model, name) for name in PER_CHANNEL if np.size(getattr(model, name)) > 1}
    lacks_alpha = channels == 4 and bool(numbers) and all(len(values) == 3 for values in numbers.values())
    details = {
        "clipping": np.reshape(model.clipping or (0, 0), (-1, 2)).tolist(),
        "impulses": model.impulses or [None],
        "curve": model.curve.by_channel() if model.curve else [None],
    }
    unfit = {name: values for name, values in details.items() if len(values) not in (1, channels)}
    if not lacks_alpha:
        return replace(model, **dict.fromkeys(unfit)) if unfit else model  # type: ignore[arg-type]
    changes: dict[str, Any] = {name: (*values, 0.0) for name, values in numbers.items()}
    changes |= {name: (*values, values[-1]) for name, values in unfit.items()}
    if "curve" in unfit:
        changes["curve"] = NoiseCurve(*zip(*changes["curve"], strict=True))
    return replace(model, **changes, _before=None)


def _for_channels(image: Image, values: list[Any]) -> Any:
    """Return the only value for a grey image, and otherwise a tuple."""
    return values[0] if image.channel_axis is None else tuple(values)


def stored_impulses(sample: NoiseSample) -> tuple[dict[str, Any], ...]:
    """Return the ``impulses`` field for every channel. A clean alpha, whose amount is 0, repeats the one before it."""
    return tuple(asdict(impulses) for impulses in [*sample.impulses, sample.impulses[-1]][: sample.image.channels])


def _with_impulses(model: NoiseModel, sample: NoiseSample) -> NoiseModel:
    if model.impulses is not None:
        return model
    channels, measured = sample.image.channels, len(sample.impulses)
    if not np.any(model.amount):
        amounts = np.array([impulses.amount for impulses in sample.impulses] + [0] * (channels - measured))
    else:
        amounts = by_channel(model, "amount", channels)
        if np.size(model.amount) == 1:  # A single amount does not apply to a clean alpha.
            amounts[measured:] = 0
    return model_for(sample.image, model, amount=amounts, impulses=stored_impulses(sample))


def _without_false_limits(model: NoiseModel, sample: NoiseSample) -> NoiseModel:
    """Drop any clipping limit that the frame has values beyond. It was not clipped there, and would lose them."""
    given = limits_by_channel(model, sample.image.channels)
    kept = [
        (low if low <= least else -math.inf, high if greatest <= high else math.inf)
        for (low, high), (least, greatest) in zip(given, map(min_max, sample.pieces.pixels), strict=True)
    ]
    return model if kept == given else replace(model, clipping=_for_channels(sample.image, kept))


def _with_multiplier(model: NoiseModel, sample: NoiseSample, volumes: Array) -> NoiseModel:
    """Measure the floor and the distribution of multiplicative noise, where the model lacks them."""
    image = sample.image
    relatives, offsets = (by_channel(model, name, image.channels) for name in ("relative_sigma", "offset"))
    floors, curves = np.zeros(image.channels), curves_by_channel(model, image.channels)
    for c in np.flatnonzero(relatives):
        floors[c] = noise_floor(volumes[c] - offsets[c] if offsets[c] else volumes[c], relatives[c], *curves[c])
    distribution = model.distribution or _multiplier_distribution(sample, model.kind in IMPULSE_KINDS)
    return model_for(image, model, distribution=distribution, floor=floors if model.floor is None else model.floor)


def _multiplier_distribution(sample: NoiseSample, has_impulses: bool) -> str:
    estimates = [estimate for estimate in (sample.estimates_beneath if has_impulses else sample.estimates) if estimate]
    law = likeliest_law(estimates, "multiplicative") if estimates else "gamma"
    return "gaussian" if law == "multiplicative" else law


def noise_floor(volume: Array, relative: float, mean: Sequence[float], deviation: Sequence[float]) -> float:
    """Return the deviation that is left at black: rounding, or what the curve's darkest level has beyond the law."""
    floor = _ROUNDING_FLOOR if volume.dtype.kind != "f" else (_FLOAT_FLOOR * relative * mean_magnitude(volume) or 1)
    if not len(mean):
        return floor
    return max(floor, math.sqrt(max(1 - (relative * mean[0] / deviation[0]) ** 2, 0)) * deviation[0] / 2)
