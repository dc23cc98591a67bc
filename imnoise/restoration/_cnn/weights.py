"""The weights files. docs/network.rst describes their format."""

from collections.abc import Mapping
from importlib.resources import files

from ..._core import Array, read_weights

WEIGHTS_VERSION = 1
_FILES = {1: "grey.npz", 3: "colour.npz"}

Weights = Mapping[str, Array]


def shipped_weights(channels: int) -> Weights:
    with files(__package__).joinpath(_FILES[channels]).open("rb") as file:
        return read_weights(file, WEIGHTS_VERSION)
