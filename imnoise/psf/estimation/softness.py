"""How wide a picture's edges are. That tells a sharp picture from one whose blur was not found."""

import numpy as np

from ..._core import Array, correlate_axes, gaussian_taps

_BLOCK = 32  # pixels
_SMOOTHING = 0.7  # the sigma that keeps noise from passing for an edge
_LEAST_CONTRAST, _LEAST_OVER_NOISE = 0.15, 8  # A block is judged if its range exceeds both: the scene's, and sigma's.
_SOFT_WIDTH = 6.5  # pixels; a step is so wide under a Gaussian blur of sigma 2.5


def block_reduce(values: Array, side: int, reduce: np.ufunc) -> Array:
    """Reduce each whole square of this side to one value."""
    rows, columns = (length // side for length in values.shape)
    return reduce.reduce(values[: rows * side, : columns * side].reshape(rows, side, columns, side), axis=(1, 3))


def soft_share(plane: Array, sigma: float) -> float:
    """Return the share of the blocks with contrast whose steepest edge is soft, or 1 if none has contrast.

    The plane and its noise's sigma are in units of the scene's range.
    """
    smooth = correlate_axes(plane[None], [gaussian_taps(_SMOOTHING, 2)] * 2)[0]
    contrasts = block_reduce(smooth, _BLOCK, np.maximum) - block_reduce(smooth, _BLOCK, np.minimum)
    slopes = block_reduce(np.hypot(*np.gradient(smooth)), _BLOCK, np.maximum)
    is_judged = contrasts > max(_LEAST_CONTRAST, _LEAST_OVER_NOISE * sigma)
    return float(np.mean((contrasts > _SOFT_WIDTH * slopes)[is_judged])) if is_judged.any() else 1
