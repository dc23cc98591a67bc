"""A small convolutional network, run by our own kernels."""

from .function import cnn
from .inputs import condition_length, condition_of, pilot_of, with_unit_variance
from .run import CNN_ENGINES
from .weights import WEIGHTS_VERSION

__all__ = [
    "CNN_ENGINES",
    "WEIGHTS_VERSION",
    "cnn",
    "condition_length",
    "condition_of",
    "pilot_of",
    "with_unit_variance",
]
