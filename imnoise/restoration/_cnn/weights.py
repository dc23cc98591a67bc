"""The weights files. docs/network.rst describes their format."""

from collections.abc import Mapping
from importlib.resources import files
from typing import Any

import numpy as np

from ..._core import Array

WEIGHTS_VERSION = 1
_FILES = {1: "grey.npz", 3: "colour.npz"}

Weights = Mapping[str, Array]


def read_weights(file: Any) -> Weights:
    with np.load(file, allow_pickle=False) as stored:
        if stored["version"] != WEIGHTS_VERSION:
            raise ValueError(f"these weights are of version {stored['version']}, not {WEIGHTS_VERSION}")
        return {name: stored[name] for name in stored.files}


def shipped_weights(channels: int) -> Weights:
    with files(__package__).joinpath(_FILES[channels]).open("rb") as file:
        return read_weights(file)
