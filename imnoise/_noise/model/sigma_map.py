"""Convert a map of sigma to the forms that the kernels take."""

from collections.abc import Sequence

import numpy as np

from ..._core import Array, Image, correlate_axes

_WIDEST_RATIO = 1e4  # to the typical sigma; beyond it the kernels' float32 weights would overflow
_VALUES_FOR_MEDIAN = 1 << 14


def typical_sigma(sigma_map: Array | None) -> float:
    """Return the median of a map where it is not 0, or 1 if there is no map."""
    if sigma_map is None:
        return 1.0
    sample = sigma_map.flat[:: (sigma_map.size // _VALUES_FOR_MEDIAN) | 1]
    return float(np.median(sample[sample > 0]) if sample.any() else sigma_map.max() or 1)


def relative_variances(image: Image, window: Sequence[int]) -> Array | None:
    """Return the noise's mean variance in a (z, y, x) window, over the square of the typical sigma.

    The result is (1, z, y, x), or None if the image has no map.
    """
    if image.sigma_map is None:
        return None
    relative = np.clip(image.sigma_map / typical_sigma(image.sigma_map), 1 / _WIDEST_RATIO, _WIDEST_RATIO)
    variances = image.as_pixels(np.square(relative, out=relative).astype(np.float32, copy=False))
    if max(window) == 1:
        return np.ascontiguousarray(variances)
    return correlate_axes(variances, [np.full(side, 1 / side) for side in window])


def resample_map(grid: Array, shape: tuple[int, ...], part: Image) -> Array:
    """Stretch a map linearly over a frame of ``shape``, and return its values at ``part`` of that frame."""
    if grid.ndim > len(shape):
        raise ValueError(f"noise.map is {grid.ndim}-D, but the image is {len(shape)}-D; pass one slice of it")
    grid = grid.reshape((1,) * (len(shape) - grid.ndim) + grid.shape)
    for axis, (length, start, count) in enumerate(zip(shape, part.origin or [0] * len(shape), part.shape, strict=True)):
        cells = grid.shape[axis]
        places = np.clip((np.arange(start, start + count) + 0.5) * cells / length - 0.5, 0, cells - 1)
        before = places.astype(int)
        share = (places - before).astype(part.working_dtype).reshape(-1, *[1] * (grid.ndim - 1 - axis))
        lower = grid.take(before, axis).astype(part.working_dtype, copy=False)
        upper = grid.take(np.minimum(before + 1, cells - 1), axis).astype(part.working_dtype, copy=False)
        grid = lower + share * (upper - lower)
    return grid
