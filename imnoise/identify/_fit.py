"""Which law of variance against mean the measured levels follow."""

import math
from dataclasses import dataclass

import numpy as np

from .._core import Array
from .._measure import FEW_LEVELS, Levels, unclip

LAWS = ("additive", "poisson", "multiplicative")
_MISFIT = 0.05  # how far, in log variance, a true law may be off at any level
_OWN_GRAIN = 0.009  # of the scene's range
# The constant parts that are tried, relative to the rest of the variance at a middle level.
_CONSTANTS = np.array([0, 0.01, 0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.45, 0.7, 1, 1.5, 2.2, 3.3, 5])


@dataclass(frozen=True)
class Fit:
    """variance = slope * (mean - offset) ** power + constant, in the units of the levels."""

    law: str
    slope: float
    constant: float
    offset: float
    cost: float
    error: float  # the typical residual in log variance, discounted where the noise is faint


def fit_law(law: str, levels: Levels, span: float) -> Fit:
    # Photon counts and speckle reach zero by nature, not by clipping.
    limits = levels.limits if law == "additive" else (-math.inf, levels.limits[1])
    mean, variance = unclip(levels.mean, levels.variance, limits)
    # A photograph's own grain follows no law, and counts for more the fainter the noise.
    grain = np.minimum((_OWN_GRAIN * span / levels.unit) ** 2 / variance, 0.4)
    clipping = np.log(variance / levels.variance) / 2
    saturation = 0.15 * levels.saturated * (law != "additive")
    standard_error = np.sqrt(_MISFIT**2 + levels.standard_error**2 + clipping**2 + saturation**2 + grain**2)

    if law == "additive":
        zeros_are_counts = levels.level_count < FEW_LEVELS and math.isfinite(limits[0])
        shapes, constants, offsets = np.ones((1, len(mean))), np.ones(1), np.zeros(1)
        penalties = np.array([10.0 * zeros_are_counts])
    else:
        shapes, constants, offsets, penalties = _candidates(law, mean)
        # That grain often grows with the signal, which should not decide the law of noise hardly stronger than it.
        penalties += 70 * float(np.median(np.minimum(grain, (2.2 * levels.step) ** 2 / variance)))
    scales, costs, errors = _best_scale(variance, shapes, standard_error)
    best = int(np.argmin(costs + penalties))
    return Fit(
        law,
        slope=float(scales[best]) * (law != "additive"),
        constant=float(scales[best] * constants[best]),
        offset=float(offsets[best]),
        cost=float(costs[best] + penalties[best]),
        error=float(errors[best] / (1 + 8 * grain.mean())),
    )


def _candidates(law: str, mean: Array) -> tuple[Array, Array, Array, Array]:
    """The shapes of a rising law, and the constant, offset and penalty of each. Constants and offsets cost a little."""
    power, middle = LAWS.index(law), max(float(np.mean(mean)), 1e-9 * float(np.abs(mean).max())) or 1e-9
    constants, offsets = _CONSTANTS * middle**power, np.zeros(len(_CONSTANTS))
    penalties = 6 * power * _CONSTANTS + 3 * np.minimum(_CONSTANTS / 0.1, 1)
    if law == "poisson" and mean.min() > 0:
        more = mean.min() - np.geomspace(0.01, 3, 24) * (np.ptp(mean) or middle)
        more = more[more > 0]
        constants, offsets = np.append(constants, 0 * more), np.append(offsets, more)
        penalties = np.append(penalties, np.full(len(more), 9))
    shapes = np.maximum(mean - offsets[:, None], 1e-6 * middle) ** power + constants[:, None]
    return shapes, constants, offsets, penalties


def _best_scale(variance: Array, shapes: Array, standard_error: Array) -> tuple[Array, Array, Array]:
    """For each row of ``shapes``: the robust factor that fits it to the variances, the cost, and the typical error."""
    ratios = np.log(variance / shapes)
    scale = np.median(ratios, axis=1, keepdims=True)
    for _ in range(6):
        # Texture only ever adds variance, so a level above the law is excused more readily than one below.
        spread = standard_error * np.where(ratios > scale, 1.3, 1)
        surprise = ((ratios - scale) / spread) ** 2
        weights = 1 / (spread**2 * (1 + surprise / 4))
        scale = (weights * ratios).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
    error = np.sqrt(np.average((ratios - scale) ** 2, axis=1, weights=standard_error**-2 / (1 + surprise / 25)))
    return np.exp(scale[:, 0]), 5 * np.log1p(surprise / 4).sum(axis=1), error
