"""The mask of valid pixels, and the filling of holes that lets every kernel ignore it.

A hole is treated like the image's border: the valid pixels beside it are mirrored into it. So a method needs no
masked variant, and the value of an invalid pixel never affects a result.
"""

import itertools
from typing import Any

import numpy as np

from .arrays import Array, cast, first_true, is_dask, min_max
from .tiles import tile_slices, with_margins

# A tile's side and margin, by number of axes. A tile with no valid pixel within its margin is filled with the median.
_TILING = {1: (1 << 16, 1 << 10), 2: (512, 64), 3: (64, 16)}
_TILING_ABOVE_3D = (32, 1)
_MEDIAN_SAMPLE_SIZE = 4096
# Maps mark missing data with the extremes of float32 or float64, often written with too few digits.
_MARKERS = (3.4e38, 3.403e38), (1.79e308, np.finfo(np.float64).max)
_LEAST_FLOAT_STEP = 1e-30  # A float pixel is moved at least this far from a marker.
_HEADROOM = 16  # Dividing by this keeps a sum of neighbours from overflowing, and is exact for a power of two.


def check_mask(mask: Any) -> Any:
    """Return a NumPy or Dask mask as booleans. NumPy integers are accepted if they are 0 and one positive value."""
    if not is_dask(mask):
        mask = np.ma.filled(mask, False)
        if mask.dtype.kind in "ui" and mask.size:
            nonzero_count = np.count_nonzero(mask)
            if nonzero_count == 0 or nonzero_count == np.count_nonzero(mask == mask.max()):
                mask = mask != 0
    if mask.dtype != bool:
        raise TypeError(f"mask must be True where a pixel is valid and False elsewhere, not of {mask.dtype}")
    return mask


def find_valid(name: str, values: Array, mask: Array | None) -> Array | None:
    """Return where ``values`` is not NaN, a marker or masked, or None if that is everywhere. Raise at an infinity."""
    valid, data = mask, np.ma.getdata(values)
    if np.ma.is_masked(values):
        valid = intersect_masks(valid, ~np.ma.getmaskarray(values))
    if data.dtype.kind == "f" and not np.abs(min_max(data)).max() < _MARKERS[0][0]:
        magnitudes = np.abs(data, dtype=np.float64)
        missing = np.logical_or.reduce([np.isnan(data), *((magnitudes >= a) & (magnitudes <= b) for a, b in _MARKERS)])
        if missing.any():
            valid = intersect_masks(valid, ~missing)
        if (infinite := intersect_masks(valid, np.isinf(data))).any():
            where = first_true(infinite)
            raise ValueError(
                f"{name} must be finite, but holds {data[where]} at {where}; "
                "make it NaN, or pass mask=numpy.isfinite(image), to leave such pixels out"
            )
    return None if valid is None or valid.all() else valid


def intersect_masks(valid: Array | None, other: Array) -> Array:
    return other if valid is None else valid & other


def mirror_into_holes(planes: Array, valid: Array) -> None:
    """Fill the invalid values of a (channel, *space) array, in place."""
    side, margin = _TILING.get(planes.ndim - 1, _TILING_ABOVE_3D)
    is_shared = all(np.array_equal(valid[0], other) for other in valid[1:])
    groups = [(planes, valid[0])] if is_shared else zip(planes[:, None], valid, strict=True)
    for group, is_valid in groups:
        medians = None
        for tile in tile_slices(is_valid.shape, [side] * is_valid.ndim):
            if is_valid[tile].all():
                continue
            outer, inner = with_margins(tile, [margin] * is_valid.ndim)
            if is_valid[outer].any():
                holes = np.array(np.nonzero(~is_valid[tile])) + [[cut.start] for cut in inner]
                _fill(group[:, *outer], is_valid[outer], holes)
            else:
                if medians is None:
                    medians = _sample_medians(group, is_valid)
                group[:, *tile] = medians


def _sample_medians(planes: Array, is_valid: Array) -> Array:
    """Return each channel's median over a sample of its valid pixels (0 if none is), shaped to broadcast."""
    stride = 1 + np.count_nonzero(is_valid) // _MEDIAN_SAMPLE_SIZE
    values = np.sort(planes[:, is_valid][:, ::stride], axis=1)
    medians = values[:, values.shape[1] // 2] if values.size else [0]
    return np.reshape(medians, (-1, *[1] * is_valid.ndim))


def _fill(planes: Array, is_valid: Array, holes: Array) -> None:
    """Fill the pixels whose coordinates are the columns of ``holes``.

    One that touches valid pixels takes their mean, which at a straight border is its mirror image. Any other is
    mirrored about the nearest valid pixel, or takes that pixel's value if its mirror image is invalid too.
    """
    last = np.array(is_valid.shape)[:, None] - 1
    total, count = np.zeros((len(planes), holes.shape[1])), np.zeros(holes.shape[1], int)
    for step, sign in itertools.product(np.eye(is_valid.ndim, dtype=int), (-1, 1)):
        adjacent = np.clip(holes + sign * step[:, None], 0, last)
        total += np.where(is_valid[*adjacent], planes[:, *adjacent], 0) / np.float64(_HEADROOM)
        count += is_valid[*adjacent]
    touching = count > 0
    planes[:, *holes[:, touching]] = cast(total[:, touching] / count[touching] * _HEADROOM, planes.dtype)
    if touching.all():
        return

    from scipy.ndimage import distance_transform_edt

    holes = holes[:, ~touching]
    nearest = distance_transform_edt(~is_valid, return_distances=False, return_indices=True)[:, *holes]
    mirrored = np.clip(2 * nearest - holes - np.sign(nearest - holes), 0, last)
    planes[:, *holes] = planes[:, *np.where(is_valid[*mirrored], mirrored, nearest)]


def put_back(result: Array, original: Array, valid: Array) -> None:
    """Give the invalid pixels of ``result`` their original values."""
    values = np.ma.getdata(original)[~valid]
    if result.dtype.kind != "f" and result.dtype != values.dtype:
        if np.isnan(values).any():
            raise ValueError(f"image holds NaN, which dtype={result.dtype} cannot; ask for floats")
        kept = cast(values.astype(np.float64), result.dtype)
        if (lost := np.abs(kept - values.astype(np.float64)) > 0.5).any():
            raise ValueError(
                f"image holds {values[lost][0]} at invalid pixels, which dtype={result.dtype} cannot; ask for floats"
            )
        values = kept
    result[~valid] = values


def dtype_holds(dtype: np.dtype, value: float) -> bool:
    """Say whether a value is in the dtype's range and, unless that is a float type, a whole number."""
    if dtype.kind == "f":
        return not np.isfinite(value) or abs(float(value)) <= float(np.finfo(dtype).max)
    lowest, highest = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    return float(value).is_integer() and lowest <= int(value) <= highest


def step_off_marker(result: Any, original: Any, no_data: float, valid: Any = None) -> Any:
    """Move each valid pixel that has landed on the marker for no data one step back towards its old value."""
    valid = original != no_data if valid is None else valid
    is_float = result.dtype.kind == "f"
    step = max(float(np.spacing(np.float32(abs(no_data) / 2))) * 2, _LEAST_FLOAT_STEP) if is_float else 1
    above, below = no_data + step, no_data - step
    if not is_float:
        if not dtype_holds(result.dtype, no_data):
            return result
        # A step past the end of the type would wrap around.
        if not dtype_holds(result.dtype, above):
            above = below
        elif not dtype_holds(result.dtype, below):
            below = above
    moved = np.where(original > no_data, float(above), float(below)).astype(result.dtype)
    return np.where(valid & (result == no_data), moved, result)
