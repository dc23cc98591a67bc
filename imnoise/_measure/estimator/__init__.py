"""A small trained network that estimates the noise of a channel from statistics of its blocks."""

from .answers import FLAGS, IMPULSES, LAWS, SPECTRUM_FLOOR
from .estimate import Estimate, estimate_noise, estimate_series, is_large_enough
from .features import FEATURES, KNOTS, NODES, TRANSPOSED, Features, Patches, block_features, memberships, size_feature
from .network import ESTIMATOR_VERSION, HEADS, ROUNDS, answer_to

__all__ = [
    "ESTIMATOR_VERSION",
    "FEATURES",
    "FLAGS",
    "HEADS",
    "IMPULSES",
    "KNOTS",
    "LAWS",
    "NODES",
    "ROUNDS",
    "SPECTRUM_FLOOR",
    "TRANSPOSED",
    "Estimate",
    "Features",
    "Patches",
    "answer_to",
    "block_features",
    "estimate_noise",
    "estimate_series",
    "is_large_enough",
    "memberships",
    "size_feature",
]
