"""Compare what an engine removed with the noise that the model claims, and put back what cannot be that noise."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..._core import Array, Image, cast, tile_slices
from ..._noise.measure import safe_unit, sample_values
from ..._noise.spectrum import pixel_deviation
from ..._noise.stabilize import invert_stabilization, slopes_at, to_noisy_mean
from ..colours import MOST_UNEVEN
from ..plan import FAINT_STEPS, ChannelGroup
from .cells import CELL_SIDE, Cells, add_smoothly, measure_cells, outlier_weight, pixels_of, pooled
from .findings import Audit

_FEWEST_STEPS = 1  # A scene whose deviation is under this many integer steps is swamped by rounding.
_MOST_OUTLIERS = 0.01  # More than this share of the pixels are not stars, but a sign of a wrong model.
_MOST_HALO = 1  # A pixel beside an outlier may move towards it by this many deviations, as noise would ask.
_MOST_DRIFT = 0.15  # An engine may move the mean by this many deviations.
_SIGNIFICANCE = 4  # A local mean must lie this many standard errors from 0 to be put back.
_MOST_SHIFT = 0.5  # A cell whose mean moved by more deviations than this has lost a target, not light.
_FEWEST_CELLS = 64  # With fewer, the figures are too rough to act on.
_NO_NOISE = 1e-3  # A cell with less energy was flat or clipped.
_NEAR_AN_END = 2.5  # Within so many deviations of a stabiliser's end, clipping or darkness leaves less noise.
_FAINT_MAP = 0.5  # Where the map is lower, it is a rough bound beside a clean region, and says little.
# Detail was lost if busy cells lost this many times the energy of calm ones, and those under this share of the noise's.
_MOST_STRUCTURE, _LEAST_CALM_ENERGY = 1.5, 0.3
_SAMPLE, _VALUES_PER_BAND = 1 << 11, 1 << 17

Smooth = Callable[[Image, ChannelGroup], Image]


def audit_and_unstabilize(
    part: ChannelGroup, stable: Image, smooth: Image, again: Smooth | None, is_integer: bool, workers: int
) -> tuple[Image, Audit]:
    """Return the result in the image's units, and its audit. This changes ``smooth``. ``again`` is for a retry."""
    warnings = []
    cells = measure_cells(stable, smooth, part.deviations, stable.sigma_map, workers)
    calm, busy = _calm_and_busy(part, cells, stable.sigma_map)
    is_visible = not is_integer or _typical_change(part, smooth) > _FEWEST_STEPS
    if (overdone := (busy > _MOST_STRUCTURE * calm) & (calm < _LEAST_CALM_ENERGY)).any() and is_visible:
        finding = (
            f"detail was removed with the noise, for calm areas hold only {calm.min() ** 0.5:.0%} of its deviation"
        )
        if again:
            part = part.scaled(np.where(overdone, calm**0.25, 1))  # This is half way, for either measure may be wrong.
            smooth = again(stable, part)
            cells = measure_cells(stable, smooth, part.deviations, stable.sigma_map, workers)
            calm, busy = _calm_and_busy(part, cells, stable.sigma_map)
            warnings.append(f"{finding}, so it was denoised again more gently; look at the result, or give noise")
        else:
            warnings.append(f"{finding}; give a weaker noise, or a strength under 1")

    drift = float(np.average(cells.mean, weights=cells.pixels))
    has_drifted = abs(drift) > _MOST_DRIFT and cells.mean.size >= _FEWEST_CELLS
    if has_drifted or part.mosaic or any(law.is_skewed for law in part.laws):
        smooth = _with_local_means(part, smooth.as_floats(), workers)
    elif (shifts := _beyond_chance(part, cells)).any():
        smooth = smooth.as_floats()
        add_smoothly(smooth, shifts, stable.sigma_map)
    if has_drifted and is_visible:
        warnings.append(f"the mean moved by {-drift:+.2g} sigma, and was put back; check noise, or try another method")
    if is_integer and _is_lost_by_rounding(part, smooth):
        warnings.append("rounding to integers loses much of this faint result; ask for floats, with dtype float32")

    result = invert_stabilization(smooth, part.stabilizers, part.image, workers)
    outliers, largest = _put_back_outliers(part, stable, smooth, cells, result)
    if (share := outliers / result.array.size) > _MOST_OUTLIERS and cells.mean.size >= _FEWEST_CELLS:
        warnings.append(
            f"many pixels ({share:.0%}) lie too far out for this noise, and were kept; check its kind and level"
        )
    removed = float(np.average(cells.energy, weights=cells.pixels)) ** 0.5
    audit = Audit(0, largest, removed, float(np.max(busy / calm)), outliers, tuple(warnings))
    return result.with_planes(cast(result.planes, part.image.array.dtype)), audit


