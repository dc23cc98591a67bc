"""A small convolutional network, run by our own kernels."""

from .function import cnn
from .inputs import bm3d_pilot, condition_length, noise_condition, with_unit_variance
from .program import WEIGHTS_VERSION, Program
from .run import CNN_ENGINES, run_network
from .volume import VOLUME_ENGINES

__all__ = [
    "CNN_ENGINES",
    "VOLUME_ENGINES",
    "WEIGHTS_VERSION",
    "Program",
    "bm3d_pilot",
    "cnn",
    "condition_length",
    "noise_condition",
    "run_network",
    "with_unit_variance",
]
