"""An engine on the four planes of a raw mosaic."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._core import Image, in_steps
from .._engine import Noise
from .._measure import join_mosaic, split_mosaic

_PLANES = {"RGGB": (0, 1, 2, 3), "BGGR": (3, 1, 2, 0), "GRBG": (1, 0, 3, 2), "GBRG": (2, 0, 3, 1)}  # red, greens, blue


Run = Callable[[Image, Noise], Image]


def smooth_joined(run: Run, planes: Image, noise: Noise) -> Image:
    """As one picture, in which detail that the colours share keeps its full resolution."""
    *others, height, width = planes.shape
    like = Image.of_planes(np.broadcast_to(planes.array.dtype.type(0), (1, *others, 2 * height, 2 * width)))
    sigma_map = None if planes.sigma_map is None else planes.sigma_map.repeat(2, -1).repeat(2, -2)
    joined = replace(join_mosaic(planes, like), sigma_map=sigma_map)
    return split_mosaic(run(joined, noise._replace(sigmas=noise.sigmas[:1])))


def smooth_as_colours(run: Run, planes: Image, noise: Noise, pattern: str) -> Image:
    """As two colour pictures of half the size, one with each green."""
    red, *greens, blue = _PLANES[pattern]
    floats = planes.as_floats()
    result = np.zeros_like(floats.planes)
    spectrum = None if noise.autocovariance is None else noise.autocovariance[:1]
    for green in in_steps(greens):
        chosen = [red, green, blue]
        picture = replace(Image.of_planes(floats.planes[chosen]), sigma_map=planes.sigma_map)
        result[chosen] += run(picture, Noise(noise.sigmas[chosen], spectrum, noise.is_measured)).planes
    result[[red, blue]] /= 2
    return planes.with_planes(result)
