"""Read trained weights, which are a NumPy archive with a version and no pickle."""

import json
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from ._core import Array

__all__ = ["read_provenance", "read_shipped", "read_weights"]


def read_weights(file: Any, version: int, oldest: int | None = None) -> dict[str, Array]:
    """Return the arrays by name, from a path or an open file of this version, or of one back to ``oldest``."""
    with np.load(file, allow_pickle=False) as stored:
        if not (oldest or version) <= stored["version"] <= version:
            raise ValueError(f"these weights are of version {stored['version']}, not {version}")
        return {name: stored[name] for name in stored.files if name != "provenance"}


def read_shipped(package: str, name: str, version: int, oldest: int | None = None) -> dict[str, Array]:
    """Return the arrays of a weights file that is installed in ``package``."""
    return read_weights(Path(str(import_module(package).__file__)).with_name(name), version, oldest)


def read_provenance(file: Any) -> dict[str, Any] | None:
    """Return the record of how the weights were made, or None if they are older than such records."""
    with np.load(file, allow_pickle=False) as stored:
        return json.loads(str(stored["provenance"])) if "provenance" in stored.files else None
