"""The patch, window and h that suit a level of noise."""

import math
from typing import NamedTuple

import numpy as np

from ..._core import Array, Image
from ..._measure import scene_span


class Preset(NamedTuple):
    up_to_sigma: float  # on an 8-bit scale
    patch_size: int
    window_size: int
    h_over_sigma: float


# Buades, Coll and Morel (2011), tables 1 and 2.
_BUADES_GREY = [(15, 3, 21, 0.4), (30, 5, 21, 0.4), (45, 7, 35, 0.35), (75, 9, 35, 0.35), (100, 11, 35, 0.3)]
_BUADES_COLOUR = [(25, 3, 21, 0.55), (55, 5, 35, 0.4), (100, 7, 35, 0.35)]

_TUNED_GREY = [(8, 5, 11, 0.5), (33, 5, 11, 0.65), (100, 9, 11, 0.5)]
_TUNED_COLOUR = [(25, 3, 15, 0.62), (45, 5, 13, 0.5), (100, 7, 13, 0.4)]
_TUNED_VOLUME = [(100, 3, 7, 0.65)]


def table_range(name: str, image: Image, data_range: float | None) -> float:
    return data_range or (255 if name == "buades" and image.dtype.itemsize == 1 else scene_span(image))


def plain_preset(image: Image, patch_size: int | None) -> Preset:
    """Plain weighting sums over the patch, so its h grows with that."""
    patch, window = (patch_size or 7, 21) if image.ndim == 2 else (patch_size or 3, 7)
    return Preset(math.inf, patch, window, 0.6 * math.sqrt(patch**image.ndim * image.channels))


def largest_preset(name: str, ndim: int) -> Preset:
    """The largest of each setting that a table may give."""
    rows = _BUADES_GREY if name == "buades" else _TUNED_VOLUME if ndim == 3 else _TUNED_GREY + _TUNED_COLOUR
    return Preset(*map(max, zip(*rows, strict=True)))


def choose_preset(name: str, image: Image, sigmas: Array, span: float) -> Preset:
    if name == "buades":
        table = _BUADES_GREY if image.channels == 1 else _BUADES_COLOUR
    else:
        table = _TUNED_VOLUME if image.ndim == 3 else _TUNED_GREY if image.channels == 1 else _TUNED_COLOUR
    level = 255 * float(np.mean(sigmas)) * (1 - 1e-6)  # rounding must not tip a scaled sigma into the next row
    return Preset(*next((row for row in table if level <= row[0] * span), table[-1]))
