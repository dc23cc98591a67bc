"""Read a complete noise model channel by channel, in the form that denoising needs."""

import itertools
import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..._core import Array, check_per_channel
from ..impulses import Impulses
from ..spectrum import LAGS, WHITE_AUTOCOVARIANCE, autocovariance_from_variances, in_opponent_space, opponent_matrix
from .curve import NoiseCurve
from .law import NoiseLaw
from .model import IMPULSE_KINDS, PER_CHANNEL, NoiseModel

LEAST_VARIANCE = 1e-3  # A component or a frequency is given at least this share of the noise, so that it can divide.
_MOST_CORRELATION = 0.99  # at 1 the noise would be one constant


def by_channel(model: NoiseModel, name: str, channels: int) -> Array:
    """Return a numeric field of the model with one value for each channel. None counts as 0."""
    value = getattr(model, name)
    return check_per_channel(f"noise.{name}", 0 if value is None else value, channels, lowest=-math.inf)


def limits_by_channel(model: NoiseModel, channels: int) -> list[tuple[float, float]]:
    pairs = np.reshape(model.clipping or (-math.inf, math.inf), (-1, 2))
    if len(pairs) not in (1, channels):
        raise ValueError(f"noise.clipping must be one pair or one per channel ({channels} here), not {len(pairs)}")
    return [(low, high) for low, high in np.broadcast_to(pairs, (channels, 2)).tolist()]


def curves_by_channel(model: NoiseModel, channels: int) -> list[tuple[Any, Any]]:
    curves = model.curve.by_channel() if model.curve else [((), ())]
    if len(curves) not in (1, channels):
        raise ValueError(f"noise.curve must be one curve or one per channel ({channels} here), not {len(curves)}")
    return curves * (channels // len(curves))


def laws_of(model: NoiseModel, channels: int) -> list[NoiseLaw]:
    if model.kind == "none":
        return [NoiseLaw(0)] * channels
    names = "sigma", "gain", "relative_sigma", "offset", "floor"
    numbers = zip(*(by_channel(model, name, channels).tolist() for name in names), strict=True)
    laws, follows_curve = [], follows_measured_curve(model)
    distribution = "rician" if model.kind == "rician" else model.distribution or "gaussian"
    # White noise that follows no law, such as a render's, has tails of unknown shape, so its limits tell nothing.
    keeps_mean = model.kind == "unknown" and not is_correlated(model) and not model.darkening
    for (sigma, gain, relative, offset, floor), limits, (mean, deviation) in zip(
        numbers, limits_by_channel(model, channels), curves_by_channel(model, channels), strict=True
    ):
        if relative:
            floor = max(floor, 0 if model.kind == "multiplicative" else sigma)
            if not floor:
                raise ValueError("noise.floor must be above 0 wherever there is a multiplier; or leave it out")
            laws.append(NoiseLaw(floor, 0, relative, offset, distribution, limits))
        elif follows_curve and len(mean) and (sigma or gain):
            order = np.argsort(mean)
            curve = np.take(mean, order), np.take(deviation, order)
            laws.append(NoiseLaw(sigma, gain, 0, offset, distribution, limits, curve, model.darkening, keeps_mean))
        else:
            laws.append(NoiseLaw(sigma, gain, 0, offset, distribution, limits))
    return laws


def impulses_of(model: NoiseModel, channels: int) -> list[Impulses | None]:
    """Return each channel's impulses, with None for a channel that has none. It is empty if the model has none."""
    if model.kind not in IMPULSE_KINDS or not model.impulses:
        return []
    if len(model.impulses) not in (1, channels):
        raise ValueError(
            f"noise.impulses must be of one channel or of each ({channels} here), not {len(model.impulses)}"
        )
    stored = zip(itertools.cycle(model.impulses), by_channel(model, "amount", channels).tolist())
    extreme = model.kind == "salt_and_pepper"
    return [Impulses(**fields).with_amount(amount, extreme=extreme) if amount else None for fields, amount in stored]


def is_correlated(model: NoiseModel) -> bool:
    return model.spectrum is not None or bool(np.any(model.correlation))


def follows_measured_curve(model: NoiseModel) -> bool:
    """Return whether the measured curve is trusted over the formula.

    That includes correlated noise, for whatever made the noise coarse has seldom left its law as it was.
    """
    return model.kind == "unknown" or (is_correlated(model) and model.kind != "rician")


def autocovariance_of(model: NoiseModel, channels: int, chosen: list[int]) -> Array | None:
    """Return the autocovariance in the opponent space of the ``chosen`` channels, or None for white noise.

    It is relative to the variance that their laws give.
    """
    spatial, covariance = _spatial_autocovariance(model, channels, chosen), opponent_covariance(model, channels, chosen)
    if covariance is None:
        return spatial
    variances = np.maximum(covariance.diagonal(), LEAST_VARIANCE)
    return variances[:, None, None] * (WHITE_AUTOCOVARIANCE if spatial is None else spatial)


def opponent_covariance(model: NoiseModel, channels: int, chosen: list[int]) -> Array | None:
    """Return the covariance between the opponent components of the ``chosen`` channels, or None for the identity."""
    if model.covariance is None or channels == 1:
        return None
    if len(model.covariance) <= max(chosen) or len(model.covariance) > channels:
        raise ValueError(f"noise.covariance must have a row per channel ({channels} here), not {len(model.covariance)}")
    matrix = opponent_matrix(len(chosen))
    return matrix @ model.covariance[np.ix_(chosen, chosen)] @ matrix.T


def _spatial_autocovariance(model: NoiseModel, channels: int, chosen: list[int]) -> Array | None:
    if model.spectrum is not None:
        fits = len(model.spectrum) == len(chosen)
        return autocovariance_from_variances(model.spectrum if fits else model.spectrum.mean(axis=0, keepdims=True))
    if not is_correlated(model):
        return None
    correlation = np.clip(by_channel(model, "correlation", channels)[chosen], -_MOST_CORRELATION, _MOST_CORRELATION)
    return in_opponent_space(correlation[:, None, None] ** np.add.outer(LAGS**2, LAGS**2))


def one_channel(model: NoiseModel, channel: int, channels: int) -> NoiseModel:
    """Return the model of a single channel, for channels that are denoised one at a time."""
    changes: dict[str, Any] = {
        name: by_channel(model, name, channels)[channel] for name in PER_CHANNEL if getattr(model, name) is not None
    }
    if model.clipping:
        changes["clipping"] = limits_by_channel(model, channels)[channel]
    if model.curve:
        changes["curve"] = NoiseCurve(*curves_by_channel(model, channels)[channel])
    if model.impulses:
        changes["impulses"] = (model.impulses[channel % len(model.impulses)],)
    return replace(model, **changes, covariance=None, _before=None)
