"""Checking a denoised part, and doing better or less where it is wrong."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._core import Array, Image, cast, tile_slices
from ..._noise.measure import safe_unit, sample_values
from ..._noise.spectrum import pixel_deviation
from ..._noise.stabilize import invert_stabilization, slopes_at, to_noisy_mean
from ..plan import FAINT_STEPS, ChannelGroup
from .cells import Cells, add_smoothly, measure_cells, outlier_weight, pixels_of, pooled
from .findings import Audit

_FEWEST_STEPS = 1  # the scene's deviation at which rounding, whose own is 0.29, swamps it
_MOST_OUTLIERS = 0.01  # of the pixels
_MOST_DRIFT = 0.15  # deviations by which an engine may move the mean
_SURE = 4  # standard errors
_MOST_SHIFT = 0.5  # deviations, of a cell
_FEWEST_CELLS = 64  # below which the figures are too rough to act on
_NO_NOISE = 1e-3  # the energy of a cell that was flat or clipped
_NEAR_AN_END = 2.5  # of a stabiliser, where clipping or a lack of photons leaves less noise than it says
_MOST_STRUCTURE, _LEAST_CALM_ENERGY = 1.5, 0.3
_SAMPLE, _VALUES_PER_BAND = 1 << 14, 1 << 17

Smooth = Callable[[Image, ChannelGroup], Image]


def audit_and_unstabilize(
    part: ChannelGroup, stable: Image, smooth: Image, again: Smooth | None, is_integer: bool, workers: int
) -> tuple[Image, Audit]:
    """The result in the image's units, from ``smooth``, which may be changed. ``again`` allows a second try."""
    said = []
    found = measure_cells(stable, smooth, part.deviations, stable.sigma_map, workers)
    calm, busy = _calm_and_busy(part, found)
    if busy > _MOST_STRUCTURE * calm and calm < _LEAST_CALM_ENERGY:
        said.append(f"detail was removed with the noise, for calm areas hold only {calm**0.5:.0%} of its deviation")
        if again:
            part = part.scaled(calm**0.25)  # half way, for either measure may be the wrong one
            smooth = again(stable, part)
            found = measure_cells(stable, smooth, part.deviations, stable.sigma_map, workers)
            calm, busy = _calm_and_busy(part, found)
            said[-1] += ", so it was denoised again more gently; look at the result, or give noise if you know it"
        else:
            said[-1] += "; give a weaker noise, or a strength under 1"

    drift = float(np.average(found.mean, weights=found.pixels))
    has_drifted = abs(drift) > _MOST_DRIFT and found.mean.size >= _FEWEST_CELLS
    if has_drifted or part.mosaic or any(law.is_skewed for law in part.laws):
        smooth = _with_local_means(part, smooth.as_floats(), workers)
    elif (shifts := _beyond_chance(part, found)).any():
        smooth = smooth.as_floats()
        add_smoothly(smooth, shifts, stable.sigma_map)
    if has_drifted:
        said.append(f"the mean moved by {-drift:+.2g} sigma, and was put back; check noise, or try another method")
    if is_integer and _is_lost_by_rounding(part, smooth):
        said.append("rounding to integers loses much of this faint result; ask for floats, with dtype float32")

    result = invert_stabilization(smooth, part.stabilizers, part.image, workers)
    outliers, largest = _put_back_outliers(part, stable, smooth, found, result)
    if outliers > _MOST_OUTLIERS * result.array.size and found.mean.size >= _FEWEST_CELLS:
        share = outliers / result.array.size
        said.append(
            f"many pixels ({share:.0%}) lie too far out for this noise, and were kept; check its kind and level"
        )
    removed = float(np.average(found.energy, weights=found.pixels)) ** 0.5
    audit = Audit(0, largest, removed, busy / calm, outliers, tuple(said))
    return result.with_planes(cast(result.planes, part.image.array.dtype)), audit


def _calm_and_busy(part: ChannelGroup, found: Cells) -> tuple[float, float]:
    """The usual energy that was removed in the third of the cells with the least detail, and with the most."""
    noisy = found.energy > _NO_NOISE
    for is_noisy, level, stabilizer in zip(
        noisy, found.level * part.deviations[:, None, None, None], part.stabilizers, strict=True
    ):
        if stabilizer:
            is_noisy &= (level > stabilizer.inverse[0][0] + _NEAR_AN_END) & (
                level < stabilizer.inverse[0][-1] - _NEAR_AN_END
            )
    if np.count_nonzero(noisy) < _FEWEST_CELLS:
        return 1, 1
    calm, _, busy = np.array_split(found.energy[noisy][np.argsort(found.detail[noisy], kind="stable")], 3)
    return float(np.median(calm)), float(np.median(busy))


