"""Choose the kind of noise from the estimator's chances and from how well each kind's formula fits the curve."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core import Array
from .estimate import Estimate
from .formulas import Formula, nearest_law
from .network import LAWS

KIND_OF_SPECKLE = {"gamma": "multiplicative", "nakagami": "multiplicative", "log_gamma": "additive"}
_KINDS = np.array([KIND_OF_SPECKLE.get(law, law) for law in LAWS])
# These are in log deviation. Speckle's formula may lie further off, for only the logarithm suits its long tails.
_WORST_MISFIT, _WORST_MISFIT_OF_SPECKLE = 0.18, 0.3
_MISFIT_OF_NO_LAW = 0.18  # A formula that fits better than this gains on having none.
# Noise that is still white has seldom been processed. So this share of its chance of following no law goes to each of
# the two plainest laws.
_BACK_TO_PLAIN_LAWS = 0.25
_EXACT_FIT = 0.05  # No curve is measured better than this, so it is added to each misfit.
_HEAD_START = 0.015  # A slope lowers any misfit by about this much, so it is taken off that of a constant.
_SAY_OF_FIT = 4  # A kind's odds fall as this power of its misfit.
_LEAST_CHANCE_OF_DECIBELS = 0.5
_SKY, _STARS = 1.5, 10  # These are distances from the commonest level, in deviations.
# Their detail may raise the deviation by this factor. Sharp stars raise it by more, and then pass for multiplicative.
_MOST_DETAIL_OF_STARS = 2.8
_LEAST_SKY, _SURE_OF_KIND = 0.75, 0.95  # With this share of sky, any kind but additive needs this chance.
_FAR_FROM_ZERO = 1000  # At this many times its range from 0, a picture has an offset that says nothing of its light.
_RICIAN_COST = 10  # Taking off a floor that is not there loses about this many times as much as leaving a true one.


def probabilities(logits: Sequence[Array]) -> Array:
    """Average the verdicts on channels or frames. They see one scene, so they are not added up as independent."""
    mean = np.mean(logits, axis=0)
    return np.exp(mean - np.logaddexp.reduce(mean))


def likeliest_law(estimates: Sequence[Estimate], kind: str) -> str:
    chances = probabilities([estimate.field.laws for estimate in estimates])
    if kind == "additive":  # Decibels must be likelier than all the rest, for a camera's noise may be skewed too.
        return "log_gamma" if chances[LAWS.index("log_gamma")] > _LEAST_CHANCE_OF_DECIBELS else kind
    return LAWS[int(np.argmax(np.where(kind == _KINDS, chances, -1)))]


def choose_kind(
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
    is_plain_multiplier = likeliest_law(deciding, kind) == "multiplicative"
    most_rise = math.inf if is_plain_multiplier else _MOST_DETAIL_OF_STARS
    is_starry = all(_rise_at_stars(estimate) < most_rise for estimate in deciding)
    has_no_slope = not given and is_starry and (is_plain_multiplier or unweighed[kind] < _SURE_OF_KIND)
    if has_no_slope or (not given and all(map(_is_far_from_zero, deciding))):
        kind = "additive"
    # The estimator has seen the curve too, so the weighed chance counts the fit twice.
    confidence = (chances[kind] + 2 * unweighed[kind]) / 3
    if kind in formulas[0]:
        evidence["fit_error"] = misfits[kind]
    if not given and kind != "rician" and not has_no_slope:
        is_speckle = likeliest_law(deciding, kind) in KIND_OF_SPECKLE
        if evidence.get("fit_error", math.inf) > (_WORST_MISFIT_OF_SPECKLE if is_speckle else _WORST_MISFIT):
            # Correlated noise follows its curve under these two names as well, so they only serve to describe it.
            nearest = nearest_law(formulas[len(formulas) // 2])
            kind = nearest if is_correlated and nearest in ("additive", "poisson") else "unknown"
    if kind == "unknown":
        evidence["reason"] = "the deviation is neither constant, nor a root of the mean, nor proportional to it"
    return kind, confidence, evidence


def _rise_at_stars(estimate: Estimate) -> float:
    """Return how much noisier the stars are than the sky. It is inf for a picture that is no starry sky."""
    commonest = estimate.weights.argmax()
    distances = np.abs(estimate.levels - estimate.levels[commonest]) / estimate.deviations[commonest]
    stars = estimate.deviations[distances > _STARS] / estimate.deviations[commonest]
    is_mostly_sky = np.average(distances < _SKY, weights=estimate.weights) > _LEAST_SKY
    return float(np.median(stars)) if is_mostly_sky and len(stars) else math.inf


def _is_far_from_zero(estimate: Estimate) -> bool:
    return bool(np.abs(estimate.levels).min() > _FAR_FROM_ZERO * (np.ptp(estimate.levels) + estimate.deviations.max()))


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
