"""xarray's DataArray, in and out. xarray itself is never imported."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

_NAMES = {
    "T": ("t", "time", "frame"),
    "C": ("c", "channel", "channels", "band", "bands", "wavelength"),
    "Z": ("z", "depth", "plane", "slice"),
    "Y": ("y", "row", "rows", "lat", "latitude"),
    "X": ("x", "col", "column", "columns", "lon", "longitude"),
    "S": ("s", "sample", "samples", "rgb", "rgba", "color", "colour"),
}
_LETTERS = {name: letter for letter, names in _NAMES.items() for name in names}


def is_xarray(value: object) -> bool:
    return all(hasattr(type(value), name) for name in ("dims", "coords", "data"))


def xarray_axes(image: Any) -> str | None:
    """The letters for a DataArray's dims, if those say where Y and X are."""
    return axis_letters(image.dims) if is_xarray(image) else None


def axis_letters(names: Iterable[object]) -> str | None:
    letters = "".join(_LETTERS.get(str(name).lower(), "Q") for name in names)
    return letters if "Y" in letters and "X" in letters else None


def unwrap_xarray(value: Any, like: Any = None, *, spread: bool = False) -> Any:
    """The data of a DataArray, or ``value`` itself. If ``like`` has its dims too, the data follow that one's.

    With ``spread``, they are also broadcast along the dims that they lack, except that of colour samples.
    """
    if not is_xarray(value):
        return value
    if is_xarray(like) and set(value.dims) <= set(like.dims):
        for dim in set(value.indexes) & set(like.indexes):
            own, wanted = value.indexes[dim], like.indexes[dim]
            if not own.equals(wanted):
                if not (own.is_unique and wanted.isin(own).all()):
                    raise ValueError(f"two arrays have different coordinates along {dim!r}; align them, or pass .data")
                value = value.sel({dim: wanted})
        if spread and value.ndim > 1:
            lacking = (dim for dim in like.dims if dim not in value.dims and _LETTERS.get(str(dim).lower()) != "S")
            value = value.expand_dims({dim: like.sizes[dim] for dim in lacking})
        value = value.transpose(*(dim for dim in like.dims if dim in value.dims))
    return value.data


def wrap_like_xarray(like: Any, result: Any, dropped_axis: int | None = None) -> Any:
    """``result`` with the name, coordinates and attributes of ``like``, if that has any."""
    if not is_xarray(like):
        return result
    if dropped_axis is not None:
        like = like.isel({like.dims[dropped_axis]: 0}, drop=True)
    labelled = like.copy(deep=False, data=result)
    if result.dtype != like.dtype or not _fits_packing(result, like.encoding):
        labelled.encoding = {}  # or saving would pack it into the old dtype, where it wraps around
    return labelled


def _fits_packing(values: Any, encoding: Mapping[str, Any]) -> bool:
    """Whether floats that were read from integers can go back into them. A lazy result is not known to."""
    stored = np.dtype(encoding.get("dtype", values.dtype))
    if stored.kind not in "ui" or values.dtype.kind != "f":
        return True
    if not isinstance(values, np.ndarray):
        return False
    steps = np.rint((values - np.float64(encoding.get("add_offset", 0))) / encoding.get("scale_factor", 1))
    markers = [encoding[name] for name in ("_FillValue", "missing_value") if encoding.get(name) is not None]
    is_outside = (steps < np.iinfo(stored).min) | (steps > np.iinfo(stored).max)
    return not (is_outside.any() or any(np.isin(steps, marker).any() for marker in markers))
