"""Speckle of few looks, whose logarithm is far from Gaussian: a second pass, and its bright targets."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._core import Image, tile_slices
from .audit import beyond_bar, by_pixel, measure_cells
from .plan import ChannelGroup

_MOST_LOOKS = 3  # with more, it gains nothing
_MARGIN = 1.7  # the first result has followed the noise a little, which makes that look like detail
_LEEWAY = 0.3  # deviations by which the second pass may rise above both the first and the pixel


def needs_second_pass(part: ChannelGroup) -> bool:
    return all(law.is_speckle and law.looks < _MOST_LOOKS for law in part.laws) and part.image.sigma_map is None


def second_pass(run: Callable[[Image, ChannelGroup], Image], part: ChannelGroup, stable: Image, first: Image) -> Image:
    """The first result shows how unlikely each pixel is. A dark one then counts for less, and a bright one for more."""
    shown, deviations = stable.copy(), []
    for plane, pilot, law in zip(shown.planes, first.planes, part.laws, strict=True):
        knots, values, deviation = law.gaussianizing
        for band in tile_slices(plane.shape, [1] * (plane.ndim - 2) + [256, plane.shape[-1]]):
            rest = plane[band] - pilot[band]
            plane[band] = pilot[band] + np.interp(rest, knots, values) + np.maximum(rest - knots[-1], 0)
        deviations.append(deviation)
    second = run(shown, replace(part, noise=part.noise._replace(sigmas=part.noise.sigmas * deviations * _MARGIN)))
    for plane, pilot, seen, law in zip(second.planes, first.planes, stable.planes, part.laws, strict=True):
        # The inverse adds what the logarithm takes from the mean, which a pixel that stands alone has not lost.
        np.minimum(plane, np.maximum(pilot + _LEEWAY, seen + law.log_mean / law.log_deviation), out=plane)
    _keep_targets(part, stable, second)
    return second


def _keep_targets(part: ChannelGroup, stable: Image, smooth: Image) -> None:
    """They come in clusters, which raise the result beneath them. So they are judged against the clutter around."""
    from scipy.ndimage import maximum_filter

    clutter = maximum_filter(measure_cells(stable, smooth, np.ones(stable.channels), None, 1).level, (1, 1, 3, 3))
    for c, z in np.ndindex(clutter.shape[:2]):
        seen, plane, law = stable.pixels[c, z], smooth.pixels[c, z], part.laws[c]
        around = by_pixel(clutter[c, z].astype(seen.dtype), seen.shape)
        share = beyond_bar((seen - around) / (law.bars[1] * part.deviations[c]))
        plane += share * np.maximum(seen + law.log_mean / law.log_deviation - plane, 0)
