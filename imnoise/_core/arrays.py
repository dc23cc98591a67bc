"""Validation of arrays, and the rules that follow from their dtypes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .arguments import check_range
from .dataarray import is_dataset, unwrap_xarray

Array = NDArray[Any]

_BLOCK_SIZE = 1 << 16  # values; a block stays in the cache
_CACHE_LINE = 64  # bytes


def is_dask(value: object) -> bool:
    return hasattr(unwrap_xarray(value), "__dask_graph__") and not is_dataset(value)


def check_dtype(name: str, dtype: np.dtype) -> None:
    remedies = {"b": "convert it with .astype('uint8')", "c": "pass its magnitude, or each part in turn"}
    if dtype.kind not in "uif":
        remedy = remedies.get(dtype.kind, "pass an array of numbers (imnoise.io.imread reads a file)")
        raise TypeError(f"{name} must hold integers or floats, not {dtype}; {remedy}")


def check_values(name: str, value: ArrayLike) -> Array:
    """Return ``value`` as a non-empty real array, which may be masked and may share memory with ``value``."""
    if is_dataset(value):
        raise TypeError(f"{name} is a Dataset; pass one of its variables, or hand this function to its .map")
    if is_dask(value):
        raise TypeError(f"{name} is a Dask array, which this function would load whole; call .compute() on it first")
    if getattr(value, "mode", None) in ("P", "PA") and hasattr(value, "convert"):
        # NumPy would take the indices of a Pillow image with a palette, which are no brightnesses.
        value = value.convert("RGBA" if value.has_transparency_data else "RGB")  # type: ignore[union-attr]
    array = _with_own_mask(value)
    check_dtype(name, array.dtype)
    if array.size == 0:
        raise ValueError(f"{name} is empty (shape {array.shape}); pass at least one pixel")
    return array


def _with_own_mask(value: Any) -> Array:
    """Convert to an array without losing a mask, as NumPy would that of Astropy's arrays or of the items of a list."""
    if isinstance(value, np.ma.MaskedArray):
        return value
    if isinstance(hidden := getattr(value, "mask", None), np.ndarray):
        return np.ma.MaskedArray(np.asarray(value), np.broadcast_to(hidden != 0, np.shape(value)))
    if isinstance(value, list | tuple) and value and not np.isscalar(value[0]):
        items = list(map(_with_own_mask, value))
        if any(map(np.ma.is_masked, items)):
            return np.ma.stack(items)
    return np.asarray(value)


def filled_map(name: str, value: ArrayLike) -> Array:
    """Return a map of sigma in which each masked value is the median of the others."""
    values = check_values(name, value)
    if not np.ma.is_masked(values):
        return np.ma.getdata(values)
    shown = np.ma.compressed(values)
    return np.ma.filled(values, np.median(shown) if shown.size else 0)


def check_array(name: str, value: ArrayLike, *, finite: bool = True) -> Array:
    """Return ``value`` as ``check_values`` does, but refuse masked values and, if ``finite``, NaN and infinity."""
    array = check_values(name, value)
    refusal = "and this function cannot leave any out of it; fill them first"
    if np.ma.is_masked(array):
        raise ValueError(f"{name} has {np.ma.count_masked(array)} masked values, {refusal}, with .filled(value)")
    array = np.asarray(array)
    if finite and array.dtype.kind == "f" and not np.isfinite(min_max(array)).all():
        where = first_true(~np.isfinite(array))
        raise ValueError(
            f"{name} must be finite, but holds values such as {array[where]} at {where}, {refusal}, "
            "for example with numpy.nan_to_num"
        )
    return array


def first_true(flags: Array) -> tuple[int, ...]:
    return tuple(int(i) for i in np.unravel_index(np.argmax(flags), flags.shape))


def min_max(array: Array) -> tuple[float, float]:
    """Return the minimum and the maximum. Both are NaN if the array holds a NaN."""
    blocks = [array]
    if array.flags.forc and array.size > _BLOCK_SIZE:  # Working in blocks reads memory once instead of twice.
        blocks = np.array_split(array.ravel("K"), array.size // _BLOCK_SIZE)
    extremes = np.array([(block.min(), block.max()) for block in blocks])
    return float(extremes.min()), float(extremes.max())


def working_dtype(dtype: np.dtype) -> np.dtype:
    """Return float32 if it holds every value of ``dtype``, and float64 otherwise."""
    fits_float32 = dtype.itemsize <= (4 if dtype.kind == "f" else 2)
    return np.dtype(np.float32 if fits_float32 else np.float64)


def storage_dtype(dtype: np.dtype) -> np.dtype:
    """Return the nearest dtype that the kernels can read and write. It has native byte order."""
    return working_dtype(dtype) if dtype.kind == "f" else np.dtype(dtype.str[1:])


def cast(values: Array, dtype: DTypeLike) -> Array:
    """Convert floats to ``dtype``, rounding and saturating for integers. The result may be ``values`` itself."""
    dtype = np.dtype(dtype)
    if dtype.kind == "f" or values.dtype == dtype:
        return values.astype(dtype, copy=False)
    limits = np.iinfo(dtype.str)
    rounded = np.rint(values, dtype=np.promote_types(values.dtype, working_dtype(dtype)))
    if dtype.itemsize < 8:
        return np.clip(rounded, limits.min, limits.max, out=rounded).astype(dtype)
    # float64 cannot represent the largest 64-bit integers.
    result = np.clip(rounded, limits.min, np.nextafter(float(limits.max), 0)).astype(dtype)
    result[rounded >= float(limits.max)] = limits.max
    return result


def aligned_copy(values: ArrayLike, dtype: DTypeLike) -> Array:
    """Return a contiguous copy that starts on a cache line, for a table that a kernel reads in vectors."""
    source = np.asarray(values, dtype)
    buffer = np.empty(source.nbytes + _CACHE_LINE, np.uint8)
    offset = -buffer.ctypes.data % _CACHE_LINE
    result = buffer[offset : offset + source.nbytes].view(dtype).reshape(source.shape)
    result[...] = source
    return result


def black_and_white(array: Array, value_range: tuple[float, float] | None = None) -> tuple[float, float]:
    """Return the values of black and white, which are ``value_range`` if that is given.

    Integers default to their dtype's limits. Floats default to (0, 1) if they all lie there, and otherwise to their
    extremes, widened to include 0.
    """
    if value_range is not None:
        return check_range("value_range", value_range)
    if array.dtype.kind != "f":
        return np.iinfo(array.dtype).min, np.iinfo(array.dtype).max
    low, high = min_max(array)
    return (0.0, 1.0) if low >= 0 and high <= 1 else (min(low, 0.0), max(high, 0.0))


def default_data_range(reference: Array) -> float | None:
    """Return the distance from black to white as scikit-image's metrics infer it, or None if it is unknown."""
    low, high = min_max(reference)
    if reference.dtype.kind != "f":
        limits = np.iinfo(reference.dtype)
        return float(limits.max - (limits.min if low < 0 else 0))
    if low < -1 or high > 1:
        return None
    return 2.0 if low < 0 else 1.0
