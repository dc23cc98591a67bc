"""Denoise a volume with the network for pictures, across each of its axes in turn.

Each pass leaves some of the noise for the next, which sees the volume from another side. Then voxels that the result
shows to be alike are averaged. Where the slices are far apart, the result leans to that of each slice alone.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ..._core import Array, Image, cast, correlate_axes, gaussian_taps, progress_span, track_progress
from ..._kernels import guided_means
from ..._noise.model import relative_variances, typical_sigma
from ..._noise.spectrum import BLOCK_SIDE, LAGS
from ..._noise.stacks import Slices
from ..engine import Engine, GaussianNoise
from .inputs import with_unit_variance
from .run import CNN_ENGINES, channel_by_channel, run_cnn

# These were chosen for the least error on MRI and confocal volumes.
_SIGMAS = 0.97, 0.48, 0.27  # what is left of the noise at each pass
_PUT_BACK = 0.4  # the share of what a pass removed that goes on to the next
_FALL_WITH_UNLIKENESS = 0.85  # The passes' weight is the slices' unlikeness to minus this power.
_LEAST_WEIGHT, _FULL_WEIGHT = 0.15, 0.8  # Beyond these, one of the two results is not worth its time.
_LOST_AT_ENDS = 1.2  # slices; a pass from the side has too little to go by in a thin volume
_ORDERS = {"fast": [(1, 2, 3)], "auto": [(1, 2, 3)], "best": [(1, 2, 3), (3, 2, 1)]}
_MOST_CORRELATION = 0.9  # The difference of two slices keeps at least the rest of the noise.
_RADIUS = 5  # voxels, within which those that are alike are sought
_WIDEST_STEP = 1.5  # deviations; a voxel of the guide that is further off counts for nothing
_MEANS_WEIGHT, _MEANS_TAPS = 3, gaussian_taps(0.8, 2)  # The guide's local means count for more than its values.
_MOST_SHARE, _HALF_COUNT = 0.7, 10  # The averages get up to this share, and half of it with so many voxels.
_REACH_ALONG_Z = 16


def run_on_volume(image: Image, noise: GaussianNoise, workers: int, quality: str) -> Image:
    noise = with_unit_variance(noise)
    if image.channels not in (1, 3):
        return channel_by_channel(image, noise, partial(run_on_volume, workers=workers, quality=quality))
    if axis := noise.slices.axis:
        sigma_map = None if image.sigma_map is None else np.moveaxis(image.sigma_map, axis, 0)
        turned = replace(Image.of_planes(np.moveaxis(image.planes, axis + 1, 1)), sigma_map=sigma_map)
        planes = run_on_volume(turned, noise._replace(slices=noise.slices._replace(axis=0)), workers, quality).planes
        return image.with_planes(np.moveaxis(planes, 1, axis + 1))
    floats, weight = image.as_floats(), _weight_of_passes(noise.slices, min(image.shape))
    network = "fast" if quality == "fast" else "auto"
    result, split = floats.planes, 0.75 if weight else 0
    if weight:
        with progress_span(0, split):
            result, *others = (
                _chain(floats, noise, axes, network, workers) for axes in track_progress(_ORDERS[quality])
            )
        for count, other in enumerate(others, 2):
            result += (other - result) / count
    with progress_span(split, 1):
        if weight < 1:
            alone = run_cnn(floats, noise, workers, quality).planes
            result = alone + weight * (result - alone)
        if quality != "fast":
            result = _with_guided_means(floats, result, noise, workers)
    return image.with_planes(cast(result, image.array.dtype))


def _weight_of_passes(slices: Slices, least_side: int) -> float:
    weight = min(max(slices.unlikeness, 1) ** -_FALL_WITH_UNLIKENESS, 1 - _LOST_AT_ENDS / least_side)
    weight *= 1 - slices.correlation**2  # Slices that share their noise tell one another less.
    return 0 if weight < _LEAST_WEIGHT else min(weight / _FULL_WEIGHT, 1)


def _chain(image: Image, noise: GaussianNoise, order: tuple[int, ...], network: str, workers: int) -> Array:
    planes = image.planes
    for axis, factor in zip(track_progress(order), _SIGMAS, strict=True):
        weaker = noise._replace(sigmas=factor * noise.sigmas)
        removed = _removed_across(planes, image.sigma_map, weaker, axis, network, workers)
        removed *= 1 if axis == order[-1] else 1 - _PUT_BACK
        planes = planes - removed
    return planes


def _removed_across(
    planes: Array, sigma_map: Array | None, noise: GaussianNoise, axis: int, network: str, workers: int
) -> Array:
    """Return the noise that is found in the slices across an axis. Pairs go in as their sum and their difference."""
    slices = np.moveaxis(planes, axis, 1)
    pairs, (autocovariance, correlation) = slices.shape[1] // 2, _noise_across(noise, axis)
    first, second, odd = np.s_[:, 0 : 2 * pairs : 2], np.s_[:, 1 : 2 * pairs : 2], np.s_[:, 2 * pairs :]
    sums, differences = np.s_[:, :pairs], np.s_[:, pairs : 2 * pairs]
    mixed = np.empty(slices.shape, slices.dtype)
    np.add(slices[first], slices[second], out=mixed[sums])
    np.subtract(slices[first], slices[second], out=mixed[differences])
    mixed[odd] = slices[odd]
    factors = (2 + 2 * correlation) ** 0.5, (2 - 2 * correlation) ** 0.5
    mixed[sums] /= factors[0]
    mixed[differences] /= factors[1]
    if sigma_map is not None:
        maps = np.moveaxis(sigma_map[None], axis, 1)
        joint = np.hypot(maps[first], maps[second]) * 0.5**0.5
        sigma_map = np.concatenate([joint, joint, maps[odd]], axis=1)[0]
    image = replace(Image.of_planes(mixed), sigma_map=sigma_map)
    mixed -= run_cnn(image, noise._replace(autocovariance=autocovariance), workers, network).planes
    mixed[sums] *= factors[0] / 2
    mixed[differences] *= factors[1] / 2
    removed = np.empty_like(mixed)
    np.add(mixed[sums], mixed[differences], out=removed[first])
    np.subtract(mixed[sums], mixed[differences], out=removed[second])
    removed[odd] = mixed[odd]
    return np.moveaxis(removed, 1, axis)


def _noise_across(noise: GaussianNoise, axis: int) -> tuple[Array, float]:
    """Return the autocovariance within the slices across an axis, and the correlation from one to the next."""
    autocovariance, correlation, centre = np.asarray(noise.autocovariance), noise.slices.correlation, BLOCK_SIDE - 1
    if axis > 1:
        lines = autocovariance if axis == 2 else autocovariance.swapaxes(1, 2)
        autocovariance = correlation ** LAGS[:, None] ** 2 * lines[:, centre, None]
        correlation = lines[:, centre + 1, centre].sum() / lines[:, centre, centre].sum()
    return autocovariance, float(np.clip(correlation, -_MOST_CORRELATION, _MOST_CORRELATION))


def _with_guided_means(image: Image, guide: Array, noise: GaussianNoise, workers: int) -> Array:
    offsets = np.indices([2 * _RADIUS + 1] * 3).reshape(3, -1).T - _RADIUS
    offsets = offsets[np.square(offsets).sum(axis=1) <= _RADIUS**2]
    scales = 1 / (_WIDEST_STEP * image.channels**0.5 * noise.sigmas * typical_sigma(image.sigma_map))
    variances, result = relative_variances(image, (1, 1, 1)), np.empty_like(guide)
    covariance = np.asarray(noise.autocovariance).mean(axis=0)
    voxels_per_sample = max(covariance.sum(), 1) * np.sum(noise.slices.correlation**LAGS**2)
    guided_means.move_towards_means(
        image.planes,
        guide,
        correlate_axes(guide, [_MEANS_TAPS] * 3),
        result,
        scales=np.array([scales, scales * _MEANS_WEIGHT**0.5]),
        precisions=None if variances is None else 1 / variances,
        offsets=np.ascontiguousarray(offsets, np.int64),
        most_share=_MOST_SHARE / voxels_per_sample,
        half_count=_HALF_COUNT,
        workers=workers,
    )
    return result


VOLUME_ENGINES: dict[str, Engine] = {
    quality: replace(
        engine,
        name=f"{engine.name} across the volume",
        run=partial(run_on_volume, quality=quality),
        reach=(_REACH_ALONG_Z, *engine.reach[1:]),
        takes_mosaic=False,
    )
    for quality, engine in CNN_ENGINES.items()
}
