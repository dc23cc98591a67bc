"""The patch, window and h that suit a level of noise."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._core import Array, Image
from ..._noise.measure import mask_padding, scene_span
from ..._noise.model import typical_sigma


class Preset(NamedTuple):
    up_to_sigma: float  # on an 8-bit scale
    patch_size: int
    window_size: int
    h_over_sigma: float
    smoothing: float = 0  # the outer taps of a blur under which patches are compared; h follows the noise left by it


# Each row holds the fields of a Preset. The first two tables are tables 1 and 2 of Buades, Coll and Morel (2011).
_BUADES_GREY = [(15, 3, 21, 0.4), (30, 5, 21, 0.4), (45, 7, 35, 0.35), (75, 9, 35, 0.35), (100, 11, 35, 0.3)]
_BUADES_COLOUR = [(25, 3, 21, 0.55), (55, 5, 35, 0.4), (100, 7, 35, 0.35)]

_TUNED_GREY = [(8, 5, 11, 0.58, 0.12), (33, 5, 11, 0.68, 0.12), (100, 9, 11, 0.58, 0.2)]
_TUNED_COLOUR = [(25, 3, 15, 0.62, 0.12), (45, 5, 13, 0.43, 0.12), (100, 7, 13, 0.35, 0.18)]
_TUNED_VOLUME = [(100, 3, 7, 0.65)]
# These serve when the range is unknown. On photographs they are within about half a decibel of the tuned tables.
_ANY_LEVEL_GREY = Preset(math.inf, 7, 9, 0.57, 0.12)
_ANY_LEVEL_COLOUR = Preset(math.inf, 3, 15, 0.56, 0.12)


def plain_preset(ndim: int, channels: int, patch_size: int | None) -> Preset:
    """Return the defaults of plain weighting. It sums over the patch, so its h grows with the patch's size."""
    patch, window = (patch_size or 7, 21) if ndim == 2 else (patch_size or 3, 7)
    return Preset(math.inf, patch, window, 0.6 * math.sqrt(patch**ndim * channels))


def largest_preset(name: str, ndim: int) -> Preset:
    """Return the largest value of each setting that the named preset may give."""
    table: Sequence[tuple[Any, ...]]
    if name == "buades":
        table = _BUADES_GREY
    elif ndim == 3:
        table = _TUNED_VOLUME
    else:
        table = _TUNED_GREY + _TUNED_COLOUR
    return Preset(*map(max, zip(*table, strict=True)))


def choose_preset(name: str, image: Image, sigmas: Array, data_range: float | None) -> Preset:
    is_grey = image.channels == 1
    table: Sequence[tuple[Any, ...]]
    if name == "buades":
        table = _BUADES_GREY if is_grey else _BUADES_COLOUR
        data_range = data_range or (255 if image.dtype.itemsize == 1 else scene_span(mask_padding(image)))
    elif image.ndim == 3:
        table = _TUNED_VOLUME
    elif data_range is None:
        return _ANY_LEVEL_GREY if is_grey else _ANY_LEVEL_COLOUR
    else:
        table = _TUNED_GREY if is_grey else _TUNED_COLOUR
    # Rounding must not tip a scaled sigma into the next row.
    level = 255 * float(np.mean(sigmas)) * typical_sigma(image.sigma_map) * (1 - 1e-6)
    for row in table:
        if level <= row[0] * (data_range or 0):
            return Preset(*row)
    return Preset(*table[-1])
