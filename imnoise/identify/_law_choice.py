"""One law for all channels, from what was measured of each."""

from typing import Any

import numpy as np

from .._core import Image
from .._measure import ChannelNoise
from ._curve import curve_of
from ._fit import LAWS, Fit, fit_law
from ._model import NoiseModel, model_for

_WORST_FIT = 0.25  # in log variance


def describe(image: Image, channels: list[ChannelNoise], law: str | None) -> NoiseModel:
    """With a ``law``, which may be ``"unknown"``, only its parameters are sought."""
    curve = curve_of([channel.points for channel in channels], image.channel_axis is not None)
    noisy = {c: channel.levels for c, channel in enumerate(channels) if channel.levels and not channel.negligible}
    if not noisy:
        return model_for(image, sigma=np.zeros(len(channels)), curve=curve, **_why_no_noise(channels))

    fits = {name: {c: fit_law(name, levels, channels[c].span) for c, levels in noisy.items()} for name in LAWS}
    kind, confidence, evidence = _choose(fits, law, all(levels.one_level for levels in noisy.values()))
    evidence["high_frequency_fall"] = channels[0].rolloff
    parameters = {name: np.zeros(len(channels)) for name in ("sigma", "gain", "offset", "correlation")}
    for c in noisy:
        for name, value in _parameters(channels[c], fits[kind][c] if kind in fits else None).items():
            parameters[name][c] = value
    return model_for(image, kind=kind, confidence=confidence, evidence=evidence, curve=curve, **parameters)


def _why_no_noise(channels: list[ChannelNoise]) -> dict[str, Any]:
    if channels[0].levels is None:
        reason = "the image is too small; it needs 8 pixels across and 256 in all"
        return {"kind": "unknown", "confidence": 0, "evidence": {"reason": reason}}
    flat = not any(channel.levels for channel in channels)
    reason = "the image is flat" if flat else "its flattest parts hold no more than rounding and detail"
    return {"kind": "none", "evidence": {"reason": reason}}


def _choose(fits: dict[str, dict[int, Fit]], law: str | None, one_level: bool) -> tuple[str, float, dict[str, Any]]:
    """The kind, the confidence in it, and the evidence."""
    costs = {name: float(np.mean([fit.cost for fit in by_channel.values()])) for name, by_channel in fits.items()}
    evidence: dict[str, Any] = {f"cost_of_{name}": cost for name, cost in costs.items()}
    kind = law or ("additive" if one_level else min(costs, key=costs.__getitem__))
    if kind in fits:
        evidence["fit_error"] = float(np.mean([fit.error for fit in fits[kind].values()]))
    if law or one_level:
        return kind, 1 if law else 0.5, evidence
    if evidence["fit_error"] > _WORST_FIT:
        evidence["reason"] = "the deviation is neither constant, nor a root of the mean, nor proportional to it"
        return "unknown", 1 - _WORST_FIT / evidence["fit_error"] / 2, evidence
    return kind, 1 / sum(np.exp((costs[kind] - cost) / 4) for cost in costs.values()), evidence


def _parameters(channel: ChannelNoise, fit: Fit | None) -> dict[str, float]:
    found = {"correlation": channel.correlation}
    if fit is None or channel.levels is None:
        return found | {"sigma": float(np.median(channel.points[1]))}
    slope, constant, unit = fit.slope * channel.to_pixels, fit.constant * channel.to_pixels, channel.levels.unit
    if fit.law == "multiplicative":
        return found | {"sigma": slope**0.5}
    return found | {"sigma": constant**0.5 * unit, "gain": slope * unit, "offset": fit.offset * unit}
