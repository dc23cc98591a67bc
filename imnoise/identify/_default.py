"""The default identification: impulses first, then the law and the grain of what lies beneath them."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._core.arrays import Array
from .._core.image import Image
from ._channel_noise import ChannelNoise, survey_channels
from ._channels import has_clean_alpha
from ._curve import curve_of
from ._fill import fill_impulses
from ._fit import LAWS, Fit, fit_law
from ._impulses import Impulses, measure_impulses
from ._model import IMPULSE_KINDS, NoiseModel
from ._sample import representative
from ._sigma import dct_sigma

_LEAST_AMOUNT = 0.0005
_WORST_FIT = 0.25  # in log variance
_FAINT_BESIDE_IMPULSES = 0.015  # of the scene's range


def identify_noise(image: Image, workers: int, kind: str | None = None) -> NoiseModel:
    """With a ``kind``, only its parameters are sought."""
    sample = representative(image)
    count = image.channels - has_clean_alpha(sample, workers, beside_impulses=True)
    impulses = [measure_impulses(volume) for volume in sample.pixels[:count]] if kind in (None, *IMPULSE_KINDS) else []
    amounts = np.zeros(image.channels)
    amounts[: len(impulses)] = [found.amount if found.amount > _LEAST_AMOUNT else 0 for found in impulses]
    if amounts.any():
        sample = fill_impulses(sample, impulses, workers)

    channels = survey_channels(sample, count, workers)
    if amounts.any():
        channels = [_beneath_impulses(*pair) for pair in zip(channels, amounts, strict=True)]
    elif kind in LAWS:
        channels[:count] = [replace(c, negligible=not c.levels) for c in channels[:count]]
    found = _describe(channels, kind if kind in (*LAWS, "unknown") else None)
    if found["kind"] == "additive" and not (amounts.any() or channels[0].coarse):
        # With one sigma for all levels, the flattest blocks of all give it more exactly.
        found["sigma"] = np.array(
            [s and dct_sigma(v, workers, 12_000) for s, v in zip(found["sigma"], sample.pixels, strict=True)]
        )
    if amounts.any() or kind in IMPULSE_KINDS:
        found = _with_impulses(found, impulses, amounts, kind)
    found |= {name: image.per_channel(value) for name, value in found.items() if isinstance(value, np.ndarray)}
    return NoiseModel(curve=curve_of([channel.points for channel in channels], image.channel_axis is not None), **found)


def _beneath_impulses(channel: ChannelNoise, amount: float) -> ChannelNoise:
    """Filled pixels hold less noise, and none of the finest, which must not pass for coarse noise."""
    if not channel.levels or amount > 0.6:
        return replace(channel, negligible=True)
    coarse = channel.coarse and amount < 0.05
    boost = channel.to_pixels if coarse else (1 - amount) ** (-0.5 if channel.coarse else -1.35)
    channel = replace(channel, coarse=coarse, correlation=channel.correlation * coarse, to_pixels=boost)
    faint = np.median(channel.points[1]) < _FAINT_BESIDE_IMPULSES * channel.span * (1 + 2 * amount)
    return replace(channel, negligible=channel.negligible or bool(faint))


def _describe(channels: list[ChannelNoise], law: str | None) -> dict[str, Any]:
    zeros = np.zeros(len(channels))
    noisy = {c: channel.levels for c, channel in enumerate(channels) if channel.levels and not channel.negligible}
    if channels[0].levels is None:
        reason = "the image is too small; it needs 8 pixels across and 256 in all"
        return {"kind": "unknown", "sigma": zeros, "confidence": 0, "evidence": {"reason": reason}}
    if not noisy:
        flat = all(not channel.levels for channel in channels)
        reason = "the image is flat" if flat else "its flattest parts hold no more than rounding and detail"
        return {"kind": "none", "sigma": zeros, "evidence": {"reason": reason}}

    fits = {name: {c: fit_law(name, levels, channels[c].span) for c, levels in noisy.items()} for name in LAWS}
    costs = {name: float(np.mean([fit.cost for fit in by_channel.values()])) for name, by_channel in fits.items()}
    one_level = all(levels.one_level for levels in noisy.values())
    kind = law or ("additive" if one_level else min(costs, key=costs.__getitem__))
    evidence: dict[str, Any] = {f"cost_of_{name}": cost for name, cost in costs.items()}
    evidence["high_frequency_fall"] = float(np.mean([channels[c].fall for c in noisy]))
    odds = {name: np.exp((min(costs.values()) - cost) / 4) for name, cost in costs.items()}
    confidence = 1.0 if law else 0.5 if one_level else odds[kind] / sum(odds.values())
    if kind != "unknown":
        evidence["fit_error"] = error = float(np.mean([fit.error for fit in fits[kind].values()]))
        if law is None and not one_level and error > _WORST_FIT:
            kind, confidence = "unknown", 1 - _WORST_FIT / error / 2
            evidence["reason"] = "the deviation is neither constant, nor a root of the mean, nor proportional to it"

    found = {name: zeros.copy() for name in ("sigma", "gain", "offset", "correlation")}
    for c in noisy:
        found["correlation"][c] = channels[c].correlation
        for name, value in _parameters(channels[c], fits[kind][c] if kind in fits else None).items():
            found[name][c] = value
    return {"kind": kind, "confidence": confidence, "evidence": evidence, **found}


def _parameters(channel: ChannelNoise, fit: Fit | None) -> dict[str, float]:
    if fit is None or channel.levels is None:
        return {"sigma": float(np.median(channel.points[1]))}
    slope, constant, unit = fit.slope * channel.to_pixels, fit.constant * channel.to_pixels, channel.levels.unit
    if fit.law == "multiplicative":
        return {"sigma": slope**0.5}
    return {"sigma": constant**0.5 * unit, "gain": slope * unit, "offset": fit.offset * unit}


def _with_impulses(found: dict[str, Any], impulses: list[Impulses], amounts: Array, kind: str | None) -> dict[str, Any]:
    extreme, random = (
        float(np.mean(shares)) for shares in zip(*((i.pepper + i.salt, i.random) for i in impulses), strict=True)
    )
    evidence = {key: value for key, value in found["evidence"].items() if key != "reason"}
    evidence |= {"share_black_or_white": extreme, "share_of_other_outliers": random, "beneath": found["kind"]}
    if found["kind"] == "multiplicative":
        found = found | {"relative_sigma": found["sigma"], "sigma": 0 * amounts}
    return found | {
        "kind": kind or ("salt_and_pepper" if extreme > random else "random_impulse"),
        "amount": amounts,
        "confidence": max(extreme, random) / (extreme + random + _LEAST_AMOUNT / 5),
        "evidence": evidence,
    }
