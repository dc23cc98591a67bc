"""What counts as a valid array, and the rules that follow from its dtype."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .arguments import check_range
from .dataarray import unwrap_xarray

Array = NDArray[Any]

_CACHE_SIZED = 1 << 16
_CACHE_LINE = 64


def is_dask(value: object) -> bool:
    return hasattr(unwrap_xarray(value), "__dask_graph__")


def check_dtype(name: str, dtype: np.dtype) -> None:
    remedies = {"b": "convert it with .astype('uint8')", "c": "pass its magnitude, or each part in turn"}
    if dtype.kind not in "uif":
        remedy = remedies.get(dtype.kind, "pass an array of numbers (imnoise.io.imread reads a file)")
        raise TypeError(f"{name} must hold integers or floats, not {dtype}; {remedy}")


def check_values(name: str, value: ArrayLike) -> Array:
    """``value`` as a real array, perhaps masked, with at least one element. It may share memory with ``value``."""
    if is_dask(value):
        raise TypeError(f"{name} is a Dask array, which this function would load whole; call .compute() on it first")
    array = value if isinstance(value, np.ma.MaskedArray) else np.asarray(value)
    check_dtype(name, array.dtype)
    if array.size == 0:
        raise ValueError(f"{name} is empty (shape {array.shape}); pass at least one pixel")
    return array


def check_array(name: str, value: ArrayLike, *, finite: bool = True) -> Array:
    """As ``check_values``, for an array that can have no invalid values."""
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
    """The least and greatest values, or NaN if there is one."""
    pieces = [array]
    if array.flags.forc and array.size > _CACHE_SIZED:  # so that memory is read once, not twice
        pieces = np.array_split(array.ravel("K"), array.size // _CACHE_SIZED)
    ends = np.array([(piece.min(), piece.max()) for piece in pieces])
    return float(ends.min()), float(ends.max())


def working_dtype(dtype: np.dtype) -> np.dtype:
    """float64 for the dtypes whose values float32 cannot hold, float32 for the rest."""
    return np.dtype(np.float64 if dtype.itemsize > (4 if dtype.kind == "f" else 2) else np.float32)


def storage_dtype(dtype: np.dtype) -> np.dtype:
    """The nearest dtype that the kernels read and write."""
    return working_dtype(dtype) if dtype.kind == "f" else np.dtype(dtype.str[1:])


def cast(values: Array, dtype: DTypeLike) -> Array:
    """Floats as ``dtype``, rounded and saturated if that is an integer type. May return ``values`` itself."""
    dtype = np.dtype(dtype)
    if dtype.kind == "f" or values.dtype == dtype:
        return values.astype(dtype, copy=False)
    limits = np.iinfo(dtype.str)
    rounded = np.rint(values, dtype=np.promote_types(values.dtype, working_dtype(dtype)))
    if dtype.itemsize < 8:
        return np.clip(rounded, limits.min, limits.max, out=rounded).astype(dtype)
    # The largest 64-bit integers are no float64.
    result = np.clip(rounded, limits.min, np.nextafter(float(limits.max), 0)).astype(dtype)
    result[rounded >= float(limits.max)] = limits.max
    return result


def aligned_copy(values: ArrayLike, dtype: DTypeLike) -> Array:
    """A contiguous copy that starts on a cache line, for a table that a kernel reads in vectors."""
    source = np.asarray(values, dtype)
    room = np.empty(source.nbytes + _CACHE_LINE, np.uint8)
    result = room[-room.ctypes.data % _CACHE_LINE :][: source.nbytes].view(dtype).reshape(source.shape)
    result[...] = source
    return result


def black_and_white(array: Array, value_range: tuple[float, float] | None = None) -> tuple[float, float]:
    """The ends of an image's range: as given, or the dtype's, or for floats (0, 1) if that fits, else their own."""
    if value_range is not None:
        return check_range("value_range", value_range)
    if array.dtype.kind != "f":
        return np.iinfo(array.dtype).min, np.iinfo(array.dtype).max
    low, high = min_max(array)
    return (0.0, 1.0) if low >= 0 and high <= 1 else (min(low, 0.0), max(high, 0.0))


def default_data_range(reference: Array) -> float | None:
    """What a metric takes for the distance from black to white, as in scikit-image. None if it cannot be told."""
    low, high = min_max(reference)
    if reference.dtype.kind != "f":
        limits = np.iinfo(reference.dtype)
        return float(limits.max - (limits.min if low < 0 else 0))
    if low < -1 or high > 1:
        return None
    return 2.0 if low < 0 else 1.0