def _calm_and_busy(part: ChannelGroup, cells: Cells, sigma_map: Array | None) -> tuple[Array, Array]:
    """Return each channel's median energy removed in the third of the cells with least detail, and with most."""
    counts = cells.energy > _NO_NOISE
    if (typical := part.uneven_deviations()) is not None:  # A far quieter colour is left partly as it was, on purpose.
        counts[MOST_UNEVEN * typical < typical.max()] = False
    if sigma_map is not None:
        counts &= _in_all_corners(sigma_map > _FAINT_MAP * np.quantile(sigma_map[..., ::CELL_SIDE, ::CELL_SIDE], 0.9))
    if part.image.valid is not None:
        counts &= _in_all_corners(part.image.as_pixels(part.image.valid))
    calm, busy = np.ones((2, len(counts)))
    for c, (chosen, stabilizer) in enumerate(zip(counts, part.stabilizers, strict=True)):
        if stabilizer:
            levels, knots = cells.level[c] * part.deviations[c], stabilizer.inverse[0]
            chosen &= (levels > knots[0] + _NEAR_AN_END) & (levels < knots[-1] - _NEAR_AN_END)
        if np.count_nonzero(chosen) >= _FEWEST_CELLS:
            thirds = np.array_split(cells.energy[c][chosen][np.argsort(cells.detail[c][chosen], kind="stable")], 3)
            calm[c], busy[c] = np.median(thirds[0]), np.median(thirds[2])
    return calm, busy


def _in_all_corners(flags: Array) -> Array:
    """Return, for each cell, whether the pixels at its four corners are all flagged."""
    rows, columns = (np.minimum(np.arange(0, side + CELL_SIDE, CELL_SIDE), side - 1) for side in flags.shape[-2:])
    corners = flags[..., rows, :][..., columns]
    return corners[..., 1:, 1:] & corners[..., :-1, 1:] & corners[..., 1:, :-1] & corners[..., :-1, :-1]


def _sampled_results(part: ChannelGroup, smooth: Image) -> Iterator[tuple[Array, Array]]:
    """Yield a sample of each channel's input and of its result, in the image's units."""
    for noisy, volume, stabilizer in zip(part.image.pixels, smooth.pixels, part.stabilizers, strict=True):
        values = sample_values(volume, _SAMPLE).astype(np.float64)
        yield sample_values(noisy, _SAMPLE), np.interp(values, *stabilizer.inverse) if stabilizer else values


def _typical_change(part: ChannelGroup, smooth: Image) -> float:
    return max(float(np.sqrt(np.mean((noisy - values) ** 2))) for noisy, values in _sampled_results(part, smooth))


def _is_lost_by_rounding(part: ChannelGroup, smooth: Image) -> bool:
    return all(
        values.std() < _FEWEST_STEPS and np.std(noisy - values) < FAINT_STEPS
        for noisy, values in _sampled_results(part, smooth)
    )


def _beyond_chance(part: ChannelGroup, cells: Cells) -> Array:
    """Return, by cell, as much of the local mean of what was removed as noise does not explain."""
    means, counts = pooled(cells.mean, cells.pixels)
    covariance = part.noise.autocovariance
    coarseness = (
        1 if covariance is None else max(covariance.sum(axis=(1, 2)).max() / pixel_deviation(covariance) ** 2, 1)
    )
    chance = _SIGNIFICANCE * np.sqrt(coarseness / counts)
    return means * np.clip(np.abs(means) / chance - 1, 0, 1) * part.deviations[:, None, None, None]


