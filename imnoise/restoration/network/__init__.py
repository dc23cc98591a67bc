"""A small convolutional network, run by our own kernels."""

from .function import cnn
from .inputs import condition_length, condition_of, pilot_of, with_unit_variance
from .program import WEIGHTS_VERSION, Program
from .run import CNN_ENGINES, run_network

__all__ = [
    "CNN_ENGINES",
    "WEIGHTS_VERSION",
    "Program",
    "cnn",
    "condition_length",
    "condition_of",
    "pilot_of",
    "run_network",
    "with_unit_variance",
]
