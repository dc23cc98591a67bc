"""The application of a shrinker to a whole image, tile by tile and in the opponent colour space."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._core import Array, Image, check_integer, tile_slices, track_progress
from .._kernels import pointwise
from .._noise.measure import noisy_channels, on_noisy_channels
from .._noise.spectrum import opponent_matrix
from ._shrinkers import Deviations, LocalWiener, Shrinker, Thresholding, whiten
from .filterbank import MAX_LEVELS, Bands, Bank

__all__ = ["shrink_by_default"]


_TILE_SIDE = {1: 1 << 17, 2: 512, 3: 48}  # by number of spatial axes

# These set the default number of levels.
_UNDECIMATED_LEVELS = {1: 5, 2: 4, 3: 3}  # by number of spatial axes
_MAX_DECIMATED_LEVELS = 6
_COARSE_LEVELS_SKIPPED = 3


def shrink_image(image: Image, sigmas: Array, shrinker: Shrinker) -> Image:
    return on_noisy_channels(
        image, sigmas, lambda part, chosen: _shrink_tiles(part, _mixing_matrix(sigmas, chosen), shrinker)
    )


def _mixing_matrix(sigmas: Array, chosen: list[int]) -> Array:
    """Return the matrix that scales each chosen channel's noise to the strongest and maps to the opponent space."""
    return opponent_matrix(len(chosen)) * (sigmas.max() / sigmas[chosen])


def learn_thresholds(image: Image, sigmas: Array, shrinker: Thresholding) -> None:
    """Choose the shrinker's thresholds from the whole image, because all tiles must share them.

    The decimated bands are used, since they have the same statistics as the undecimated ones and fit in memory.
    """
    chosen = noisy_channels(image, sigmas).chosen
    if not chosen:
        return
    bank = replace(shrinker.bank, decimated=True, periodic=False)
    deviations = _deviations(image, bank, shrinker.levels)
    plane, row = np.empty((1, *image.pixels.shape[1:]), image.working_dtype), np.zeros(image.channels)
    for channel, factors in enumerate(_mixing_matrix(sigmas, chosen)):
        row[chosen] = factors
        pointwise.mix_channels(image.pixels, plane, row, (0, 0, 0), bank.workers)
        details = enumerate(bank.decompose(plane, shrinker.levels)[1], 1)
        shrinker.learn(channel, [_at_valid_pixels(whiten(bands, deviations, level), image) for level, bands in details])


def _at_valid_pixels(bands: Bands, image: Image) -> Bands:
    """Return the coefficients that lie at valid pixels, or all of them if none does."""
    if image.valid is None:
        return bands
    valid = np.logical_or.reduce(image.as_pixels(image.valid))
    band_shape = next(iter(bands.values())).shape[1:]
    valid = valid[np.ix_(*(np.arange(m) * n // m for m, n in zip(band_shape, valid.shape, strict=True)))]
    return {name: band[:, valid] for name, band in bands.items()} if valid.any() else bands


def _deviations(image: Image, bank: Bank, levels: int, spans: Sequence[tuple[int, int]] = ()) -> Deviations:
    """Return the factors on the details' noise, for the whole image or within the (z, y, x) bounds ``spans``."""
    if image.sigma_map is None:
        return None
    sigma_map = image.as_pixels(image.sigma_map)
    spans = spans or [(0, n) for n in sigma_map.shape[1:]]
    region = _mix_channels(sigma_map, np.ones((1, 1)), spans, image.working_dtype, bank.workers)
    return bank.noise_deviations(region, levels)


def _mix_channels(
    pixels: Array, matrix: Array, spans: Sequence[tuple[int, int]], dtype: np.dtype, workers: int
) -> Array:
    """Return ``matrix @ pixels`` within the (z, y, x) bounds ``spans``, mirrored where they leave the image."""
    planes = np.empty((len(matrix), *(stop - start for start, stop in spans)), dtype)
    pointwise.mix_channels(pixels, planes, matrix, tuple(start for start, _ in spans), workers)
    return planes


def _shrink_tiles(image: Image, matrix: Array, shrinker: Shrinker) -> Image:
    result, bank, shape = image.empty_like(), shrinker.bank, image.pixels.shape[1:]
    if bank.decimated and image.channels == 1:
        shrinker(0, image.pixels, result.pixels, _deviations(image, bank, shrinker.levels))
        return result
    if bank.decimated:
        reach, side = 0, max(shape)
    else:
        reach = shrinker.reach
        side = max(_TILE_SIDE[image.ndim], 2 * reach)
    inverse = np.ascontiguousarray(np.linalg.inv(matrix))
    for tile in track_progress(tile_slices(shape, [side] * 3)):
        spans = []
        for cut, length in zip(tile, shape, strict=True):
            if cut.stop - cut.start + 2 * reach < 2 * length:
                spans.append((cut.start - reach, cut.stop + reach))
            else:  # The axis followed by its mirror image is periodic, which is exact for any reach.
                spans.append((0, 2 * length if length > 1 else 1))
        planes = _mix_channels(image.pixels, matrix, spans, image.working_dtype, bank.workers)
        deviations = _deviations(image, bank, shrinker.levels, spans)
        for channel in range(image.channels):
            shrinker(channel, planes[channel, None], planes[channel, None], deviations)
        inner = tuple(cut.start - start for cut, (start, _) in zip(tile, spans, strict=True))
        pointwise.mix_channels(planes, result.pixels[:, *tile], inverse, inner, bank.workers)
    return result


def resolve_levels(levels: int | None, bank: Bank, shape: tuple[int, ...]) -> int:
    if levels is not None:
        levels = check_integer("levels", levels, lowest=1, highest=MAX_LEVELS)
    elif bank.decimated:
        levels = min(bank.deepest_level(shape) - _COARSE_LEVELS_SKIPPED, _MAX_DECIMATED_LEVELS)
    else:
        levels = _UNDECIMATED_LEVELS[bank.ndim]
    return max(min(levels, (max(shape) - 1).bit_length()), 1)


def shrink_by_default(image: Image, sigmas: Array, workers: int) -> Image:
    """Denoise as ``wavelet.denoise`` does by default, given the sigma of each channel."""
    bank = Bank.of("haar", image.ndim, decimated=False, periodic=True, workers=workers)
    return shrink_image(image, sigmas, LocalWiener(bank, resolve_levels(None, bank, image.shape), sigmas.max()))
