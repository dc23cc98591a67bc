"""The patch, window and h that suit a level of noise."""

from typing import NamedTuple

import numpy as np

from .._core.arrays import Array
from .._core.image import Image
from ..identify._blocks import scene_span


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


def table_range(name: str | None, image: Image, data_range: float | None) -> float:
    return data_range or (255 if name == "buades" and image.dtype.itemsize == 1 else scene_span(image))


def largest_preset(name: str | None, ndim: int) -> tuple[int, int]:
    """The largest patch and window that a table may give."""
    rows = _BUADES_GREY if name == "buades" else _TUNED_VOLUME if ndim == 3 else _TUNED_GREY + _TUNED_COLOUR
    return max(row[1] for row in rows), max(row[2] for row in rows)


def choose_preset(name: str, image: Image, sigmas: Array, data_range: float | None) -> Preset:
    if name == "buades":
        table = _BUADES_GREY if image.channels == 1 else _BUADES_COLOUR
    else:
        table = _TUNED_VOLUME if image.ndim == 3 else _TUNED_GREY if image.channels == 1 else _TUNED_COLOUR
    span = table_range(name, image, data_range)
    level = 255 * float(np.mean(sigmas)) * (1 - 1e-6)  # rounding must not tip a scaled sigma into the next row
    return Preset(*next((row for row in table if level <= row[0] * span), table[-1]))
