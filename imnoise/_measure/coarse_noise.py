"""The spectrum of coarse noise in colour."""

from collections.abc import Sequence

import numpy as np

from .._core import BLOCK_SIDE, Array, opponent_matrix
from .._kernels import pointwise
from .law import Law
from .scale import unit_of
from .spectrum import find_flat_blocks, measure_spectrum, without_scene

# The flattest blocks, where a spectrum is measured, are also those with the least noise.
_EXTRA_VARIANCE = 1.35
# A camera's noise varies with colour, most of all in the chroma, and leaving noise costs more than smoothing.
_MOST_UNEVENNESS, _CHROMA_EXPONENT = 1.6, 2.5


def measure_opponent_spectrum(pixels: Array, laws: Sequence[Law], workers: int) -> Array | None:
    """The 8x8 DCT's variances over the law's, in the opponent space of (channel, z, y, x). None if too small."""
    if min(pixels.shape[2:]) < BLOCK_SIDE:
        return None
    even, opponent = np.empty((2, *pixels.shape), np.float32)
    for source, target, law in zip(pixels, even, laws, strict=True):
        knots = law.knots_for(source)
        pointwise.apply_curve(source[None], target[None], knots, law.evened(knots), workers)
    pointwise.mix_channels(even, opponent, opponent_matrix(len(pixels)), (0, 0, 0), workers)
    if (where := find_flat_blocks(opponent[0], workers)) is None:
        return None
    spectra = np.array([without_scene(measure_spectrum(v, where, workers)) * unit_of(v) ** 2 for v in opponent])
    unevenness = np.clip(np.median(where.unevenness), 1, _MOST_UNEVENNESS)
    return (
        spectra * _EXTRA_VARIANCE * unevenness ** np.where(np.arange(len(spectra)), _CHROMA_EXPONENT, 1)[:, None, None]
    )
