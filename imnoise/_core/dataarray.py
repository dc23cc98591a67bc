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


def declared_markers(image: Any) -> list[Any]:
    """Return the values that a DataArray's attributes declare to mean no data."""
    attributes = image.attrs if is_xarray(image) else {}
    stated = (np.ravel(attributes[name]) for name in NO_DATA_ATTRIBUTES if name in attributes)
    markers = [value for values in stated if values.dtype.kind in "uif" for value in values if not np.isnan(value)]
    with np.errstate(over="ignore"):  # A marker for float32 is often stated in float64.
        return [image.dtype.type(value) if image.dtype.kind == "f" else value for value in markers]


def map_variables(function: Callable[[Any], Any], dataset: Any, has_report: bool) -> Any:
    """Apply ``function`` to each variable of a Dataset that is a picture. Reports are gathered by name."""
    bounds = {variable.attrs.get("bounds") for variable in dataset.variables.values()}
    numeric = {
        name: variable
        for name, variable in dataset.data_vars.items()
        if variable.ndim > 1
        and variable.dtype.kind in "uif"
        and name not in bounds
        and "flag_meanings" not in variable.attrs
    }
    pictures = {name: variable for name, variable in numeric.items() if xarray_axes(variable)} or numeric
    if not pictures:
        raise ValueError("image is a Dataset in which no variable holds numbers along two or more dims")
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
