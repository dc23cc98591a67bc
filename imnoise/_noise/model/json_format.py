"""Convert a noise model's fields to and from what JSON can hold. docs/noise_model.rst describes the format."""

import contextlib
import difflib
import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ..._core import check_number
from .curve import NoiseCurve

VERSION = 3  # the first release wrote no version, which counts as 0, and each version has added fields
_LABELS = ("file", "part")  # These keys are accepted and ignored, for they say nothing of the noise.


def _plain(value: Any) -> Any:
    if isinstance(value, NoiseCurve):
        return {"mean": value.mean, "sigma": value.sigma}
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return tuple(map(_plain, value))
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _lists_to_tuples(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _lists_to_tuples(item) for key, item in value.items()}
    return tuple(map(_lists_to_tuples, value)) if isinstance(value, tuple | list) else value


def to_plain(values: dict[str, Any]) -> dict[str, Any]:
    return {"version": VERSION, **_plain(values)}


def check_version(version: Any) -> None:
    if check_number("version", version) > VERSION:
        raise ValueError(
            f"this noise model is of version {version}, and the newest known is {VERSION}; upgrade imnoise"
        )


def from_plain(values: Any, names: Collection[str]) -> dict[str, Any]:
    """Return the keywords for a noise model, whose fields are ``names``, from what ``to_plain`` gave."""
    if not isinstance(values, Mapping) or values.get("kind") is None:
        raise ValueError('a noise model is an object with a "kind", as imnoise identify --json prints')
    check_version(values.get("version") or 0)
    for name in values:
        if name not in (*names, *_LABELS):
            near = difflib.get_close_matches(str(name), names, 1)
            advice = f"did you mean {near[0]!r}?" if near else "remove it"
            raise ValueError(f"a noise model has no field {name!r}; {advice}")
    fields = {name: _lists_to_tuples(value) for name, value in values.items() if name in names and value is not None}
    if fields.get("curve") is not None:
        fields["curve"] = _parse_curve(fields["curve"])
    return fields


def _parse_curve(values: Any) -> NoiseCurve:
    if isinstance(values, Mapping) and set(values) == {"mean", "sigma"}:
        curve = NoiseCurve(values["mean"], values["sigma"])
        with contextlib.suppress(TypeError, ValueError):
            points = [np.array(pair, np.float64) for pair in curve.by_channel()]
            if all(pair.ndim == 2 and np.isfinite(pair).all() and (pair[1] > 0).all() for pair in points):
                return curve
    raise ValueError('curve must hold as many "mean" as "sigma", all finite and the latter above 0')
