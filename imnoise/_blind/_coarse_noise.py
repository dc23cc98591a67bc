"""The autocovariance of a camera's noise, as BM3D should take it."""

import numpy as np

from .._core import BLOCK_SIDE, Array, autocovariance_from_variances, opponent_matrix
from .._kernels import pointwise
from .._measure import find_flat_blocks, measure_spectrum, unit_of, without_scene

_EXTRA_VARIANCE = 1.35


def measure_autocovariance(pixels: Array, workers: int) -> Array | None:
    """Of stabilised (channel, z, y, x) pixels, in the opponent space. None if they are too few."""
    opponent = np.empty(pixels.shape, np.float32)
    pointwise.mix_channels(pixels, opponent, opponent_matrix(len(pixels)), (0, 0, 0), workers)
    where = find_flat_blocks(opponent[0], workers) if min(pixels.shape[2:]) >= BLOCK_SIDE else None
    if where is None:
        return None
    spectra = np.array([without_scene(measure_spectrum(v, where, workers)) * unit_of(v) ** 2 for v in opponent])
    # A camera's noise varies with colour, most of all in the chroma, and the flattest blocks are those with the least.
    # Leaving noise costs more than smoothing a little too much.
    unevenness = np.clip(np.median(where.unevenness), 1, 1.6)
    spectra *= _EXTRA_VARIANCE * unevenness ** np.where(np.arange(len(spectra)), 2.5, 1)[:, None, None]
    return autocovariance_from_variances(spectra)
