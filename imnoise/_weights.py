"""Trained weights: a NumPy archive with a version, and no pickle."""

from typing import Any

import numpy as np

from ._core import Array

__all__ = ["read_weights"]


def read_weights(file: Any, version: int) -> dict[str, Array]:
    with np.load(file, allow_pickle=False) as stored:
        if stored["version"] != version:
            raise ValueError(f"these weights are of version {stored['version']}, not {version}")
        return {name: stored[name] for name in stored.files}
