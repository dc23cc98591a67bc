"""A small trained network that estimates the noise of a channel from statistics of its blocks."""

from .answers import FLAGS, IMPULSES, LAWS
from .features import FEATURES, KNOTS, NODES, TRANSPOSED, Blocks, Features, block_features, memberships, size_feature

ESTIMATOR_VERSION = 1

__all__ = ["FEATURES", "FLAGS", "IMPULSES", "LAWS", "KNOTS", "NODES", "TRANSPOSED", "Blocks", "Features", "block_features", "memberships", "size_feature", "ESTIMATOR_VERSION"]
