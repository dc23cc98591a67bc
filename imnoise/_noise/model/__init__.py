"""The description of an image's noise, which is all that passes from measuring it to removing it."""

from .by_channel import (
    LEAST_VARIANCE,
    autocovariance_of,
    by_channel,
    curves_by_channel,
    follows_measured_curve,
    impulses_of,
    is_correlated,
    laws_of,
    limits_by_channel,
    one_channel,
    opponent_covariance,
)
from .curve import NoiseCurve
from .law import GAUSSIAN_NODES, GAUSSIAN_WEIGHTS, NoiseLaw
from .model import IMPULSE_KINDS, KINDS, OTHER_NAMES, PER_CHANNEL, NoiseModel, model_for
from .sigma_map import relative_variances, resample_map, typical_sigma

__all__ = [
    "GAUSSIAN_NODES",
    "GAUSSIAN_WEIGHTS",
    "IMPULSE_KINDS",
    "KINDS",
    "LEAST_VARIANCE",
    "OTHER_NAMES",
    "PER_CHANNEL",
    "NoiseCurve",
    "NoiseLaw",
    "NoiseModel",
    "autocovariance_of",
    "by_channel",
    "curves_by_channel",
    "follows_measured_curve",
    "impulses_of",
    "is_correlated",
    "laws_of",
    "limits_by_channel",
    "model_for",
    "one_channel",
    "opponent_covariance",
    "relative_variances",
    "resample_map",
    "typical_sigma",
]
