"""How large an image's values are."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._core import Array, Image, extremes
from .pieces import valid_part
from .sample import distinct_values, sample_values


def scene_span(image: Image) -> float:
    """The range that the image would fill without its noise, which stands for the 255 of published parameters."""
    image = valid_part(image)
    # Cell means hold little noise, and in most pictures spread over four fifths of the range.
    cell = (min(4, image.pixels.shape[2]), min(4, image.pixels.shape[3]))
    cells = sample_values(sliding_window_view(image.pixels, cell, (2, 3)), 1024, axes=4)
    cells = cells.reshape(len(cells), -1)
    means = cells.mean(axis=1, dtype=np.float64)
    return float(np.ptp(np.quantile(means, [0.005, 0.995]))) / 0.8


def mean_magnitude(volume: Array) -> float:
    levels, counts = distinct_values(volume)
    return float(np.average(np.abs(levels), weights=counts))


def unit_of(volume: Array) -> float:
    """A power of two to divide by, so that squares of very large or very small floats stay finite."""
    if volume.dtype.kind != "f":
        return 1.0
    return math.ldexp(1, math.frexp(max(map(abs, extremes(sample_values(volume, 1024)))))[1] - 1)
