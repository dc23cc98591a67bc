"""Sum up the estimates of an image's channels as one noise model.

The estimator's curve says how strong the noise is. A formula takes its place only where the estimator thinks that law
likeliest and it lies close to the curve, so a wrong kind cannot change the strength by much.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core import Array, Image
from ..model import LEAST_VARIANCE, NoiseCurve, NoiseLaw, NoiseModel, model_for
from .estimate import Estimate, Field, is_large_enough
from .formulas import Formula, fit_formulas, nearest_law
from .network import FLAGS, LAWS

_KIND_OF_SPECKLE = {"gamma": "multiplicative", "nakagami": "multiplicative", "log_gamma": "additive"}
_KINDS = np.array([_KIND_OF_SPECKLE.get(law, law) for law in LAWS])
_LEAST_CHANCE_OF_NOISE = 0.4  # Below this, the estimator's strength is already so low that nothing is lost by stopping.
_FEWEST_ELECTRONS = 0.6  # Less read noise is the curve's own floor, and would pass for clipping at 0.
# These are in log deviation. Speckle's formula may lie further off, for only the logarithm suits its long tails.
_WORST_MISFIT, _WORST_MISFIT_OF_SPECKLE = 0.18, 0.3
_MISFIT_OF_NO_LAW = 0.18  # A formula that fits better than this gains on having none.
# Noise that is still white has seldom been processed. So this share of its chance of following no law goes to each of
# the two plainest laws.
_BACK_TO_PLAIN_LAWS = 0.25
_EXACT_FIT = 0.05  # No curve is measured better than this, so it is added to each misfit.
_HEAD_START = 0.015  # A slope lowers any misfit by about this much, so it is taken off that of a constant.
_SAY_OF_FIT = 4  # A kind's odds fall as this power of its misfit.
_MISFIT_OF_EVEN_NOISE = 0.07  # A curve that lies this near to a constant is level.
_LEAST_COLOURING = 0.2  # This is the least deviation of a spectrum's logarithms that an engine gains by knowing.
_LEAST_CHANCE_OF_DECIBELS = 0.5
# A camera's noise has blotches that are wider than its spectrum shows, and the engines were trained to expect a
# measured spectrum to allow for them. So it is raised by the first factor, or by the second if the noise is additive,
# as a camera's seldom is.
_SPECTRUM_MARGINS = 1.9, 1.4
_SURE_OF_NOISE = 0.8, 1  # The margin comes in as the chance of noise rises between these.
_SKY, _STARS = 1.5, 10  # These are distances from the commonest level, in deviations.
_MOST_DETAIL_OF_STARS = 2.8  # Their detail may raise the deviation by this factor.
_LEAST_SKY, _SURE_OF_KIND = 0.75, 0.95  # With this share of sky, any kind but additive needs this chance.
_RICIAN_COST = 10  # Taking off a floor that is not there loses about this many times as much as leaving a true one.
_ONE_LOOK = {"gamma": 1, "nakagami": math.sqrt(4 / math.pi - 1)}  # No speckle is stronger, so the rest is texture.


def probabilities(logits: Sequence[Array]) -> Array:
    """Average the verdicts on channels or frames. They see one scene, so they are not added up as independent."""
    mean = np.mean(logits, axis=0)
    return np.exp(mean - np.logaddexp.reduce(mean))


def likeliest_law(estimates: Sequence[Estimate], kind: str) -> str:
    chances = probabilities([estimate.field.laws for estimate in estimates])
    if kind == "additive":  # Decibels must be likelier than all the rest, for a camera's noise may be skewed too.
        return "log_gamma" if chances[LAWS.index("log_gamma")] > _LEAST_CHANCE_OF_DECIBELS else kind
    return LAWS[int(np.argmax(np.where(kind == _KINDS, chances, -1)))]


def curve_of(estimates: Sequence[Estimate | None], has_channels: bool) -> NoiseCurve:
    mean = tuple(tuple(estimate.levels.tolist()) if estimate else () for estimate in estimates)
    sigma = tuple(tuple(estimate.deviations.tolist()) if estimate else () for estimate in estimates)
    return NoiseCurve(mean, sigma) if has_channels else NoiseCurve(mean[0], sigma[0])


def describe(
    image: Image, estimates: Sequence[Estimate | None], kind: str | None, series: Sequence[Estimate] = ()
) -> NoiseModel:
    """Return the model. With a ``kind``, only its parameters are sought. A ``series`` decides together."""
    curve = curve_of(estimates, image.channel_axis is not None)
    noisy = {
        c: estimate
        for c, estimate in enumerate(estimates)
        if estimate and (kind or estimate.chance_of_noise > _LEAST_CHANCE_OF_NOISE)
    }
    if noisy and _are_colours(estimates[:3]):
        # A colour that is next to clean still guides the others, so it is kept with the little noise that it has.
        noisy |= {c: estimate for c, estimate in enumerate(estimates[:3]) if estimate}
    if not noisy:
        return model_for(image, sigma=np.zeros(len(estimates)), curve=curve, **_why_no_noise(image, estimates))
    deciding = series or list(noisy.values())
    fields = [estimate.field for estimate in deciding]
    flags = dict(zip(FLAGS, np.mean([field.flags for field in fields], axis=0) > 0, strict=True))
    flags["correlated"] = _is_correlated(fields)
    formulas = {
        c: fit_formulas(estimate.levels, estimate.deviations, estimate.weights) for c, estimate in noisy.items()
    }
    kind, confidence, evidence = _choose_kind(deciding, list(formulas.values()), kind, flags["correlated"])
    law, chance_of_noise = likeliest_law(deciding, kind), max(estimate.chance_of_noise for estimate in noisy.values())

    follows_curve = kind == "unknown" or (flags["correlated"] and kind in ("additive", "poisson"))
    parameters = {name: np.zeros(len(estimates)) for name in ("sigma", "gain", "offset")}
    for c, estimate in noisy.items():
        for name, value in _parameters(kind, law, formulas[c], estimate, follows_curve).items():
            parameters[name][c] = value

    by_place = _mean_map(fields)
    if kind == "rician" and len(fields) == 1 and (sigmas := fields[0].rician_sigmas) is not None:
        by_place = sigmas / parameters["sigma"].max()

    distinct = {id(estimate): estimate for estimate in noisy.values()}  # Equal channels have one estimate.
    are_colours = _are_colours(list(distinct.values()))
    is_shared = are_colours and (flags["shared_by_channels"] or flags["correlated"]) and list(noisy) == [0, 1, 2]
    full_margin = _SPECTRUM_MARGINS[kind == "additive"] if follows_curve and are_colours else 1
    margin = np.interp(chance_of_noise, _SURE_OF_NOISE, (1, full_margin))
    return model_for(
        image,
        kind=kind,
        distribution=law if law in _KIND_OF_SPECKLE else "gaussian" if kind == "multiplicative" else None,
        spectrum=margin * _mean_spectrum(fields, are_colours) if flags["correlated"] else None,
        covariance=np.mean([field.covariance for field in fields], axis=0) if is_shared else None,
        map=by_place,
        mix_channels=bool(are_colours or len(distinct) == 1),
        confidence=confidence * chance_of_noise,
        evidence=evidence | {"chance_of_none": 1 - chance_of_noise},
        curve=curve,
        **parameters,
    )


def _are_colours(estimates: Sequence[Estimate | None]) -> bool:
    """Return whether these are three different channels that were seen together, and show one scene."""
    fields = [estimate.field for estimate in dict.fromkeys(estimates) if estimate]
    return len(fields) == 3 and len(set(fields)) == 1 and fields[0].flags[FLAGS.index("unrelated_channels")] <= 0


def _why_no_noise(image: Image, estimates: Sequence[Estimate | None]) -> dict[str, Any]:
    if not is_large_enough(image):
        reason = "the image is too small; it needs 4 pixels across and 256 in all"
        return {"kind": "unknown", "confidence": 0, "evidence": {"reason": reason}}
    if not any(estimates):
        return {"kind": "none", "evidence": {"reason": "the image is flat"}}
    reason = "its flattest parts hold no more than rounding and detail"
    confidence = 1 - max(estimate.chance_of_noise for estimate in estimates if estimate)
    return {"kind": "none", "confidence": confidence, "evidence": {"reason": reason}}


def _choose_kind(
    deciding: Sequence[Estimate], formulas: list[dict[str, Formula]], given: str | None, is_correlated: bool
) -> tuple[str, float, dict[str, Any]]:
    """Return the kind with the least expected loss, the confidence in it, and the evidence."""
    by_law = probabilities([estimate.field.laws for estimate in deciding])
    chances = {str(kind): min(float(by_law[kind == _KINDS].sum()), 1) for kind in dict.fromkeys(_KINDS)}
    misfits = {name: float(np.mean([by_kind[name].misfit for by_kind in formulas])) for name in formulas[0]}
    unweighed, chances = chances, _weighed_by_fit(chances, misfits, is_correlated)
    evidence: dict[str, Any] = {f"chance_of_{kind}": chance for kind, chance in chances.items()}
    worth = chances | {"rician": chances["rician"] / _RICIAN_COST if min(e.levels[0] for e in deciding) > 0 else 0}
    kind = given or max(worth, key=worth.__getitem__)
    # A slope that only a few stars show is mostly their own detail, and would blur them.
    has_no_slope = not given and unweighed[kind] < _SURE_OF_KIND and all(map(_is_a_sky_with_stars, deciding))
    if has_no_slope:
        kind = "additive"
    # The estimator has seen the curve too, so the weighed chance counts the fit twice.
    confidence = (chances[kind] + 2 * unweighed[kind]) / 3
    if kind in formulas[0]:
        evidence["fit_error"] = misfits[kind]
    if not given and kind != "rician" and not has_no_slope:
        is_speckle = likeliest_law(deciding, kind) in _KIND_OF_SPECKLE
        if evidence.get("fit_error", math.inf) > (_WORST_MISFIT_OF_SPECKLE if is_speckle else _WORST_MISFIT):
            # Correlated noise follows its curve under these two names as well, so they only serve to describe it.
            nearest = nearest_law(formulas[len(formulas) // 2])
            kind = nearest if is_correlated and nearest in ("additive", "poisson") else "unknown"
    if kind == "unknown":
        evidence["reason"] = "the deviation is neither constant, nor a root of the mean, nor proportional to it"
    return kind, confidence, evidence


def _is_a_sky_with_stars(estimate: Estimate) -> bool:
    """Return whether most of the picture has one level, and a little lies far from it and is not much noisier."""
    commonest = estimate.weights.argmax()
    distances = np.abs(estimate.levels - estimate.levels[commonest]) / estimate.deviations[commonest]
    stars = estimate.deviations[distances > _STARS] / estimate.deviations[commonest]
    is_mostly_sky = np.average(distances < _SKY, weights=estimate.weights) > _LEAST_SKY
    return bool(is_mostly_sky and len(stars) and np.median(stars) < _MOST_DETAIL_OF_STARS)


def _weighed_by_fit(chances: dict[str, float], misfits: dict[str, float], is_correlated: bool) -> dict[str, float]:
    """Raise the chance of each kind whose formula lies close to the curve, and lower that of the others."""
    level = max(misfits["additive"] - _HEAD_START, 0)
    misfits = misfits | {"additive": level, "rician": level, "unknown": _MISFIT_OF_NO_LAW}
    moved = 0 if is_correlated else _BACK_TO_PLAIN_LAWS * chances["unknown"]
    moves = {"additive": moved, "poisson": moved, "unknown": -2 * moved}
    odds = {
        kind: (chance + moves.get(kind, 0)) * (misfits[kind] + _EXACT_FIT) ** -_SAY_OF_FIT
        for kind, chance in chances.items()
    }
    return {kind: value / sum(odds.values()) for kind, value in odds.items()}


def _parameters(
    kind: str, law: str, formulas: dict[str, Formula], estimate: Estimate, follows_curve: bool
) -> dict[str, float]:
    constant, slope, offset, _ = formulas.get(kind, formulas["additive"])
    if kind == "multiplicative":
        return {"sigma": min(slope**0.5, _ONE_LOOK.get(law, math.inf))}
    sigma, gain = constant**0.5, slope
    if sigma < _FEWEST_ELECTRONS * gain:
        light = float(np.average(estimate.levels, weights=estimate.weights)) - offset
        sigma, gain = 0, gain + constant / max(light, gain)
    if kind == "rician" or follows_curve:
        # The law's deviations are brought to the curve's. A formula that only scales the curve does so by this median.
        for _ in range(3):
            shape = NoiseLaw(sigma, gain, offset=offset, distribution="rician" if kind == "rician" else "gaussian")
            ratio = float(np.median(shape.deviation(estimate.levels) / estimate.deviations))
            sigma, gain = sigma / ratio, gain / ratio**2
    return {"sigma": sigma, "gain": gain, "offset": offset}


def _mean_spectrum(fields: Sequence[Field], are_colours: bool) -> Array:
    """Return one for each opponent component of colours. Otherwise return one, which is mostly that of brightness."""
    spectra = np.mean([field.spectrum for field in fields], axis=0)
    if not are_colours:
        spectra = spectra[:1]
    return np.maximum(spectra, LEAST_VARIANCE)


def _mean_map(fields: Sequence[Field]) -> Array | None:
    """Return the root mean square of the maps, if most have one."""
    maps = [field.map for field in fields if field.map is not None]
    return np.sqrt(np.mean(np.square(maps), axis=0)) if 2 * len(maps) > len(fields) else None


def _is_correlated(fields: Sequence[Field]) -> bool:
    """Return whether the estimator thinks so, and its spectrum departs from white by enough to matter."""
    spectra = np.mean([field.spectrum for field in fields], axis=0)
    verdict = np.mean([field.flags[FLAGS.index("correlated")] for field in fields])
    return bool(verdict > 0 and np.log(spectra).std(axis=(1, 2)).max() > _LEAST_COLOURING)


def _is_white_and_even(estimate: Estimate) -> bool:
    misfit = fit_formulas(estimate.levels, estimate.deviations, estimate.weights)["additive"].misfit
    return misfit < _MISFIT_OF_EVEN_NOISE and estimate.field.map is None and not _is_correlated([estimate.field])


def noise_powers(estimates: Sequence[Estimate | None], emphasis: int) -> Array:
    """Return each channel's variance, averaged over brightness, place and frequency with weights of its own power.

    It is 0 where the noise is white and even.
    """

    def averaged(variances: Array, shares: Array | float = 1) -> float:
        return float(np.average(variances, weights=shares * (variances / variances.max()) ** emphasis))

    powers = np.zeros(len(estimates))
    for c, estimate in enumerate(estimates):
        if estimate and estimate.chance_of_noise > _LEAST_CHANCE_OF_NOISE and not _is_white_and_even(estimate):
            powers[c] = averaged(estimate.deviations**2, estimate.weights)
            if estimate.field.map is not None:
                powers[c] *= averaged(estimate.field.map**2)
            if _is_correlated([estimate.field]):
                powers[c] *= averaged(estimate.field.spectrum[0])
    return powers
