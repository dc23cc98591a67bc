"""Fit formulas of variance against brightness to a measured curve."""

from typing import NamedTuple

import numpy as np

from ..._core import Array

_SHARES = np.geomspace(0.003, 30, 60)  # the constants to try, relative to the rest of the variance at a middle level
_DARK_MARGIN = 3  # A level may lie so many deviations below the offset.
_ROUNDS = 3  # of reweighting
# The rest are in log deviation.
_CAUCHY_WIDTH = 0.15  # A level that lies further off holds only texture, or is clipped, and has little say.
_TERM_PENALTY = 0.012  # A constant or an offset must lower the misfit by this much to be kept.
_SLOPE_PENALTY = 0.03  # A slope must lower it by this much.
_WORST_MISFIT = 0.11  # A sigma that is this far off costs about a tenth of a decibel.


class Formula(NamedTuple):
    """The fit ``variance = constant + slope * (level - offset) ** power``.

    The power is 1 for photons, and 2 for a multiplier.
    """

    constant: float
    slope: float
    offset: float
    misfit: float  # the root mean square error in log deviation, in which large errors count for less


def fit_formulas(levels: Array, deviations: Array, weights: Array) -> dict[str, Formula]:
    """Return the best additive, Poisson and multiplicative formula for a curve, by a search over a grid."""
    weights, logs = weights / weights.sum(), np.log(deviations)
    middle = max(float(weights @ np.abs(levels)), float(deviations.min()) * 1e-3)

    def best(power: int, constants: Array, offsets: Array) -> Formula:
        shapes = constants[:, None] + np.maximum(levels - offsets[:, None], 1e-4 * middle) ** power
        errors = logs - np.log(shapes) / 2
        scales = errors @ weights
        for _ in range(_ROUNDS):
            trust = weights / (1 + ((errors - scales[:, None]) / _CAUCHY_WIDTH) ** 2)
            scales = (trust * errors).sum(axis=1) / trust.sum(axis=1)
        misfits = _CAUCHY_WIDTH * np.sqrt(np.log1p(((errors - scales[:, None]) / _CAUCHY_WIDTH) ** 2) @ weights)
        # Light cannot lie further below the offset than noise takes it.
        misfits += np.where((offsets > np.min(levels + _DARK_MARGIN * deviations)) & (power > 0), 1, 0)
        penalties = np.where((constants > 0) | (offsets != 0), _TERM_PENALTY, 0)
        i = int(np.argmin(misfits + penalties))
        slope = float(np.exp(2 * scales[i]))
        return Formula(slope * float(constants[i]), slope, float(offsets[i]), float(misfits[i]))

    is_below_zero = levels.min() < -deviations.min() / 2
    shares, zeros = np.append(0, _SHARES), np.zeros(1 + len(_SHARES))
    pedestals = levels.min() - _SHARES * (float(weights @ levels) - levels.min() + 1e-3 * deviations.min())
    pedestals = pedestals[(pedestals > 0) | is_below_zero]
    flat = best(0, zeros[:1], zeros[:1])
    return {
        "additive": flat._replace(constant=flat.slope, slope=0),
        "poisson": best(1, np.append(shares * middle, np.zeros_like(pedestals)), np.append(zeros, pedestals)),
        "multiplicative": best(2, shares[shares < 0.1] * middle**2, zeros[shares < 0.1]),
    }


def nearest_law(formulas: dict[str, Formula]) -> str:
    """Return the name of the simplest formula that fits, or "unknown"."""
    name = min(formulas, key=lambda name: formulas[name].misfit + (0 if name == "additive" else _SLOPE_PENALTY))
    return name if formulas[name].misfit < _WORST_MISFIT else "unknown"
