"""Apply stabilisers to an image, and undo them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._core import Array, Image, cast, min_max, tile_slices
from ..._kernels import pointwise
from .curves import Stabilizer

_VALUES_PER_BAND = 1 << 18
_IDENTITY = (np.array([0.0, 1]), np.array([0.0, 1]))


def stabilize(image: Image, stabilizers: Sequence[Stabilizer | None], workers: int) -> Image:
    """Return the stabilised image as floats, or ``image`` itself if no channel has a stabiliser."""
    if not any(stabilizers):
        return image
    stable = Image.of_planes(np.empty(image.planes.shape, image.working_dtype))  # interleaved channels are slower
    for source, target, stabilizer in zip(image.pixels, stable.pixels, stabilizers, strict=True):
        _apply_curve(stabilizer.forward if stabilizer else _IDENTITY, source, target, workers)
    return replace(stable, sigma_map=image.sigma_map)


def invert_stabilization(stable: Image, stabilizers: Sequence[Stabilizer | None], image: Image, workers: int) -> Image:
    """Undo ``stabilize(image, stabilizers)``, once that has been denoised."""
    if not any(stabilizers):
        return stable
    result = image.empty_like()
    for original, source, target, stabilizer in zip(
        image.pixels, stable.pixels, result.pixels, stabilizers, strict=True
    ):
        _map_back(stabilizer.inverse if stabilizer else None, stabilizer, source, target, image, workers)
        if stabilizer and np.isfinite(stabilizer.limits).any():
            _keep_beyond_limits(original, target, stabilizer.limits)
    return result


def to_noisy_mean(
    stable: Image, stabilizers: Sequence[Stabilizer | None], target: Image, image: Image, workers: int
) -> None:
    """Fill ``target`` with the mean of the noisy pixels that ``image``, once denoised to ``stable``, would give."""
    for source, volume, stabilizer in zip(stable.pixels, target.pixels, stabilizers, strict=True):
        _map_back(stabilizer.noisy_mean if stabilizer else None, stabilizer, source, volume, image, workers)


def _map_back(
    curve: tuple[Array, Array] | None,
    stabilizer: Stabilizer | None,
    source: Array,
    target: Array,
    image: Image,
    workers: int,
) -> None:
    """Apply a curve that allows for the noise's bias. Where the image's map shows less noise, the bias is less."""
    if curve is None or stabilizer is None or image.sigma_map is None or image.sigma_map.min() >= 1:
        _apply_curve(curve or _IDENTITY, source, target, workers)
        return
    factors = image.as_pixels(image.sigma_map)[0]
    for band in tile_slices(source.shape, (1, max(_VALUES_PER_BAND // source.shape[2], 1), source.shape[2])):
        unbiased, plain = np.empty((2, *source[band].shape), source.dtype)
        _apply_curve(curve, source[band], unbiased, workers)
        _apply_curve(stabilizer.forward[::-1], source[band], plain, workers)
        np.clip(plain, *stabilizer.limits, out=plain)
        target[band] = cast(plain + np.minimum(factors[band], 1) ** 2 * (unbiased - plain), target.dtype)


def slopes_at(stable: Image, stabilizer: Stabilizer, workers: int) -> Image:
    """Return how far the mean of the noisy pixels moves for a step of 1 in each value of a denoised channel."""
    knots = stabilizer.noisy_mean[0]
    knots = np.concatenate([knots[:1] - 1, knots, knots[-1:] + 1])

    def secants(width: float) -> Array:
        above, below = (np.interp(knots + step, *stabilizer.noisy_mean) for step in (width / 2, -width / 2))
        return (above - below) / width

    slopes = np.maximum(secants(1), secants(0.1))  # Just above black, half of the wide secant lies on the level end.
    slopes[[0, -1]] = slopes[[1, -2]]
    result = stable.empty_like()
    _apply_curve((knots, slopes), stable.pixels[0], result.pixels[0], workers)
    return result


def _keep_beyond_limits(original: Array, result: Array, limits: tuple[float, float]) -> None:
    """Put back the pixels beyond the limits. The inverse cuts them off, although they were plainly not clipped."""
    (low, high), (least, greatest) = map(np.float64, limits), _bounds(original)
    if least < low or greatest > high:
        np.copyto(result, original, where=(original < low) | (original > high))


def _bounds(volume: Array) -> tuple[float, float]:
    if volume.dtype.kind != "f" and volume.itemsize <= 2:  # The dtype's range is close enough, and needs no pass.
        return np.iinfo(volume.dtype).min, np.iinfo(volume.dtype).max
    return min_max(volume)


def _apply_curve(curve: tuple[Array, Array], source: Array, target: Array, workers: int) -> None:
    """Fill ``target`` with a piecewise linear function of ``source``."""
    levels = 256**source.itemsize
    if source.dtype.kind == "u" and target.dtype == np.float32 and source.itemsize <= 2 and source.size > 4 * levels:
        table = np.empty((1, 1, levels), np.float32)
        _apply_curve(curve, np.arange(levels, dtype=source.dtype)[None, None], table, workers)
        pointwise.look_up(source[None], target[None], table.ravel(), workers)
        return
    pointwise.apply_curve(source[None], target[None], *curve, workers)
