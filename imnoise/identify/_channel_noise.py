"""All that is measured of the noise of one channel, apart from impulses."""

from dataclasses import dataclass

import numpy as np

from .._core.arrays import Array
from .._core.image import Image
from ._blocks import FREQUENCY, SIDE, scene_span, unit_of
from ._levels import Levels, measure_levels
from ._sample import as_slices
from ._spectrum import (
    high_frequency_fall,
    is_coarse_noise,
    is_wave,
    measure_spectrum,
    neighbour_correlation,
    survey,
    without_scene,
)

_FAINT_GRAIN = 0.012  # of the scene's range: coarse grain below this passes for the surface of things
_STRONG_GRAIN = 0.07
_QUIET_STEPS = 1.4  # white noise below this many steps of the stored values is mostly their rounding


@dataclass(frozen=True, eq=False)
class ChannelNoise:
    levels: Levels | None  # None if the channel is too small
    span: float
    coarse: bool = False
    correlation: float = 0
    fall: float = 1
    to_pixels: float = 1  # a pixel's variance over that which the levels measure
    negligible: bool = True

    @property
    def points(self) -> tuple[Array, Array]:
        """Mean and deviation, in the image's units."""
        if self.levels is None:
            return np.empty(0), np.empty(0)
        return self.levels.mean * self.levels.unit, np.sqrt(self.levels.variance * self.to_pixels) * self.levels.unit


def survey_channels(sample: Image, count: int, workers: int) -> list[ChannelNoise]:
    """The first ``count`` channels decide together whether the noise is coarse, for a camera mixes them."""
    spans = [scene_span(as_slices(volume[None])) for volume in sample.pixels]
    if min(sample.shape[1:]) < SIDE or sample.planes[0].size < 256:
        return [ChannelNoise(None, span) for span in spans]
    guide = sample.pixels[0] if count == 1 else sample.pixels[:count].sum(axis=0, dtype=np.float64) / count**0.5
    coarse, fall, where = False, 1.0, survey(guide, workers)
    if where:
        spectrum = measure_spectrum(guide, where, workers)
        strength, fall = (
            _middle(spectrum) ** 0.5 * unit_of(guide) / (np.mean(spans[:count]) or 1),
            high_frequency_fall(spectrum),
        )
        # A camera's noise is somewhat uneven. What is much stronger or fainter than a camera's, or is missing from
        # most of the picture, is texture unless it is even.
        unevenness = float(np.median(where.unevenness))
        like_a_camera = (
            strength > _FAINT_GRAIN and strength * unevenness < _STRONG_GRAIN * count**0.5 and unevenness < 3.2
        )
        even = (where.unevenness.max() if strength < _FAINT_GRAIN else unevenness) < 1.3
        coarse = is_coarse_noise(spectrum, where) and bool(like_a_camera or even) and where.live_share > 0.25
        is_drawing = not coarse and fall > 2 and where.live_share < 0.5
        count *= not (is_drawing or is_wave(guide, where, workers, coarse=coarse))

    channels = []
    for c, (volume, span) in enumerate(zip(sample.pixels, spans, strict=True)):
        levels, correlation, to_pixels = measure_levels(volume, workers, coarse=coarse), 0.0, 1.0
        if where and coarse and len(levels):
            noise = without_scene(measure_spectrum(volume, where, workers))
            correlation, to_pixels = neighbour_correlation(noise), float(noise.mean()) / (_middle(noise) or 1)
        negligible = c >= count or _is_negligible(levels, span, coarse, to_pixels)
        channels.append(ChannelNoise(levels, span, coarse, correlation, fall, to_pixels, negligible))
    return channels


def _middle(spectrum: Array) -> float:
    return float(spectrum[(FREQUENCY == 4) | (FREQUENCY == 6)].mean())


def _is_negligible(levels: Levels, span: float, coarse: bool, to_pixels: float) -> bool:
    if not len(levels):
        return True
    # In no bin do the flattest blocks look like noise: it is a drawing, text, or clean texture.
    if not coarse and levels.excess > (1.5 if levels.live_share < 0.5 else 3):
        return True
    surest = np.average(np.log(levels.variance), weights=1 / (levels.doubt**2 + 0.05**2))
    sigma = np.sqrt(np.exp(surest) * to_pixels)
    few_photons = sigma * levels.unit > 0.05 * span and levels.excess < 1.2 and levels.level_count > 2
    return bool(sigma < _QUIET_STEPS * levels.step and not few_photons)
