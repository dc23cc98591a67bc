"""Maps under which noise has the same variance at every level, and their unbiased inverses."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._core import Array, Image, extremes
from .._kernels import pointwise

_KNOTS = 512
_FAR_OUTSIDE = 100  # widths of a map's range
_SAME = (np.array([0.0, 1]), np.array([0.0, 1]))
_NODES = np.linspace(-6, 6, 121)
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()

# For true values: what they may be seen as, and with what probability, both of shape (value, outcome).
Outcomes = Callable[[Array], tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Stabilizer:
    """Two piecewise linear maps. The inverse takes the mean of the mapped values, not one of them, back."""

    name: str
    forward: tuple[Array, Array]
    inverse: tuple[Array, Array]


def stabilize(image: Image, stabilizers: list[Stabilizer | None], workers: int) -> Image:
    """A float32 image, or ``image`` itself if no channel has a stabiliser."""
    if not any(stabilizers):
        return image
    stable = Image.of_planes(np.empty(image.planes.shape, np.float32))  # interleaved channels are slower to read
    for source, target, stabilizer in zip(image.pixels, stable.pixels, stabilizers, strict=True):
        forward = stabilizer.forward if stabilizer else _SAME
        pointwise.apply_curve(_without_markers(source, stabilizer)[None], target[None], *forward, workers)
    return stable


def map_back(stable: Image, stabilizers: list[Stabilizer | None], image: Image, workers: int) -> Image:
    """Undo ``stabilize(image, stabilizers)``, once that has been denoised."""
    if not any(stabilizers):
        return stable
    result = image.empty_like()
    for original, source, target, stabilizer in zip(
        image.pixels, stable.pixels, result.pixels, stabilizers, strict=True
    ):
        pointwise.apply_curve(source[None], target[None], *(stabilizer.inverse if stabilizer else _SAME), workers)
        if (bounded := _without_markers(original, stabilizer)) is not original:
            np.copyto(target, original, where=bounded != original)
    return result


def _without_markers(volume: Array, stabilizer: Stabilizer | None) -> Array:
    """``volume`` itself, unless it has values so far outside the map that they mean "no data". They would overflow."""
    if stabilizer is None or volume.itemsize < 4:
        return volume
    first, last = stabilizer.forward[0][[0, -1]].tolist()
    low, high = first - _FAR_OUTSIDE * (last - first), last + _FAR_OUTSIDE * (last - first)
    least, greatest = extremes(volume)
    return volume if low <= least and greatest <= high else np.clip(volume, max(low, least), min(high, greatest))


def _build(name: str, values: Array, mapped: Array, outcomes: Outcomes, limits: tuple[float, float]) -> Stabilizer:
    """The exact unbiased inverse (Makitalo and Foi 2013), here by quadrature, so that it can include clipping."""
    seen, odds = outcomes(values)
    seen = np.clip(seen, *limits)
    slopes = np.diff(mapped)[[0, -1]] / np.diff(values)[[0, -1]]
    beyond = np.minimum(seen - values[0], 0) * slopes[0] + np.maximum(seen - values[-1], 0) * slopes[1]
    expected = ((np.interp(seen, values, mapped) + beyond) * odds).sum(axis=1)
    rising = np.append(True, np.diff(np.maximum.accumulate(expected)) > 1e-9)
    if rising.sum() < 2:
        return Stabilizer(name, (values, mapped), (mapped, values))
    # Level ends keep the result within the clipping limits, beyond which nothing is known.
    expected, truths = expected[rising], values[rising]
    if values[0] <= limits[0]:
        expected, truths = np.append(expected[0] - 1, expected), np.append(truths[0], truths)
    if values[-1] >= limits[1]:
        expected, truths = np.append(expected, expected[-1] + 1), np.append(truths, truths[-1])
    return Stabilizer(name, (values, mapped), (expected, truths))


def _gaussian_outcomes(deviation: Callable[[Array], Array]) -> Outcomes:
    return lambda values: (values[:, None] + deviation(values)[:, None] * _NODES, _WEIGHTS[None])


def additive(sigma: float, ends: tuple[float, float], limits: tuple[float, float]) -> Stabilizer:
    near_ends = np.concatenate([ends[0] + sigma * np.linspace(0, 5, 51), ends[1] - sigma * np.linspace(0, 5, 51)])
    values = np.unique(np.clip(near_ends, *ends))
    outcomes = _gaussian_outcomes(lambda v: np.full_like(v, sigma))
    return _build("correction for clipping", values, (values - ends[0]) / sigma, outcomes, limits)


def anscombe(
    gain: float, sigma: float, offset: float, ends: tuple[float, float], limits: tuple[float, float]
) -> Stabilizer:
    read = sigma / gain
    floor = 3 / 8 + read**2
    # Below no light at all there is only read noise, and the map goes on as a line.
    mapped = np.linspace(0, 2 * math.sqrt(max(ends[1] - offset, gain) / gain + floor) - 2 * math.sqrt(floor), _KNOTS)
    values = offset + gain * ((mapped / 2 + math.sqrt(floor)) ** 2 - floor)

    def outcomes(values: Array) -> tuple[Array, Array]:
        photons = np.maximum(values - offset, 0)[:, None] / gain
        counts = np.arange(len(_NODES))
        log_factorials = np.cumsum(np.log(np.maximum(counts, 1)))
        exact = np.exp(counts * np.log(np.maximum(photons, 1e-300)) - photons - log_factorials)
        few = photons < 50
        seen, odds = np.where(few, counts, photons + np.sqrt(photons) * _NODES), np.where(few, exact, _WEIGHTS)
        nodes, weights = np.polynomial.hermite_e.hermegauss(7 if read else 1)
        seen, odds = seen[..., None] + read * nodes, odds[..., None] * weights / weights.sum()
        return offset + gain * seen.reshape(len(values), -1), odds.reshape(len(values), -1)

    return _build("generalised Anscombe transform", values, mapped, outcomes, limits)


def logarithm(
    sigma: float, floor: float, gamma: bool, ends: tuple[float, float], limits: tuple[float, float]
) -> Stabilizer:
    """``floor`` is an additive deviation, which keeps the map finite at 0."""
    first, last = (math.asinh(end * sigma / floor) for end in (min(ends[0], 0), max(ends[1], floor)))
    turns = np.linspace(first, last, _KNOTS)
    factors, odds = 1 + sigma * _NODES, _WEIGHTS
    logs = np.log(np.maximum(factors, 0.1 * sigma))
    if gamma:
        logs = np.linspace(-6 * sigma - 6 * sigma**2, math.log1p(6 * sigma + 6 * sigma**2), len(_NODES))
        factors, odds = np.exp(logs), np.exp((logs - np.expm1(logs)) / sigma**2)
    odds = odds / odds.sum()
    spread = math.sqrt(np.sum(odds * (logs - np.sum(odds * logs)) ** 2))
    if gamma:  # few looks have a long dark tail, which a denoiser would take for detail
        spread *= 1 + 0.15 * min(sigma, 1) ** 2
    values = np.sinh(turns) * floor / sigma
    return _build("logarithm", values, turns / spread, lambda v: (v[:, None] * factors, odds[None]), limits)


def measured(mean: Array, sigma: Array, ends: tuple[float, float], limits: tuple[float, float]) -> Stabilizer:
    """From points of the curve, smoothed, for a kink in the map would show as a contour."""
    values = np.linspace(*ends, _KNOTS)
    width = 0.12 * (float(np.ptp(mean)) or 1)
    closeness = -0.5 * ((np.clip(values, mean[0], mean[-1])[:, None] - mean) / width) ** 2
    weights = np.exp(closeness - closeness.max(axis=1, keepdims=True))
    deviation = np.exp((weights * np.log(sigma)).sum(axis=1) / weights.sum(axis=1))
    mapped = np.cumsum(1 / deviation) * (values[1] - values[0])
    return _build("measured noise curve", values, mapped, _gaussian_outcomes(lambda _: deviation), limits)
