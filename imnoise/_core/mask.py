"""The one mask of valid pixels, and the filling that lets every kernel ignore it.

A hole is treated like the image's border: the valid pixels beside it are mirrored into it. So a method needs no
masked form, and what an invalid pixel held has no say in anything.
"""

import itertools
from typing import Any

import numpy as np

from .arrays import Array, cast, first_true, is_dask, min_max
from .tiles import tile_slices, with_margins

# By number of axes: a tile's side, and its margin. Deeper in than that, a hole is filled with one typical value.
_TILING = {1: (1 << 16, 1 << 10), 2: (512, 64), 3: (64, 16)}
_VALUES_FOR_MEDIAN = 4096
_HEADROOM = 16  # a power of two, so that dividing by it is exact and no sum of neighbours overflows


def check_mask(mask: Any) -> Any:
    """As booleans, in NumPy or Dask. Whole numbers are taken if they are 0 and a single positive value."""
    if not is_dask(mask):
        mask = np.ma.filled(mask, False)
        if (
            mask.dtype.kind in "ui"
            and mask.size
            and np.count_nonzero(mask) in (0, np.count_nonzero(mask == mask.max()))
        ):
            mask = mask != 0
    if mask.dtype != bool:
        raise TypeError(f"mask must be True where a pixel is valid and False elsewhere, not of {mask.dtype}")
    return mask


def find_valid(name: str, values: Array, mask: Array | None) -> Array | None:
    """Where ``values`` is neither NaN nor masked out; None if that is everywhere. A valid value must be finite."""
    valid, data = mask, np.ma.getdata(values)
    if np.ma.is_masked(values):
        valid = intersect_masks(valid, ~np.ma.getmaskarray(values))
    if data.dtype.kind == "f" and not np.isfinite(min_max(data)).all():
        if (missing := np.isnan(data)).any():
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
    side, margin = _TILING.get(planes.ndim - 1, (32, 1))
    is_shared = all(np.array_equal(valid[0], other) for other in valid[1:])
    groups = [(planes, valid[0])] if is_shared else zip(planes[:, None], valid, strict=True)
    for group, known in groups:
        typical = None
        for tile in tile_slices(known.shape, [side] * known.ndim):
            if known[tile].all():
                continue
            outer, inner = with_margins(tile, [margin] * known.ndim)
            if known[outer].any():
                holes = np.array(np.nonzero(~known[tile])) + [[cut.start] for cut in inner]
                _fill(group[:, *outer], known[outer], holes)
            else:
                typical = _typical_values(group, known) if typical is None else typical
                group[:, *tile] = typical


def _typical_values(planes: Array, known: Array) -> Array:
    values = np.sort(planes[:, known][:, :: 1 + np.count_nonzero(known) // _VALUES_FOR_MEDIAN], axis=1)
    return np.reshape(values[:, values.shape[1] // 2] if values.size else [0], (-1, *[1] * known.ndim))


def _fill(planes: Array, known: Array, holes: Array) -> None:
    """``holes`` is (axis, hole). One that touches valid pixels takes their mean, which at a straight border mirrors."""
    last = np.array(known.shape)[:, None] - 1
    total, count = np.zeros((len(planes), holes.shape[1])), np.zeros(holes.shape[1], int)
    for step, sign in itertools.product(np.eye(known.ndim, dtype=int), (-1, 1)):
        beside = np.clip(holes + sign * step[:, None], 0, last)
        total += np.where(known[*beside], planes[:, *beside], 0) / np.float64(_HEADROOM)
        count += known[*beside]
    touching = count > 0
    planes[:, *holes[:, touching]] = cast(total[:, touching] / count[touching] * _HEADROOM, planes.dtype)
    if touching.all():
        return

    from scipy.ndimage import distance_transform_edt

    holes = holes[:, ~touching]
    nearest = distance_transform_edt(~known, return_distances=False, return_indices=True)[:, *holes]
    mirrored = np.clip(2 * nearest - holes - np.sign(nearest - holes), 0, last)
    planes[:, *holes] = planes[:, *np.where(known[*mirrored], mirrored, nearest)]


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
