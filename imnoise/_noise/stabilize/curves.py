"""Build the variance stabiliser for a law. It depends on nothing else, so one model treats every frame alike."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..._core import Array, progress_span
from ..._kernels import pointwise
from ..model import GAUSSIAN_NODES, GAUSSIAN_WEIGHTS, NoiseLaw

_ANSCOMBE_STEP = 0.015  # the growth from knot to knot, which can widen because the slope falls with the value
_LOG_STEP = 0.025  # the same for the logarithm
_MOST_PHOTONS, _MOST_FLOORS = 1e10, 1e12  # Beyond these the two maps go on as lines.
_STEPS_PER_PIECE = 32  # knots between two points of a measured curve
_NEAR_LIMIT = np.linspace(0, 5, 51)  # in deviations: where clipping bends the mean
_FAR = np.array([8, 16])  # in deviations: two knots past all bends, so that the end piece has the exact slope
_BEYOND = np.append(np.arange(1, 6), _FAR)  # in deviations: the knots past the ends of a measured curve
# In sigmas. Below the first step, Rice's mean hardly rises, and a finer inverse would only amplify what noise is left.
_RICE_KNOTS = np.concatenate([[0], np.arange(0.8, 6, 0.1), np.geomspace(6, 1e4, 24)])
_DEAD_ZONE = 0.3  # the share of the step after that one over which the inverse stays level
_EXACT_PHOTONS = 50  # Larger counts are taken as Gaussian.

# Maps true values to the noisy values that they may give and the probability of each, both as (value, outcome).
Outcomes = Callable[[Array], tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Stabilizer:
    """A piecewise linear map that makes the noise's variance 1, with its inverse. Each is (knots, values).

    The inverse is unbiased: it takes the mean of the mapped noisy values, and not a single one, back to the truth.
    """

    name: str
    forward: tuple[Array, Array]
    inverse: tuple[Array, Array]
    limits: tuple[float, float]
    noisy_mean: tuple[Array, Array]  # like the inverse, but to the noisy mean, which clipping or a floor shifts


def stabilizer_for(law: NoiseLaw) -> Stabilizer | None:
    """Return the map under which the noise's deviation is 1, or None if that is ``law.sigma`` at every level."""
    if law.curve is not None:
        return _measured(law, law.curve[0])
    if law.distribution == "rician":
        return _rice(law) if law.sigma else None
    if law.relative:
        return _logarithm(law)
    if law.gain:
        return _anscombe(law)
    return _clipped(law) if law.sigma and np.isfinite(law.limits).any() else None


def _knots_within(values: Array, limits: tuple[float, float]) -> Array:
    """Return the values as rising knots that stop at the limits, if they get that far."""
    knots = np.unique(np.clip(values, *limits))
    return knots if len(knots) > 1 else np.unique([*values[[0, -1]], *knots])


def _near_limits(law: NoiseLaw) -> Array:
    ends = [(limit, inward) for limit, inward in zip(law.limits, (1, -1), strict=True) if math.isfinite(limit)]
    steps = np.append(_NEAR_LIMIT, _FAR)
    return np.ravel([limit + inward * law.deviation(np.array([limit])) * steps for limit, inward in ends])


def _gaussian_outcomes(law: NoiseLaw) -> Outcomes:
    nodes = GAUSSIAN_NODES - law.darkening
    return lambda values: (values[:, None] + law.deviation(values)[:, None] * nodes, GAUSSIAN_WEIGHTS[None])


def _clipped(law: NoiseLaw) -> Stabilizer:
    values = _knots_within(_near_limits(law), law.limits)
    return _build(
        "correction for clipping", values, (values - values[0]) / law.sigma, _gaussian_outcomes(law), law.limits
    )


def _measured(law: NoiseLaw, means: Array) -> Stabilizer:
    darkest, brightest = law.deviation(means[[0, -1]])
    beyond = np.append(means[0] - darkest * _BEYOND, means[-1] + brightest * _BEYOND)
    # The knots take even steps in the mapped value, so that they lie close where the noise is weak.
    growth = np.diff(np.log(law.curve_deviations))[:, None] + 1e-9
    shares = np.expm1(growth * np.arange(_STEPS_PER_PIECE) / _STEPS_PER_PIECE) / np.expm1(growth)
    between = (means[:-1, None] + np.diff(means)[:, None] * shares).ravel()
    values = _knots_within(np.concatenate([between, means[-1:], beyond, _near_limits(law)]), law.limits)
    stabilizer = _build(
        "measured noise curve", values, law.stabilizing_map(values), _gaussian_outcomes(law), law.limits
    )
    return replace(stabilizer, inverse=stabilizer.noisy_mean) if law.keeps_mean else stabilizer


