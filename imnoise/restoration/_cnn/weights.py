"""The weights files. docs/network.rst describes their format."""

from collections.abc import Mapping
from importlib.resources import files

from ..._core import Array
from ..._weights import read_weights

WEIGHTS_VERSION = 1

Weights = Mapping[str, Array]


def shipped_weights(channels: int, is_light: bool = False) -> Weights:
    """Only colour has a light network."""
    name = "grey.npz" if channels == 1 else "light.npz" if is_light else "colour.npz"
    with files(__package__).joinpath(name).open("rb") as file:
        return read_weights(file, WEIGHTS_VERSION)
