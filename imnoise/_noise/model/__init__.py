"""The description of an image's noise, which is all that passes from measuring it to removing it."""

from .by_channel import (
    autocovariance_of,
    by_channel,
    curves_by_channel,
    impulses_of,
    is_by_curve,
    is_correlated,
    laws_of,
    limits_by_channel,
    one_channel,
)
from .curve import NoiseCurve
from .law import GAUSSIAN_NODES, GAUSSIAN_ODDS, Law
from .model import IMPULSE_KINDS, KINDS, PER_CHANNEL, NoiseModel, model_for
from .sigma_map import relative_variances, stretched, typical_sigma

__all__ = [
    "GAUSSIAN_NODES",
    "GAUSSIAN_ODDS",
    "IMPULSE_KINDS",
    "KINDS",
    "PER_CHANNEL",
    "Law",
    "NoiseCurve",
    "NoiseModel",
    "autocovariance_of",
    "by_channel",
    "curves_by_channel",
    "impulses_of",
    "is_by_curve",
    "is_correlated",
    "laws_of",
    "limits_by_channel",
    "model_for",
    "one_channel",
    "relative_variances",
    "stretched",
    "typical_sigma",
]
