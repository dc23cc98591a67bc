"""Check those fields of a noise model that are not plain numbers."""

import math
from collections.abc import Mapping
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._core import Array, check_array, check_flag, check_number
from ..impulses import Impulses
from ..spectrum import BLOCK_SIDE

_ROUNDING = 0.02  # A matrix that was typed with two decimals may be this far from a true covariance.


def _read_only_array(name: str, value: ArrayLike) -> Array:
    array = check_array(name, value).astype(np.float64)
    if array.min() < 0:
        raise ValueError(f"{name} holds {array.min()}, but cannot be negative")
    array.flags.writeable = False
    return array


def check_spectrum(value: ArrayLike | None) -> Array | None:
    if value is None:
        return None
    spectrum = _read_only_array("spectrum", value)
    if spectrum.ndim not in (2, 3) or spectrum.shape[-2:] != (BLOCK_SIDE, BLOCK_SIDE):
        raise ValueError(f"spectrum must be of shape (8, 8) or (channels, 8, 8), not {spectrum.shape}")
    return spectrum.reshape(-1, BLOCK_SIDE, BLOCK_SIDE)


def check_covariance(value: ArrayLike | None) -> Array | None:
    if value is None:
        return None
    matrix = check_array("covariance", value).astype(np.float64)
    if matrix.ndim != 2 or len(matrix) != matrix.shape[1] or not np.allclose(matrix, matrix.T, atol=_ROUNDING):
        raise ValueError(f"covariance must be a symmetric matrix with a row for each channel, not {value!r}")
    if matrix.diagonal().min() <= 0 or np.linalg.eigvalsh(matrix)[0] < -_ROUNDING:
        raise ValueError(f"covariance must have a diagonal above 0 and no negative eigenvalue, unlike {value!r}")
    matrix.flags.writeable = False
    return matrix


def check_map(value: ArrayLike | None) -> Array | None:
    if value is not None and np.ndim(value) not in (2, 3):
        raise ValueError(f"map must be 2-D or 3-D, not of shape {np.shape(value)}")
    return None if value is None else _read_only_array("map", value)


def check_clipping(value: Any) -> tuple[Any, ...] | None:
    """Return the limits as floats. A limit of None is taken for infinite, because JSON has no infinity."""
    if value is None:
        return None
    shape = np.shape(value)
    if len(shape) not in (1, 2) or shape[-1] != 2:
        raise ValueError(f"clipping must be (low, high), or such a pair for each channel, not {value!r}")
    if len(shape) == 2:
        return tuple(map(check_clipping, value))
    low, high = (
        infinity if limit in (None, infinity) else check_number("clipping", limit, lowest=-math.inf)
        for limit, infinity in zip(value, (-math.inf, math.inf), strict=True)
    )
    if low >= high:
        raise ValueError(f"clipping must be (low, high) with low below high, not {value!r}")
    return low, high


def check_impulses(values: Any) -> dict[str, Any]:
    names = [field.name for field in fields(Impulses)]
    values = {"lone": 0, **values} if isinstance(values, Mapping) else values  # Version 2 lacks it.
    if not isinstance(values, Mapping) or set(values) != set(names) or np.shape(values["limits"]) != (2,):
        raise ValueError(f"impulses must be as noise_type gives them, with {', '.join(names)}; or leave them out")
    check_level = partial(check_number, lowest=-math.inf)
    return {
        **{name: check_level(f"impulses' {name}", values[name]) for name in ("black", "white")},
        **{
            name: check_number(f"impulses' {name}", values[name], highest=1)
            for name in ("pepper", "salt", "random", "lone")
        },
        **{name: check_number(f"impulses' {name}", values[name]) for name in ("noise", "span")},
        "limits": tuple(check_level("impulses' limits", end) for end in values["limits"]),
        "two_levels": check_flag("impulses' two_levels", values["two_levels"]),
    }
