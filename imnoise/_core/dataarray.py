"""Conversion from and to xarray's arrays. xarray itself is never imported."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

_DIM_NAMES = {
    "T": ("t", "time", "times", "frame", "frames", "timepoint", "date", "valid_time"),
    "C": ("c", "channel", "channels", "band", "bands", "wavelength"),
    "Z": ("z", "depth", "plane", "slice"),
    "Y": ("y", "row", "rows", "lat", "latitude"),
    "X": ("x", "col", "column", "columns", "lon", "longitude"),
    "S": ("s", "sample", "samples", "rgb", "rgba", "color", "colour"),
}
_LETTERS = {name: letter for letter, names in _DIM_NAMES.items() for name in names}
_LEAST_UNNAMED_SIDE = 16  # A narrower variable whose dims do not name a plane is taken for a table.
NO_DATA_ATTRIBUTES = "_FillValue", "missing_value", "nodata"


def is_dataset(value: object) -> bool:
    return hasattr(type(value), "data_vars")


def is_xarray(value: object) -> bool:
    return all(hasattr(type(value), name) for name in ("dims", "coords", "data"))


def xarray_axes(image: Any) -> str | None:
    """Return the axis letters of a DataArray, or None if it is not one or its dims do not name Y and X."""
    return axis_letters(image.dims) if is_xarray(image) else None


def axis_letters(names: Iterable[object]) -> str | None:
    """Return a letter for each name, or None if they do not tell where the plane is.

    Of two axes of one kind, the first gets Q. Beside time or channels, the last unknown names are the plane's.
    """
    letters = [_LETTERS.get(str(name).lower(), "Q") for name in names]
    letters = ["Q" if letter in letters[axis + 1 :] else letter for axis, letter in enumerate(letters)]
    missing = [letter for letter in "YX" if letter not in letters]
    unknown = [axis for axis, letter in enumerate(letters) if letter == "Q"]
    if missing and not ({"T", "C"} & set(letters) and len(unknown) >= len(missing)):
        return None
    for letter in reversed(missing):
        letters[unknown.pop()] = letter
    return "".join(letters)


def declared_in(attributes: Mapping[str, Any]) -> list[Any]:
    """Return the values that these attributes declare to mean no data, but for NaN, which always does."""
    stated = (np.ravel(attributes[name]) for name in NO_DATA_ATTRIBUTES if name in attributes)
    return [value for values in stated if values.dtype.kind in "uif" for value in values if not np.isnan(value)]


def declared_markers(image: Any) -> list[Any]:
    """Return a DataArray's markers for no data. Any other array has none."""
    markers = declared_in(image.attrs) if is_xarray(image) else []
    with np.errstate(over="ignore"):  # A marker for float32 is often stated in float64.
        return [image.dtype.type(value) if image.dtype.kind == "f" else value for value in markers]


def _is_picture(variable: Any) -> bool:
    if variable.ndim < 2 or variable.dtype.kind not in "uif" or "flag_meanings" in variable.attrs:
        return False
    is_binary = variable.dtype.kind != "f" and isinstance(variable.data, np.ndarray) and np.ptp(variable.data) <= 1
    has_plane = {"Y", "X"} <= {_LETTERS.get(str(name).lower()) for name in variable.dims}
    return not is_binary and (has_plane or sorted(variable.shape)[-2] >= _LEAST_UNNAMED_SIDE)


def map_variables(function: Callable[[Any], Any], dataset: Any, has_report: bool) -> Any:
    """Apply ``function`` to each variable of a Dataset that is a picture. Reports are gathered by name."""
    bounds = {variable.attrs.get("bounds") for variable in dataset.variables.values()}
    pictures = {name: own for name, own in dataset.data_vars.items() if name not in bounds and _is_picture(own)}
    if not pictures:
        raise ValueError("image is a Dataset in which no variable is a picture")
    results = {name: function(variable) for name, variable in pictures.items()}
    if not has_report:
        return dataset.assign(results)
    arrays, reports = (dict(zip(results, part, strict=True)) for part in zip(*results.values(), strict=True))
    return dataset.assign(arrays), reports


def unwrap_xarray(value: Any, template: Any = None, *, spread: bool = False) -> Any:
    """Return the data of a DataArray, or ``value`` itself if it is not one.

    If ``template`` has all of its dims, the data take the template's order of dims and of coordinates. With
    ``spread``, they are also broadcast along the dims that they lack, except the dim of colour samples.
    """
    if not is_xarray(value):
        return value
    if is_xarray(template) and set(value.dims) <= set(template.dims):
        for dim in set(value.indexes) & set(template.indexes):
            index, template_index = value.indexes[dim], template.indexes[dim]
            if not index.equals(template_index):
                if not (index.is_unique and template_index.isin(index).all()):
                    raise ValueError(f"two arrays have different coordinates along {dim!r}; align them, or pass .data")
                value = value.sel({dim: template_index})
        if spread and value.ndim > 1:
            missing = (dim for dim in template.dims if dim not in value.dims and _LETTERS.get(str(dim).lower()) != "S")
            value = value.expand_dims({dim: template.sizes[dim] for dim in missing})
        value = value.transpose(*(dim for dim in template.dims if dim in value.dims))
    return value.data


def unwrap_masked(value: Any, template: Any = None, *, spread: bool = False) -> Any:
    """Return what ``unwrap_xarray`` does, with the markers for no data masked if it is in memory."""
    data, markers = unwrap_xarray(value, template, spread=spread), declared_markers(value)
    return np.ma.masked_where(np.isin(data, markers), data) if markers and isinstance(data, np.ndarray) else data


def wrap_like_xarray(template: Any, result: Any, dropped_axis: int | None = None) -> Any:
    """Return ``result`` with the name, coordinates and attributes of ``template``, if that is a DataArray."""
    if not is_xarray(template):
        return result
    if dropped_axis is not None:
        template = template.isel({template.dims[dropped_axis]: 0}, drop=True)
    labelled = template.copy(deep=False, data=result)
    if result.dtype != template.dtype or not _fits_packing(result, template.encoding):
        labelled.encoding = {}  # Saving would otherwise pack it into the old dtype, where it wraps around.
    return labelled


def _fits_packing(values: Any, encoding: Mapping[str, Any]) -> bool:
    """Return whether floats that were unpacked from integers can be packed again. A lazy array is assumed not to."""
    stored = np.dtype(encoding.get("dtype", values.dtype))
    if stored.kind not in "ui" or values.dtype.kind != "f":
        return True
    if not isinstance(values, np.ndarray):
        return False
    packed = np.rint((values - np.float64(encoding.get("add_offset", 0))) / encoding.get("scale_factor", 1))
    fill_values = [encoding[name] for name in ("_FillValue", "missing_value") if encoding.get(name) is not None]
    is_outside = (packed < np.iinfo(stored).min) | (packed > np.iinfo(stored).max)
    return not (is_outside.any() or any(np.isin(packed, fill_value).any() for fill_value in fill_values))
