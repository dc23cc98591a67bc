"""All that is measured of the noise of one channel, apart from impulses."""

from dataclasses import dataclass

import numpy as np

from .._core import BLOCK_SIDE, Array, Image
from .grain import judge_grain
from .levels import Levels, measure_levels
from .scale import scene_span
from .spectrum import measure_spectrum, middle_power, neighbour_correlation, without_scene

_QUIET_STEPS = 1.4  # white noise below this many steps of the stored values is mostly their rounding


@dataclass(frozen=True, eq=False)
class ChannelNoise:
    levels: Levels | None  # None if the channel is too small
    span: float
    coarse: bool = False
    correlation: float = 0
    rolloff: float = 1
    to_pixels: float = 1  # a pixel's variance over that which the levels measure
    negligible: bool = True

    @property
    def points(self) -> tuple[Array, Array]:
        """Mean and deviation, in the image's units."""
        if self.levels is None:
            return np.empty(0), np.empty(0)
        return self.levels.mean * self.levels.unit, np.sqrt(self.levels.variance * self.to_pixels) * self.levels.unit


def measure_channels(sample: Image, colours: int, workers: int) -> list[ChannelNoise]:
    """The channels after the first ``colours`` are measured too, but count as clean."""
    spans = [scene_span(Image.of_planes(volume[None])) for volume in sample.pixels]
    if min(sample.shape[1:]) < BLOCK_SIDE or sample.planes[0].size < 256:
        return [ChannelNoise(None, span) for span in spans]
    grain = judge_grain(sample.pixels[:colours], float(np.mean(spans[:colours])), workers)
    coarse, channels = grain.coarse_at is not None, []
    for c, (volume, span) in enumerate(zip(sample.pixels, spans, strict=True)):
        levels, correlation, to_pixels = measure_levels(volume, workers, coarse=coarse), 0.0, 1.0
        if grain.coarse_at and len(levels):
            noise = without_scene(measure_spectrum(volume, grain.coarse_at, workers))
            correlation, to_pixels = neighbour_correlation(noise), float(noise.mean()) / (middle_power(noise) or 1)
        negligible = grain.is_scene or c >= colours or _is_negligible(levels, span, coarse, to_pixels)
        channels.append(ChannelNoise(levels, span, coarse, correlation, grain.rolloff, to_pixels, negligible))
    return channels


def _is_negligible(levels: Levels, span: float, coarse: bool, to_pixels: float) -> bool:
    if not len(levels):
        return True
    # In no bin do the flattest blocks look like noise: it is a drawing, text, or clean texture.
    if not coarse and levels.excess > (1.5 if levels.varying_share < 0.5 else 3):
        return True
    surest = np.average(np.log(levels.variance), weights=1 / (levels.standard_error**2 + 0.05**2))
    sigma = np.sqrt(np.exp(surest) * to_pixels)
    few_photons = sigma * levels.unit > 0.05 * span and levels.excess < 1.2 and levels.level_count > 2
    return bool(sigma < _QUIET_STEPS * levels.step and not few_photons)
