"""Give speckle of few looks, whose logarithm is far from Gaussian, a second pass that keeps its bright targets."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._core import Image, tile_slices
from .audit import expand_cells, measure_cells, outlier_weight
from .plan import ChannelGroup

_MOST_LOOKS = 3  # With more looks, a second pass gains nothing.
_SIGMA_MARGIN = 1.45  # The first result has followed the noise a little, which makes the noise look like detail.
_MOST_RISE = 0.3  # deviations by which the second result may exceed the first, unless the pixel is brighter still


def needs_second_pass(part: ChannelGroup) -> bool:
    return all(law.is_speckle and law.looks < _MOST_LOOKS for law in part.laws) and part.image.sigma_map is None


def second_pass(run: Callable[[Image, ChannelGroup], Image], part: ChannelGroup, stable: Image, first: Image) -> Image:
    """Denoise again, after mapping each pixel's residual from the ``first`` result to Gaussian noise.

    A dark pixel then counts for less, and a bright one for more.
    """
    gaussianized, deviations = stable.copy(), []
    for plane, pilot, law in zip(gaussianized.planes, first.planes, part.laws, strict=True):
        knots, values, deviation = law.gaussianizing
        for band in tile_slices(plane.shape, [1] * (plane.ndim - 2) + [256, plane.shape[-1]]):
            residual = plane[band] - pilot[band]
            plane[band] = pilot[band] + np.interp(residual, knots, values) + np.maximum(residual - knots[-1], 0)
        deviations.append(deviation)
    second = run(
        gaussianized, replace(part, noise=part.noise._replace(sigmas=part.noise.sigmas * deviations * _SIGMA_MARGIN))
    )
    for plane, pilot, noisy, law in zip(second.planes, first.planes, stable.planes, part.laws, strict=True):
        # The inverse adds what the logarithm takes from the mean, which a pixel that stands alone has not lost.
        np.minimum(plane, np.maximum(pilot + _MOST_RISE, noisy + law.log_mean / law.log_deviation), out=plane)
    _keep_targets(part, stable, second)
    return second


def _keep_targets(part: ChannelGroup, stable: Image, smooth: Image) -> None:
    """Put bright targets back into ``smooth``.

    They come in clusters, which raise the result beneath them. So they are judged against the clutter around.
    """
    from scipy.ndimage import maximum_filter

    clutter = maximum_filter(measure_cells(stable, smooth, np.ones(stable.channels), None, 1).level, (1, 1, 3, 3))
    for c, z in np.ndindex(clutter.shape[:2]):
        noisy, plane, law = stable.pixels[c, z], smooth.pixels[c, z], part.laws[c]
        around = expand_cells(clutter[c, z].astype(noisy.dtype), noisy.shape)
        share = outlier_weight((noisy - around) / (law.outlier_thresholds[1] * part.deviations[c]))
        plane += share * np.maximum(noisy + law.log_mean / law.log_deviation - plane, 0)
