"""A map of sigma, as the kernels take it."""

from collections.abc import Sequence

import numpy as np

from ..._core import Array, Image, correlate_axes

_WIDEST_RATIO = 1e4  # to the typical sigma; beyond it the kernels' float32 weights would overflow
_VALUES_FOR_MEDIAN = 1 << 14


def typical_sigma(sigma_map: Array | None) -> float:
    """The median of a map where it is not 0; 1 for no map."""
    if sigma_map is None:
        return 1.0
    some = sigma_map.flat[:: (sigma_map.size // _VALUES_FOR_MEDIAN) | 1]
    return float(np.median(some[some > 0]) if some.any() else sigma_map.max() or 1)


def relative_variances(image: Image, window: Sequence[int]) -> Array | None:
    """As (1, z, y, x): the noise's mean variance in a (z, y, x) window, over the square of the typical sigma."""
    if image.sigma_map is None:
        return None
    relative = np.clip(image.sigma_map / typical_sigma(image.sigma_map), 1 / _WIDEST_RATIO, _WIDEST_RATIO)
    variances = image.as_pixels(np.square(relative, out=relative).astype(np.float32, copy=False))
    return correlate_axes(variances, [np.full(side, 1 / side) for side in window])


def resample_map(grid: Array, shape: tuple[int, ...], part: Image) -> Array:
    """The values at ``part`` of a map that is stretched linearly over a frame of ``shape``."""
    if grid.ndim > len(shape):
        raise ValueError(f"noise.map is {grid.ndim}-D, but the image is {len(shape)}-D; pass one slice of it")
    grid = grid.reshape((1,) * (len(shape) - grid.ndim) + grid.shape)
    for axis, (length, start, count) in enumerate(zip(shape, part.origin or [0] * len(shape), part.shape, strict=True)):
        cells = grid.shape[axis]
        places = np.clip((np.arange(start, start + count) + 0.5) * cells / length - 0.5, 0, cells - 1)
        before = places.astype(int)
        share = (places - before).astype(part.working_dtype).reshape(-1, *[1] * (grid.ndim - 1 - axis))
        nearer, further = (
            grid.take(i, axis).astype(part.working_dtype, copy=False)
            for i in (before, np.minimum(before + 1, cells - 1))
        )
        grid = nearer + share * (further - nearer)
    return grid