def _beyond_chance(part: ChannelGroup, found: Cells) -> Array:
    """By cell, as much of the local mean of what was removed as noise does not explain."""
    means, counts = pooled(found.mean, found.pixels)
    covariance = part.noise.autocovariance
    coarseness = (
        1 if covariance is None else max(covariance.sum(axis=(1, 2)).max() / pixel_deviation(covariance) ** 2, 1)
    )
    chance = _SURE * np.sqrt(coarseness / counts)
    return means * np.clip(np.abs(means) / chance - 1, 0, 1) * part.deviations[:, None, None, None]


def _with_local_means(part: ChannelGroup, smooth: Image, workers: int) -> Image:
    """An engine treats the two tails of skewed noise differently. This puts the light back, in the image's units.

    It also keeps faint colours in a mosaic.
    """
    expected = smooth.empty_like()
    to_noisy_mean(smooth, part.stabilizers, expected, part.image, workers)
    shifts, weights = [], []
    for c, stabilizer in enumerate(part.stabilizers):
        channel = expected.select([c])
        found = measure_cells(part.image.select([c]), channel, np.ones(1), None, workers)
        slopes: Any = 1.0
        if stabilizer:
            steepness = slopes_at(smooth.select([c]), stabilizer, workers)
            slopes = np.maximum(measure_cells(steepness, steepness, np.ones(1), None, workers).level, 1e-300)
        shift, limit = found.mean / slopes, _MOST_SHIFT * part.deviations[c]
        # A cell with a target that was lost has little say, for that is put back by itself.
        weights.append(found.pixels / (1 + np.minimum(np.abs(shift - np.median(shift)) / limit, 1e3) ** 4))
        shifts.append(shift)
    add_smoothly(smooth, pooled(np.concatenate(shifts), np.concatenate(weights))[0])
    return smooth


def _is_lost_by_rounding(part: ChannelGroup, smooth: Image) -> bool:
    for seen, volume, stabilizer in zip(part.image.pixels, smooth.pixels, part.stabilizers, strict=True):
        values = sample_values(volume, _SAMPLE).astype(np.float64)
        values = np.interp(values, *stabilizer.inverse) if stabilizer else values
        if values.std() >= _FEWEST_STEPS or np.std(sample_values(seen, _SAMPLE) - values) >= FAINT_STEPS:
            return False
    return True


def _put_back_outliers(
    part: ChannelGroup, stable: Image, smooth: Image, found: Cells, result: Image
) -> tuple[int, float]:
    """Such as stars, cosmic rays and radar targets. Returns their number, and the largest change that is left."""
    below, above = np.array([law.outlier_thresholds for law in part.laws]).T
    flagged = (found.brightest > above[:, None, None, None]) | (found.darkest > below[:, None, None, None])
    count, largest = 0, float(np.maximum(found.brightest, found.darkest).max(where=~flagged, initial=0))
    for place in pixels_of(flagged, stable.pixels.shape):
        c = place[0]
        change = (stable.pixels[place] - smooth.pixels[place].astype(np.float64)) / part.deviations[c]
        if stable.sigma_map is not None:
            local = stable.as_pixels(stable.sigma_map)[0][place[1:]]
            change = np.divide(change, local, out=np.zeros_like(change), where=local > 0)
        share = outlier_weight(np.maximum(change / above[c], -change / below[c]))
        blend = (1 - share) * result.pixels[place] + share * part.image.pixels[place]
        result.pixels[place] = np.where(share > 0, cast(blend, result.array.dtype), result.pixels[place])
        is_new = (np.diff(place[2], axis=1, prepend=-1) > 0) & (np.diff(place[3], axis=2, prepend=-1) > 0)
        count += int(np.count_nonzero((share > 0.5) & is_new))
        largest = max(largest, float(np.max(np.abs(change) * (1 - share))))
    return count, largest


def mean_change(seen: Image, result: Image) -> float:
    """Over the valid pixels of the channel where it is greatest, and after any rounding."""
    changes = []
    for c, (before, after) in enumerate(zip(seen.pixels, result.pixels, strict=True)):
        unit, total, size = safe_unit(before), 0.0, 0.0
        for band in tile_slices(before.shape, (1, max(_VALUES_PER_BAND // before.shape[2], 1), before.shape[2])):
            valid = ... if seen.valid is None else seen.as_pixels(seen.valid)[c][band]
            old, new = before[band][valid], after[band][valid]
            new = cast(new, result.dtype) if new.dtype.kind != result.dtype.kind else new
            if old.dtype.kind == "f":  # whose sum might overflow
                old, new = old / np.float64(unit), new / np.float64(unit)
            total += float(new.sum(dtype=np.float64) - old.sum(dtype=np.float64))
            size += float((old if old.dtype.kind == "u" else np.abs(old, dtype=np.float64)).sum(dtype=np.float64))
        changes.append(total / size if size else 0.0)
    return max(changes, key=abs)
