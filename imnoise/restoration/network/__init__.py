"""A small convolutional network, run by our own kernels."""

from .function import cnn
from .inputs import bm3d_pilot, condition_length, noise_condition, with_unit_variance
from .run import CNN_ENGINES
from .volume import VOLUME_ENGINES

__all__ = [
    "CNN_ENGINES",
    "VOLUME_ENGINES",
    "bm3d_pilot",
    "cnn",
    "condition_length",
    "noise_condition",
    "with_unit_variance",
]
