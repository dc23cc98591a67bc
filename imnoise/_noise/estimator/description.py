"""One model for all channels, from the estimate of each."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core import Array, Image, min_max
from ..model import NoiseCurve, NoiseLaw, NoiseModel, model_for
from .estimate import Estimate, is_large_enough
from .features import NODES
from .formulas import Formula, fit_formulas, nearest_law
from .network import FLAGS, LAWS, SPECTRUM_FLOOR

_KIND_OF_LAW = {"gamma": "multiplicative", "nakagami": "multiplicative", "log_gamma": "additive"}
_KINDS = np.array([_KIND_OF_LAW.get(law, law) for law in LAWS])
_HEDGE = 0.4, 0.75  # chances of any noise between which the strength rises from nothing to all, with no cliff
_LEVEL = 0.025  # a curve so flat shows no slope, and one that was guessed would blur whatever is brighter
_FEWEST_ELECTRONS = 0.2  # of read noise; the curve's own floor gives half that, and it would pass for clipping at 0
_WORST_MISFIT = 0.18  # in log deviation; a formula that is further from the curve is not used, however likely
_NEAR_ZERO = 0.1  # sigmas: one pixel of air in 200 is darker
_WORTH_OF_RICIAN = 0.04  # taking off a floor that is not there costs many decibels, and leaving one harms nothing
_ONE_LOOK = {"gamma": 1, "nakagami": math.sqrt(4 / math.pi - 1)}  # no speckle is stronger; the rest is texture
_OVERRATED = 2
_NARROW = 0.02
_MAP_SIDE = 16
_LEAST_VARIANCE = 1e-3  # of a coefficient, over the pixels'


def odds_of(logits: Sequence[Array]) -> Array:
    """Channels see one scene, so their verdicts are averaged, and not added up as if they were independent."""
    mean = np.mean(logits, axis=0)
    return np.exp(mean - np.logaddexp.reduce(mean))


def likeliest_law(estimates: Sequence[Estimate], kind: str) -> str:
    odds = odds_of([estimate.answer.laws for estimate in estimates]) + 1e-300
    return LAWS[int(np.argmax(np.where(kind == _KINDS, odds, 0)))]


def describe(
    image: Image, estimates: Sequence[Estimate | None], kind: str | None, series: Sequence[Estimate] = ()
) -> NoiseModel:
    """With a ``kind``, only its parameters are sought. The estimates of a ``series`` decide together."""
    curve = curve_of(estimates, image.channel_axis is not None)
    is_colour = len({id(estimate) for estimate in estimates if estimate}) == 3
    strengths = {
        c: 1.0 if kind else _strength(estimates if is_colour else [estimate])
        for c, estimate in enumerate(estimates)
        if estimate
    }
    noisy = {c: estimate for c, estimate in enumerate(estimates) if estimate and strengths[c]}
    if not noisy:
        return model_for(image, sigma=np.zeros(len(estimates)), curve=curve, **_why_no_noise(image, estimates))

    deciding = series or list(noisy.values())
    formulas = {
        c: fit_formulas(estimate.levels, estimate.deviations, estimate.weights) for c, estimate in noisy.items()
    }
    kind, confidence, evidence = _choose(deciding, list(formulas.values()), kind, min_max(image.pixels)[0])
    law = likeliest_law(deciding, kind)
    flags = dict(zip(FLAGS, np.mean([estimate.answer.flags for estimate in deciding], axis=0) > 0, strict=True))
    mix_channels = len({id(estimate) for estimate in noisy.values()}) == 1 or (
        is_colour and not flags["unrelated_channels"]
    )
    spectrum, factor = _spectrum(deciding, is_colour, mix_channels) if flags["correlated"] else (None, 1.0)
    has_map = flags["varies_by_place"] and all(estimate.has_places for estimate in deciding)

    parameters = {name: np.zeros(len(estimates)) for name in ("sigma", "gain", "offset")}
    by_curve = kind == "unknown" or (spectrum is not None and kind in ("additive", "poisson"))
    for c, estimate in noisy.items():
        scale = strengths[c] * (factor if by_curve else 1)
        for name, value in _parameters(kind, law, formulas[c], estimate, scale, by_curve).items():
            parameters[name][c] = value
    return model_for(
        image,
        kind=kind,
        distribution=law if law in _KIND_OF_LAW else "gaussian" if kind == "multiplicative" else None,
        spectrum=spectrum,
        map=_map(deciding) if has_map else None,
        mix_channels=bool(mix_channels),
        confidence=confidence,
        evidence=evidence,
        curve=curve,
        **parameters,
    )


def _chance_of_noise(estimates: Sequence[Estimate | None]) -> float:
    return 1 - float(odds_of([estimate.answer.laws for estimate in estimates if estimate])[LAWS.index("none")])


def _strength(estimates: Sequence[Estimate | None]) -> float:
    return float(np.interp(_chance_of_noise(estimates), _HEDGE, (0, 1)))


def _why_no_noise(image: Image, estimates: Sequence[Estimate | None]) -> dict[str, Any]:
    if not is_large_enough(image):
        reason = "the image is too small; it needs 8 pixels across and 256 in all"
        return {"kind": "unknown", "confidence": 0, "evidence": {"reason": reason}}
    if not any(estimates):
        return {"kind": "none", "evidence": {"reason": "the image is flat"}}
    reason = "its flattest parts hold no more than rounding and detail"
    return {"kind": "none", "confidence": 1 - _chance_of_noise(estimates), "evidence": {"reason": reason}}


def _choose(
    deciding: Sequence[Estimate], formulas: list[dict[str, Formula]], given: str | None, least: float
) -> tuple[str, float, dict[str, Any]]:
    """The kind, the confidence in it, and the evidence."""
    odds = odds_of([estimate.answer.laws for estimate in deciding])
    chances = {str(kind): min(float(odds[kind == _KINDS].sum()), 1) for kind in dict.fromkeys(_KINDS)}
    evidence: dict[str, Any] = {f"chance_of_{kind}": chance for kind, chance in chances.items()}
    reaches_zero = 0 <= least <= _NEAR_ZERO * formulas[0]["additive"].constant ** 0.5
    worth = chances | {"none": -1, "rician": chances["rician"] * _WORTH_OF_RICIAN if reaches_zero else -1}
    kind = given or max(worth, key=worth.__getitem__)
    if kind in formulas[0]:
        evidence["fit_error"] = float(np.mean([fits[kind].misfit for fits in formulas]))
        # The logarithm is the only map that suits speckle, whatever else its curve shows.
        if not given and likeliest_law(deciding, kind) not in _KIND_OF_LAW:
            if evidence["fit_error"] > _WORST_MISFIT:
                kind = nearest_law(formulas[len(formulas) // 2]) if kind != "additive" else "unknown"
            elif max(fits["additive"].misfit for fits in formulas) < _LEVEL:
                kind = "additive"
    if not given and kind in ("poisson", "multiplicative") and all(map(_is_on_a_pedestal, deciding)):
        kind = "additive"
    if not given and kind == "multiplicative" and all(map(_overrates_highlights, deciding[: len(formulas)], formulas)):
        kind = "unknown"
    if kind == "unknown":
        evidence["reason"] = "the deviation is neither constant, nor a root of the mean, nor proportional to it"
    return kind, chances[kind], evidence


def _overrates_highlights(estimate: Estimate, formulas: dict[str, Formula]) -> bool:
    """A dark ground fits any law, and the few bright things on it would be blurred by the steepest."""
    return bool(formulas["multiplicative"].slope ** 0.5 * estimate.levels[-1] > _OVERRATED * estimate.deviations[-1])


def _is_on_a_pedestal(estimate: Estimate) -> bool:
    """So far from 0, for its range and its noise, that all laws agree."""
    return bool(np.ptp(estimate.levels) + estimate.deviations.max() < _NARROW * np.abs(estimate.levels).min())


def _parameters(
    kind: str, law: str, formulas: dict[str, Formula], estimate: Estimate, scale: float, by_curve: bool
) -> dict[str, float]:
    constant, slope, offset, _ = formulas.get(kind, formulas["additive"])
    if kind == "multiplicative":
        return {"sigma": min(scale * slope**0.5, _ONE_LOOK.get(law, math.inf))}
    sigma, gain = constant**0.5 * scale, slope * scale**2
    if sigma <= _FEWEST_ELECTRONS * gain:
        sigma = 0.0
    if by_curve:  # the formula then only scales the curve, by this median
        for _ in range(3):
            ratios = NoiseLaw(sigma, gain, offset=offset).formula(estimate.levels) / estimate.deviations
            unit = float(np.median(ratios)) / scale
            sigma, gain = sigma / unit, gain / unit**2
    return {"sigma": sigma, "gain": gain, "offset": offset}


def _spectrum(deciding: Sequence[Estimate], is_colour: bool, mix_channels: bool) -> tuple[Array, float]:
    """With a mean of 1, and the factor on the deviation that this took out of it."""
    logs = np.mean([estimate.answer.spectrum[: 3 if is_colour else 1] for estimate in deciding], axis=0)
    variances = np.maximum(np.exp(2 * logs) - SPECTRUM_FLOOR, _LEAST_VARIANCE)
    variances = variances if mix_channels else variances.mean(axis=0, keepdims=True)
    return variances / variances.mean(), float(variances.mean()) ** 0.5


def _map(deciding: Sequence[Estimate]) -> Array:
    """The nodes lie on the image's borders, and a map's cells within them."""
    from scipy.interpolate import CubicSpline

    weights = CubicSpline(np.linspace(0, 1, NODES), np.eye(NODES))((np.arange(_MAP_SIDE) + 0.5) / _MAP_SIDE)
    return np.exp(weights @ np.mean([estimate.answer.map for estimate in deciding], axis=0) @ weights.T)


def curve_of(estimates: Sequence[Estimate | None], has_channels: bool) -> NoiseCurve:
    mean, sigma = (
        tuple(tuple(getattr(estimate, name).tolist()) if estimate else () for estimate in estimates)
        for name in ("levels", "deviations")
    )
    return NoiseCurve(mean, sigma) if has_channels else NoiseCurve(mean[0], sigma[0])


def noise_powers(estimates: Sequence[Estimate | None], emphasis: bool) -> Array:
    """Return each channel's variance, averaged over brightness, place and frequency with weights of its own power."""

    def averaged(variances: Array, shares: Array | float = 1) -> float:
        weights = variances if emphasis else np.ones_like(variances)
        return float(np.average(variances, weights=shares * weights))

    powers = np.zeros(len(estimates))
    for c, estimate in enumerate(estimates):
        if estimate and _strength([estimate]) == 1:
            powers[c] = averaged(estimate.deviations**2, estimate.weights)
            flags = dict(zip(FLAGS, estimate.answer.flags > 0, strict=True))
            if flags["varies_by_place"]:
                powers[c] *= averaged(_map([estimate]) ** 2)
            if flags["correlated"]:
                spectrum, factor = _spectrum([estimate], is_colour=False, mix_channels=True)
                powers[c] *= factor**2 * averaged(spectrum)
    return powers
