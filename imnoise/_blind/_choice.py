"""Which stabiliser suits a channel."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._core import Array, check_per_channel, extremes
from .._measure import clipping_limits, distinct_values, is_no_data, mean_magnitude, sample_values
from ..identify import NoiseModel
from . import _stabilize
from ._stabilize import Stabilizer


def choose_stabilizer(volume: Array, model: NoiseModel, channel: int, channels: int) -> tuple[float, Stabilizer | None]:
    """The noise's deviation once it is stabilised, or 0 to leave the channel alone, and the maps if any are needed."""
    sigma, gain, offset, relative = (
        float(check_per_channel(f"noise.{name}", getattr(model, name), channels, lowest=-math.inf)[channel])
        for name in ("sigma", "gain", "offset", "relative_sigma")
    )
    if model.kind == "none" or not (sigma or gain or relative):
        return 0, None
    ends, limits = _range_of_scene(volume)
    if ends[0] == ends[1]:
        return sigma * (not relative), None
    curves = model.curve.by_channel() if model.curve else []
    mean, deviation = map(np.array, curves[channel]) if len(curves) == channels else (np.empty(0), np.empty(0))
    lawless = "unknown" in (model.kind, model.evidence.get("beneath")) or (np.any(model.correlation) and not relative)
    if lawless and len(mean):
        return 1, _stabilize.measured(mean, deviation, ends, limits)
    if relative:
        floor = 0.5 if volume.dtype.kind != "f" else 1e-3 * relative * mean_magnitude(volume) or 1
        if len(mean):  # what the darkest level has beyond the law
            floor = max(floor, math.sqrt(max(1 - (relative * mean[0] / deviation[0]) ** 2, 0)) * deviation[0] / 2)
        return 1, _stabilize.logarithm(relative, floor, _is_skewed(volume, relative, limits[1]), ends, limits)
    if gain:
        return 1, _stabilize.anscombe(gain, sigma, offset, ends, limits)
    if np.isfinite(limits).any() or np.any(model.correlation):
        return 1, _stabilize.additive(sigma, ends, limits)
    return sigma, None


def _range_of_scene(volume: Array) -> tuple[tuple[float, float], tuple[float, float]]:
    """Its ends, and its clipping limits. A no-data value far from the rest is neither: it would cost all precision."""
    levels, counts = distinct_values(volume)
    (low, high), limits = extremes(volume), clipping_limits(levels, counts)
    low, high = (float(levels[inner]) if is_no_data(end, levels) else end for end, inner in ((low, 0), (high, -1)))
    return (low, high), (min(limits[0], low), max(limits[1], high))


def _is_skewed(volume: Array, sigma: float, upper_limit: float) -> bool:
    """Whether a multiplier is more like speckle's gamma, of skewness 2 sigma, than symmetric."""
    if min(volume.shape[1:]) < 7:
        return True
    windows = sliding_window_view(volume, (7, 7), (1, 2))
    values = sample_values(windows, 2048, axes=3).reshape(-1, 49).astype(np.float64)
    values = values[(values.mean(axis=1) > 0) & (values.mean(axis=1) * (1 + 3 * sigma) < upper_limit)]
    errors = values / values.mean(axis=1, keepdims=True) - 1
    errors = errors[errors.std(axis=1) < 1.3 * sigma]
    return not errors.size or bool(np.mean(errors**3) > 0.6 * sigma * np.mean(errors**2) ** 1.5)