def _rice(law: NoiseLaw) -> Stabilizer:
    """Stabilise the magnitude of complex Gaussian noise. The inverse removes its floor (Gudbjartsson and Patz 1995)."""
    limits = 0.0, law.limits[1]
    values = _knots_within(law.sigma * _RICE_KNOTS, limits)
    real, imaginary = np.meshgrid(*[law.sigma * GAUSSIAN_NODES[::3]] * 2)
    probabilities = np.outer(*[GAUSSIAN_WEIGHTS[::3]] * 2).reshape(1, -1)

    def outcomes(values: Array) -> tuple[Array, Array]:
        return np.hypot(values[:, None] + real.ravel(), imaginary.ravel()), probabilities / probabilities.sum()

    stabilizer = _build("Rice's law, without its floor", values, law.stabilizing_map(values), outcomes, limits)
    # Noise that is left in empty background would come back as signal, which cannot be negative. So the start is level.
    expected, truths = (np.insert(points, 2, points[1]) for points in stabilizer.inverse)
    expected[2] += _DEAD_ZONE * (expected[3] - expected[2])
    return replace(stabilizer, inverse=(expected, truths))


def _anscombe(law: NoiseLaw) -> Stabilizer:
    gain, offset, read = law.gain, law.offset, law.sigma / law.gain
    root = math.sqrt(3 / 8 + read**2)
    # Below no light at all there is only read noise, and the map goes on as a line.
    spacing = np.sinh(np.arange(0, math.asinh(math.sqrt(_MOST_PHOTONS)), _ANSCOMBE_STEP))
    values = _knots_within(offset + gain * spacing * (spacing + 2 * root), law.limits)
    light = (values - offset) / gain
    mapped = 2 * light / (np.sqrt(np.maximum(light, 0) + root**2) + root)

    def outcomes(values: Array) -> tuple[Array, Array]:
        photons = np.maximum(values - offset, 0)[:, None] / gain
        counts = np.arange(len(GAUSSIAN_NODES))
        log_factorials = np.cumsum(np.log(np.maximum(counts, 1)))  # SciPy is slow to import.
        exact = np.exp(counts * np.log(np.maximum(photons, 1e-300)) - photons - log_factorials)
        few = photons < _EXACT_PHOTONS
        observed = np.where(few, counts, photons + np.sqrt(photons) * GAUSSIAN_NODES)
        probabilities = np.where(few, exact, GAUSSIAN_WEIGHTS)
        nodes, weights = np.polynomial.hermite_e.hermegauss(7 if read else 1)
        observed, probabilities = observed[..., None] + read * nodes, probabilities[..., None] * weights / weights.sum()
        return offset + gain * observed.reshape(len(values), -1), probabilities.reshape(len(values), -1)

    return _build("generalised Anscombe transform", values, mapped, outcomes, law.limits)


def _logarithm(law: NoiseLaw) -> Stabilizer:
    """Stabilise multiplicative noise. The law's sigma is the floor, which keeps the map finite at black."""
    (factors, probabilities), knee = law.multiplier, law.sigma / law.relative
    count = round(math.asinh(_MOST_FLOORS) / _LOG_STEP)
    values = _knots_within(law.offset + knee * np.sinh(_LOG_STEP * np.arange(-count, count + 1)), law.limits)

    def outcomes(values: Array) -> tuple[Array, Array]:
        return law.offset + (values[:, None] - law.offset) * factors, probabilities[None]

    return _build(
        "logarithm", values, np.arcsinh((values - law.offset) / knee) / law.log_deviation, outcomes, law.limits
    )


def _build(name: str, values: Array, mapped: Array, outcomes: Outcomes, limits: tuple[float, float]) -> Stabilizer:
    """Add the exact unbiased inverse (Makitalo and Foi 2013) to a map, by quadrature so that it includes clipping."""
    observed, probabilities = outcomes(values)
    observed = np.clip(observed, *limits)
    stabilized = np.empty(observed.shape)
    with progress_span(0, 0):
        pointwise.apply_curve(observed[None, None], stabilized[None, None], values, mapped, 1)
    expected = (stabilized * probabilities).sum(axis=1)
    rising = np.append(True, np.diff(np.maximum.accumulate(expected)) > 1e-9)
    if rising.sum() < 2:
        return Stabilizer(name, (values, mapped), (mapped, values), limits, (mapped, values))
    # Level ends keep the result within the clipping limits, beyond which nothing is known.
    table = np.array([expected, values, (observed * probabilities).sum(axis=1)])[:, rising]
    step = np.array([[1], [0], [0]])
    if values[0] <= limits[0]:
        table = np.hstack([table[:, :1] - step, table])
    if values[-1] >= limits[1]:
        table = np.hstack([table, table[:, -1:] + step])
    expected, truths, means = np.ascontiguousarray(table)
    return Stabilizer(name, (values, mapped), (expected, truths), limits, (expected, means))