def _with_local_means(part: ChannelGroup, smooth: Image, workers: int) -> Image:
    """Put back the light that an engine loses by treating the two tails of skewed noise differently.

    It also keeps faint colours in a mosaic.
    """
    expected = smooth.empty_like()
    to_noisy_mean(smooth, part.stabilizers, expected, part.image, workers)
    shifts, weights = [], []
    for c, stabilizer in enumerate(part.stabilizers):
        channel = expected.select([c])
        cells = measure_cells(part.image.select([c]), channel, np.ones(1), None, workers)
        slopes: Any = 1.0
        if stabilizer:
            steepness = slopes_at(smooth.select([c]), stabilizer, workers)
            slopes = np.maximum(measure_cells(steepness, steepness, np.ones(1), None, workers).level, 1e-300)
        shift, limit = cells.mean / slopes, _MOST_SHIFT * part.deviations[c]
        # A cell with a target that was lost has little say, for that is put back by itself.
        weights.append(cells.pixels / (1 + np.minimum(np.abs(shift - np.median(shift)) / limit, 1e3) ** 4))
        shifts.append(shift)
    add_smoothly(smooth, pooled(np.concatenate(shifts), np.concatenate(weights))[0])
    return smooth


def _put_back_outliers(
    part: ChannelGroup, stable: Image, smooth: Image, cells: Cells, result: Image
) -> tuple[int, float]:
    """Put back stars, cosmic rays and radar targets. Return their number, and the largest change that is left."""
    below, above = np.array([law.outlier_thresholds for law in part.laws]).T
    flagged = (cells.brightest > above[:, None, None, None]) | (cells.darkest > below[:, None, None, None])
    kept, largest = [], float(np.maximum(cells.brightest, cells.darkest).max(where=~flagged, initial=0))
    for place in pixels_of(flagged, stable.pixels.shape):
        change = _removed_at(place, part, stable, smooth)
        share = outlier_weight(np.maximum(change / above[place[0]], -change / below[place[0]]))
        _put_back(place, share, part.image, result)
        is_new = (np.diff(place[2], axis=1, prepend=-1) > 0) & (np.diff(place[3], axis=2, prepend=-1) > 0)
        is_kept = (share > 0.5) & is_new
        kept.append([np.broadcast_to(values, share.shape)[is_kept] for values in (*place, np.sign(change))])
        largest = max(largest, float(np.max(np.abs(change) * (1 - share))))
    rows, columns = np.indices((3, 3)).reshape(2, -1, 1) - 1
    height, width = stable.pixels.shape[2:]
    # The engine spread some of each outlier over its neighbours, where it would now count twice.
    for c, z, y, x, sign in kept:
        around = c, z, np.clip(y + rows, 0, height - 1), np.clip(x + columns, 0, width - 1)
        halo = -sign * _removed_at(around, part, stable, smooth)
        _put_back(around, 1 - _MOST_HALO / np.maximum(halo, _MOST_HALO), part.image, result)
    return sum(len(batch[0]) for batch in kept), largest


def _removed_at(place: tuple[Array, ...], part: ChannelGroup, stable: Image, smooth: Image) -> Array:
    """Return what the engine took from some pixels, in local deviations."""
    change = (stable.pixels[place] - smooth.pixels[place].astype(np.float64)) / part.deviations[place[0]]
    if stable.sigma_map is None:
        return change
    local = stable.as_pixels(stable.sigma_map)[0][place[1:]]
    return np.divide(change, local, out=np.zeros_like(change), where=local > 0)


def _put_back(place: tuple[Array, ...], share: Array, noisy: Image, result: Image) -> None:
    blend = (1 - share) * result.pixels[place] + share * noisy.pixels[place]
    result.pixels[place] = np.where(share > 0, cast(blend, result.array.dtype), result.pixels[place])


def mean_change(noisy: Image, result: Image) -> float:
    """Return the relative change of the mean of the valid pixels, after rounding, in the worst channel."""
    changes = []
    for c, (before, after) in enumerate(zip(noisy.pixels, result.pixels, strict=True)):
        unit, total, size = safe_unit(before), 0.0, 0.0
        for band in tile_slices(before.shape, (1, max(_VALUES_PER_BAND // before.shape[2], 1), before.shape[2])):
            valid = ... if noisy.valid is None else noisy.as_pixels(noisy.valid)[c][band]
            old, new = before[band][valid], after[band][valid]
            new = cast(new, result.dtype) if new.dtype.kind != result.dtype.kind else new
            if old.dtype.kind == "f":  # whose sum might overflow
                old, new = old / np.float64(unit), new / np.float64(unit)
            total += float(new.sum(dtype=np.float64) - old.sum(dtype=np.float64))
            size += float((old if old.dtype.kind == "u" else np.abs(old, dtype=np.float64)).sum(dtype=np.float64))
        changes.append(total / size if size else 0.0)
    return max(changes, key=abs)
