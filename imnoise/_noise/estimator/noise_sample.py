"""Share measurements between the steps of identification."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._core import Array, Image
from ..impulses import Impulses, fill_impulses, measure_channel_impulses
from ..measure import (
    MIN_SERIES_LENGTH,
    greens_turned,
    has_clean_alpha,
    noisy_channels,
    original_lines,
    representative_sample,
    shrunk,
    split_mosaic,
)
from .estimate import Estimate, estimate_noise, estimate_series, is_large_enough

_FEWEST_GREENS = 64  # across; fewer give a rougher estimate than the four planes do
_MOST_LOWERED = 0.6  # The middle of a frame may be burnt out or clean, and then says little of the rest.


class NoiseSample:
    """An image, with the measurements that several steps of identification need. Each is made once."""

    def __init__(self, image: Image, workers: int, mosaic: str | None = None) -> None:
        self.image, self.workers, self.mosaic = image, workers, mosaic
        self.measured = _as_slices(split_mosaic(image)) if mosaic else image

    @cached_property
    def pieces(self) -> Image:
        return representative_sample(self.measured)

    @cached_property
    def clean_alpha(self) -> bool:
        return self.image.channels in (2, 4) and has_clean_alpha(self.pieces, self.workers)

    @cached_property
    def impulses(self) -> list[Impulses]:
        return measure_channel_impulses(self.pieces, self.clean_alpha)

    def count_lone_pixels(self) -> None:
        """Take the pixels that filling changes for impulses, in the channels where none of another kind were found."""
        shares = np.mean(self.filled.pixels != self.pieces.pixels, axis=(1, 2, 3))
        self.impulses = [
            impulses if impulses.amount else replace(impulses, lone=float(share))
            for impulses, share in zip(self.impulses, shares, strict=False)
        ]

    @cached_property
    def filled(self) -> Image:
        return fill_impulses(self.pieces, self.impulses, self.workers)

    @cached_property
    def estimates(self) -> list[Estimate | None]:
        """An estimate for each channel. It is None for a flat one or a clean alpha, and for all of a tiny image."""
        if self.image.channels >= MIN_SERIES_LENGTH and is_large_enough(self.measured):
            return estimate_series(self.measured, 1)
        estimates = self._estimate(self.measured, np.zeros(self.colours(False)), has_places=True)
        if self.mosaic and estimates[0] and self.image.valid is None:
            return [_no_more_than_on_greens(estimates[0], self.image.pixels[0], self.mosaic)]
        return estimates

    @cached_property
    def estimates_beneath(self) -> list[Estimate | None]:
        """An estimate for each channel of the noise that is left once the impulses are filled."""
        is_whole = self.filled.pixels.shape == self.measured.pixels.shape
        return self._estimate(self.filled, np.array([impulses.amount for impulses in self.impulses]), is_whole)

    def _estimate(self, image: Image, filled_shares: Array, has_places: bool) -> list[Estimate | None]:
        chosen, sources = noisy_channels(image, np.arange(image.channels) < len(filled_shares))
        if not chosen or not is_large_enough(image):
            return [None] * image.channels
        estimates = estimate_noise(image.select(chosen), filled_shares[chosen], has_places)
        if image.valid is None and (lines := original_lines(image.pixels[chosen[0]])):
            original = Image.of_planes(np.array([shrunk(image.pixels[c], lines) for c in chosen]))
            if is_large_enough(original):
                estimates = list(map(_with_verdicts_of, estimates, estimate_noise(original, filled_shares[chosen])))
        return [estimates[sources[c]] if c in sources else None for c in range(image.channels)]

    def beneath(self, has_impulses: bool) -> Image:
        """Return the pieces on which to measure the noise beneath any impulses."""
        return self.filled if has_impulses else self.pieces

    def colours(self, has_impulses: bool) -> int:
        """Return the number of channels that are not a clean alpha."""
        if has_impulses:
            return len(self.impulses)
        return self.image.channels - 1 if self.clean_alpha else self.image.channels


def _with_verdicts_of(enlarged: Estimate | None, original: Estimate | None) -> Estimate | None:
    """Take the chances of noise and of impulses from the picture as it was before its pixels were repeated."""
    if enlarged is None or original is None:
        return enlarged
    return replace(enlarged, chance_of_noise=original.chance_of_noise, impulses=original.impulses)


def _no_more_than_on_greens(estimate: Estimate, raw: Array, pattern: str) -> Estimate:
    """Lower a mosaic's curve to that of its greens together. Texture raises both, so the lesser is the nearer."""
    greens = Image.of_planes(greens_turned(raw[len(raw) // 2], pattern)[None])
    if min(greens.shape) < _FEWEST_GREENS or not (other := estimate_noise(greens, np.zeros(1))[0]):
        return estimate
    ratios = other.deviations / np.interp(other.levels, estimate.levels, estimate.deviations)
    ratio = np.exp(np.average(np.log(ratios), weights=other.weights))
    return replace(estimate, deviations=estimate.deviations * np.clip(ratio, _MOST_LOWERED, 1))


def _as_slices(planes: Image) -> Image:
    """Stack a mosaic's planes as the slices of one channel, for its colours share one law."""
    shape = 1, -1, *planes.shape[-2:]
    valid = None if planes.valid is None else planes.valid.reshape(shape)
    return replace(Image.of_planes(planes.planes.reshape(shape)), valid=valid)
