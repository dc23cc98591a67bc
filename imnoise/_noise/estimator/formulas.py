"""The formulas of variance against brightness that lie nearest to a measured curve."""

from typing import NamedTuple

import numpy as np

from ..._core import Array

_SHARES = np.geomspace(0.003, 30, 60)  # constants that are tried, over the rest of the variance at a middle level
_PRICE = 0.02  # in log deviation: what a constant or an offset must gain to be worth having
_PRICE_OF_A_SLOPE = 0.04
_WORST_MISFIT = 0.13  # a sigma that is so far off costs about a tenth of a decibel


class Formula(NamedTuple):
    """variance = constant + slope * (level - offset) ** power. The power is 1 for photons, 2 for a multiplier."""

    constant: float
    slope: float
    offset: float
    misfit: float  # the root mean square error in log deviation


def fit_formulas(levels: Array, deviations: Array, weights: Array) -> dict[str, Formula]:
    weights, logs = weights / weights.sum(), np.log(deviations)
    middle = max(float(weights @ np.abs(levels)), float(deviations.min()) * 1e-3)

    def best(power: int, constants: Array, offsets: Array) -> Formula:
        shapes = constants[:, None] + np.maximum(levels - offsets[:, None], 1e-4 * middle) ** power
        errors = logs - np.log(shapes) / 2
        scales = errors @ weights
        misfits = np.sqrt((errors - scales[:, None]) ** 2 @ weights)
        i = int(np.argmin(misfits + _PRICE * ((constants > 0) | (offsets != 0))))
        slope = float(np.exp(2 * scales[i]))
        return Formula(slope * float(constants[i]), slope, float(offsets[i]), float(misfits[i]))

    shares, zeros = np.append(0, _SHARES), np.zeros(1 + len(_SHARES))
    pedestals = levels.min() - _SHARES * (float(weights @ levels) - levels.min() + 1e-3 * deviations.min())
    pedestals = pedestals[(pedestals > 0) | (levels.min() < 0)]
    level = best(0, zeros[:1], zeros[:1])
    return {
        "additive": level._replace(constant=level.slope, slope=0),
        "poisson": best(1, np.append(shares * middle, 0 * pedestals), np.append(zeros, pedestals)),
        "multiplicative": best(2, shares[shares < 0.1] * middle**2, zeros[shares < 0.1]),
    }


def nearest_law(formulas: dict[str, Formula]) -> str:
    """The simplest that fits, or "unknown"."""
    name = min(formulas, key=lambda name: formulas[name].misfit + _PRICE_OF_A_SLOPE * (name != "additive"))
    return name if formulas[name].misfit < _WORST_MISFIT else "unknown"
