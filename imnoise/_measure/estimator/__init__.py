"""A small trained network that estimates the noise of a channel from statistics of its blocks."""

from .answers import FLAGS, IMPULSES, LAWS
from .features import FEATURES, KNOTS, NODES, TRANSPOSED, Blocks, Features, block_features, memberships, size_feature

__all__ = [
    "FEATURES",
    "FLAGS",
    "IMPULSES",
    "KNOTS",
    "LAWS",
    "NODES",
    "TRANSPOSED",
    "Blocks",
    "Features",
    "block_features",
    "memberships",
    "size_feature",
]
