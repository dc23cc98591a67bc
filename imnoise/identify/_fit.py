"""Which law of variance against mean the measured levels follow."""

import math
from dataclasses import dataclass

import numpy as np

from .._core.arrays import Array
from ._clipping import unclip
from ._impulses import FEW_LEVELS
from ._levels import Levels

LAWS = ("additive", "poisson", "multiplicative")
_MISFIT = 0.05  # how far, in log variance, a true law may be off at any level
_OWN_GRAIN = 0.009  # of the scene's range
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
    doubt = np.sqrt(_MISFIT**2 + levels.doubt**2 + np.log(variance / levels.variance) ** 2 / 4)
    doubt = np.hypot(doubt, 0.15 * levels.saturated * (law != "additive"))
    # A photograph's own grain follows no law, and counts for more the fainter the noise.
    grain = np.minimum((_OWN_GRAIN * span / levels.unit) ** 2 / variance, 0.4)
    doubt, tolerance = np.hypot(doubt, grain), 1 + 8 * float(grain.mean())
    if law == "additive":
        scale, cost, error = _best_scale(variance, np.ones((1, len(mean))), doubt)
        cost += 10 * (levels.level_count < FEW_LEVELS and math.isfinite(limits[0]))  # those zeros are counts
        return Fit(law, 0, float(scale[0]), 0, float(cost[0]), float(error[0]) / tolerance)

    # Each candidate is a constant part, relative to the rest at a middle level, or an offset. Both cost a little.
    power, middle = LAWS.index(law), max(float(np.mean(mean)), 1e-9)
    constants, offsets, penalties = _CONSTANTS * middle**power, 0 * _CONSTANTS, _CONSTANTS * (12 if power == 2 else 6)
    penalties = penalties + 3 * np.minimum(_CONSTANTS / 0.1, 1)
    # That grain often grows with the signal, which should not decide the law of noise hardly stronger than it.
    penalties += 70 * float(np.median(np.minimum(grain, (2.2 * levels.step) ** 2 / variance)))
    if law == "poisson" and mean.min() > 0:
        more = mean.min() - np.geomspace(0.01, 3, 24) * (np.ptp(mean) or middle)
        more = more[more > 0]
        constants, offsets = np.append(constants, 0 * more), np.append(offsets, more)
        penalties = np.append(penalties, np.full(len(more), penalties[0] + 9))
    shapes = np.maximum(mean - offsets[:, None], 1e-6 * middle) ** power + constants[:, None]
    scale, cost, error = _best_scale(variance, shapes, doubt)
    best = int(np.argmin(cost + penalties))
    parts = (
        scale[best],
        scale[best] * constants[best],
        offsets[best],
        cost[best] + penalties[best],
        error[best] / tolerance,
    )
    return Fit(law, *map(float, parts))


def _best_scale(variance: Array, shapes: Array, doubt: Array) -> tuple[Array, Array, Array]:
    """For each row of ``shapes``: the robust factor that fits it to the variances, the cost, and the typical error."""
    ratios = np.log(variance / shapes)
    scale = np.median(ratios, axis=1, keepdims=True)
    for _ in range(6):
        # Texture only ever adds variance, so a level above the law is excused more readily than one below.
        spread = doubt * np.where(ratios > scale, 1.3, 1)
        surprise = ((ratios - scale) / spread) ** 2
        weights = 1 / (spread**2 * (1 + surprise / 4))
        scale = (weights * ratios).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
    error = np.sqrt(np.average((ratios - scale) ** 2, axis=1, weights=doubt**-2 / (1 + surprise / 25)))
    return np.exp(scale[:, 0]), 5 * np.log1p(surprise / 4).sum(axis=1), error
