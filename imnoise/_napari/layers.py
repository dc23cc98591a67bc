"""Read what imnoise needs of napari's layers, and describe the layers that hold its results."""

import math
from typing import Any

import numpy as np
from napari.layers import Shapes
from napari.utils.transforms import CompositeAffine

from .._core import Array, axis_letters, import_extra, is_dask, unwrap_xarray, xarray_axes

_NEIGHBOURS = 2  # A preview takes this many slices and frames on each side, for they help the one that is shown.
_LOOK = "colormap", "contrast_limits", "gamma", "blending", "opacity"
_PLACE = "scale", "translate", "rotate", "shear", "affine", "units", "axis_labels"


def data_of(layer: Any) -> Any:
    """Return the finest level of a layer's data, in NumPy, or in Dask if they are not in memory."""
    data = unwrap_xarray(layer.data[0] if layer.multiscale else layer.data)
    return (
        data if isinstance(data, np.ndarray) or is_dask(data) else import_extra("dask.array", "dask").from_array(data)
    )


def guess_axes(layer: Any) -> str:
    """Take the axes from the names that the layer has for them, or else in the order that is usual in microscopy."""
    samples = "S" if layer.rgb else ""
    if (letters := xarray_axes(layer.data)) and letters.endswith(samples):
        return letters
    usual = {3: "ZYX", 4: "TZYX"}.get(layer.ndim, "TCZYX"[-layer.ndim :].rjust(layer.ndim, "Q"))
    return (axis_letters(layer.axis_labels) or usual) + samples


def mask_from(source: Any, layer: Any, axes: str) -> Array:
    """Return where a Labels or Shapes layer covers the image. A shape counts in every slice and frame."""
    shape, plane = data_of(layer).shape, sorted(axes.index(letter) for letter in "YX")
    if isinstance(source, Shapes):
        outlines = [[layer.world_to_data(source.data_to_world(point)) for point in own] for own in source.data]
        if not outlines or source.ndim < layer.ndim - plane[0]:
            raise ValueError(f"the layer {source.name!r} has no shape in the plane of the image; draw one")
        flat = Shapes([np.array(outline)[:, plane] for outline in outlines], shape_type=source.shape_type)
        covered, own_axes = flat.to_masks([shape[axis] for axis in plane]).any(axis=0), plane
    else:
        covered, own_axes = data_of(source) > 0, list(range(layer.ndim))[-source.ndim :]
        fits = covered.shape == tuple(shape[axis] for axis in own_axes)
        if not fits or not np.allclose(source.extent.world, layer.extent.world[:, own_axes]):
            raise ValueError(f"the layer {source.name!r} must have the image's shape, scale and place")
    return np.broadcast_to(covered[*(slice(None) if axis in own_axes else None for axis in range(len(shape)))], shape)


def visible_part(viewer: Any, layer: Any, axes: str, most_values: int) -> tuple[slice, ...]:
    """Return the slices of the part that is in view, cut down about its middle to at most so many values."""
    shape, offset = data_of(layer).shape[: layer.ndim], viewer.dims.ndim - layer.ndim
    shown = [axis - offset for axis in viewer.dims.displayed if axis >= offset]
    corners = layer.corner_pixels * (layer.downsample_factors[layer.data_level] if layer.multiscale else 1)
    middles = np.rint(layer.world_to_data(viewer.dims.point))
    sides = np.array([2 * _NEIGHBOURS + 1 if letter in "TZYX" else 1 for letter in axes[: layer.ndim]]).clip(1, shape)
    sides[shown] = 1
    side = (most_values / math.prod(sides) / (3 if layer.rgb else 1)) ** (1 / len(shown))
    for axis in shown:
        low, high = corners[:, axis] if corners[1, axis] > corners[0, axis] else (0, shape[axis] - 1)
        middles[axis], sides[axis] = (low + high + 1) // 2, min(high + 1 - low, side, shape[axis])
    starts = np.clip(middles - sides // 2, 0, shape - sides).astype(int)
    return tuple(map(slice, starts.tolist(), (starts + sides).tolist()))


def like(layer: Any, part: tuple[slice, ...] | None = None) -> dict[str, Any]:
    """Return the arguments that give a new layer the look and the place of this one, or of a part of it."""
    options = {name: getattr(layer, name) for name in (*_LOOK, *_PLACE, "rgb")}
    if part:
        placing = CompositeAffine(layer.scale, layer.translate, rotate=layer.rotate, shear=layer.shear)
        options["translate"] = placing([cut.start for cut in part])
    return options
