"""Work out what the estimator is shown of each patch. Training uses this same code.

An offset, a change of sign or a scale changes none of it. Patches are centred, energies are ratios, and the picture is
first turned so that its brightness leans to the same side. Each feature is scaled to lie within a few units of 0.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._core import Array
from .moments import describe_patches, survey_patches
from .patches import PATCH_SIDE, PatchGrid

KNOTS = 14  # The noise is estimated at so many levels of brightness.
FEATURES = 141
_FAINTEST = 1e-3  # A patch with less than this share of the typical deviation counts as flat.
_LEAST_POWER = 1e-4  # A band with less than this share of its patch's power counts as empty.
_LEAST_VARIANCE = 1e-15  # Its square still fits in a float32, however faint one channel is beside the others.
_PAIRS = [0, 0, 1], [1, 2, 2]


class NetworkInput(NamedTuple):
    """Grey counts as three equal channels. Deviations are logarithms, over the channel's reference."""

    features: Array  # (row, column, FEATURES)
    shares: Array  # (channel, patch, KNOTS): how the patch's brightness is spread over the knots
    energies: Array  # (channel, patch): the deviation of its fine detail, noise included
    absolute: Array  # (channel, KNOTS): each knot's true distance from 0, which only the choice of a kind sees
    sign: Array  # (1,): -1 if the picture was turned over, which likewise only that choice sees


@dataclass(frozen=True, eq=False)
class PatchFeatures:
    inputs: NetworkInput
    levels: Array  # (channel, KNOTS): the brightness at each knot, in the image's units; they fall if sign is -1
    references: Array  # (channel,): the median deviation of the patches' fine detail, in those units
    steps: Array  # (channel,): the usual gap between distinct values, in those units


def patch_features(grid: PatchGrid, filled: float = 0, detail: Array | None = None) -> PatchFeatures | None:
    """Describe the patches of one channel or of three. Return None if all are flat.

    ``filled`` is the share of the pixels that were impulses. If the scene could be taken out of the patches, ``detail``
    holds what is left, and stands in for all but their brightness.
    """
    pixels = grid.pixels.reshape(*grid.pixels.shape[:2], -1)
    ends = np.stack([pixels.min(axis=(1, 2)), pixels.max(axis=(1, 2))], axis=1, dtype=np.float64)
    if not (span := float(np.ptp(ends, axis=1).max())):
        return None
    lowest = ends[:, :1]
    tile_means, deviations, (*at_ends, repeats) = survey_patches(pixels, span, ends)
    tile_means = ((pixels[..., 0] - lowest) / span)[..., None] + tile_means
    offsets = tile_means - tile_means.mean(axis=(1, 2), keepdims=True)
    sign = 1.0 if np.sum(np.square(offsets) * offsets) >= 0 else -1.0
    if detail is not None:
        detail = detail.reshape(pixels.shape)
        deviations = survey_patches(detail, span, ends)[1]
    if not deviations.any():
        return None
    references = np.array(
        [np.median(row[row > 0]) if row.any() else _FAINTEST * deviations.max() for row in deviations]
    )
    references = np.maximum(references, 1e-12)
    deviations = np.maximum(deviations, _FAINTEST * references[:, None])
    joint = np.sqrt(np.mean(deviations**2, axis=0))
    moments = describe_patches(pixels if detail is None else detail, sign / span / joint, _LEAST_POWER)

    knots, positions = (np.array(part) for part in zip(*map(_along_knots, sign * tile_means, references), strict=True))
    energies, steps = np.log(deviations / references[:, None]), np.array([_usual_gap(plane) for plane in pixels]) / span
    heights = sign * tile_means.mean(axis=2) - knots[:, :1]
    by_channel = [
        np.clip(energies, -4, 4) / 1.5,
        np.log(deviations / joint + 0.01),
        4 * positions.mean(axis=2) - 2,
        4 * positions.std(axis=2),
        np.arcsinh(np.minimum(heights / references[:, None], 1e5)) / 2 - 1,
        np.log(steps[:, None] / deviations + 0.02) / 2 + 1,
        *(3 * np.sqrt(share) for share in at_ends[:: int(sign)]),
        3 * repeats,
    ]
    of_picture = [
        len(pixels) == 3,
        np.log(min(grid.step, 15) / 8),
        np.log(np.clip(len(joint), 9, 256) / 150),
        3 * np.sqrt(filled),
        np.log(references.mean() / (np.ptp(knots, axis=1).max() + references.mean())) / 1.5 + 2,
    ]
    rows = [
        *_spectral_features(moments, (deviations / joint).astype(np.float32)),
        *_spatial_features(moments, (deviations / joint).astype(np.float32)),
        *(_as_three(feature) for feature in by_channel),
        np.clip(np.log(joint / (np.ptp(knots, axis=1).max() + references.mean())) / 1.5 + 2, -4, 4)[None],
        np.outer(of_picture, np.ones(len(joint))),
    ]
    features = np.concatenate(rows, dtype=np.float32).T.reshape(*grid.shape, FEATURES)
    levels = (sign * knots * span + lowest) * grid.unit
    absolute = np.arcsinh(np.clip(levels / grid.unit / span / references[:, None], -1e5, 1e5) * 2)
    per_channel = (_as_three(values).astype(np.float32) for values in (_knot_shares(positions), energies, absolute))
    inputs = NetworkInput(features, *per_channel, np.float32([sign]))  # type: ignore[call-arg, arg-type]
    return PatchFeatures(
        inputs, *(_as_three(v) for v in (levels, references * span * grid.unit, steps * span * grid.unit))
    )


def _as_three(values: Array) -> Array:
    return np.broadcast_to(values, (3, *values.shape[1:]))


def _log_power(power: Array) -> Array:
    return np.log(np.minimum(power, 1 / _LEAST_POWER**2) + _LEAST_POWER) / 3


def _spectral_features(moments: dict[str, Array], relative: Array) -> list[Array]:
    """Return rows of the power by band, how the channels correlate in each, and how sparse the spectrum is."""
    channels, count = relative.shape
    if channels == 3:
        thirds = np.sqrt(moments["by_third"][:, 1:] + _LEAST_POWER**2)
        correlations = moments["products"][:, 1:] / (thirds[_PAIRS[0]] * thirds[_PAIRS[1]])
    else:
        correlations = np.ones_like(moments["products"][:, 1:])
    determinants = 1 + 2 * correlations.prod(axis=0) - np.square(correlations).sum(axis=0)
    luma, *chroma = _log_power(moments["by_narrow_ring"][:, 1:])
    return [
        _log_power(moments["by_direction"][1:]),
        luma,
        *(rings + 1 for rings in chroma),
        *_as_three(_log_power(moments["by_ring"][:channels, 1:] / np.square(relative)[:, None])),
        np.arctanh(0.995 * correlations).reshape(-1, count) / 1.5 - 0.5,
        np.log(np.maximum(determinants, 0) + 1e-4) / 3 + 1.5,
        3 * np.log(moments["sparseness"][1:] / 3 + 0.1),
    ]


def _spatial_features(moments: dict[str, Array], relative: Array) -> list[Array]:
    """Return rows of how the values and the finest detail are distributed within each patch."""
    # The fine detail is the upper half of the frequencies, where a scene has least. Its skew shows that of the noise.
    fine_by_tile = moments["fine_by_tile"][: len(relative)]
    third, fourth = moments["fine_moments"][: len(relative)].swapaxes(0, 1)
    variance = fine_by_tile.mean(axis=1) + _LEAST_POWER * np.square(relative) + _LEAST_VARIANCE
    joint_by_tile = np.log(fine_by_tile.sum(axis=0) / variance.sum(axis=0) + 0.003)

    (skew, kurtosis), (least, lower, median, upper, greatest) = moments["standard_moments"], moments["quartiles"]
    steps, (yy, xx, yx) = moments["steps"], moments["slopes"]
    total = steps.sum(axis=(0, 1)) + _LEAST_POWER
    return [
        _as_three(np.arcsinh(3 * third / (variance * np.sqrt(variance)))),
        _as_three(2 * np.log(fourth / np.square(variance) / 3 + 0.1)),
        _as_three(np.log(fine_by_tile.min(axis=1) / variance + 0.003) / 1.5 + 1),
        np.sort(joint_by_tile, axis=0)[[0, 2, 5, 8, 12, 15]],
        np.array(
            [
                np.arcsinh(3 * skew),
                2 * np.log(kurtosis / 3 + 0.1),
                (greatest - 2.8) / 1.5,
                (least + 2.8) / 1.5,
                2 * (upper - lower) - 2.7,
                4 * median,
                3 * moments["ties"] / (PATCH_SIDE**2 - 1),
                # Noise that grows with brightness makes the bright tiles the rough ones.
                3 * np.mean(moments["standard_by_tile"] * joint_by_tile, axis=0),
                4 * np.hypot(yy - xx, 2 * yx) / (yy + xx + _LEAST_POWER) - 1,
                # The blocks of JPEG and repeated pixels put the steps on some lines only.
                np.log(15 * steps.sum(axis=0).max(axis=0) / total + 0.1) * 2 - 1,
                np.log(15 * steps.min(axis=(0, 1)) / total + 0.01) / 2 + 1,
                4 * np.abs(steps[:, 1::2].sum(axis=1) - steps[:, :-1:2].sum(axis=1)).sum(axis=0) / total,
            ]
        ),
    ]


def _usual_gap(pixels: Array) -> float:
    """Return the step to which the values of (patch, 256) were rounded, or next to 0 if they were not."""
    gaps = np.diff(np.sort(pixels[:: 1 + len(pixels) // 24], axis=1), axis=1)
    gaps = gaps[gaps > 0]
    return float(np.partition(gaps, len(gaps) // 4)[len(gaps) // 4]) if len(gaps) else 0.0


def _along_knots(means: Array, reference: float) -> tuple[Array, Array]:
    """Return the knots' levels, and each tile's position among them from 0 to 1.

    They are placed half by rank and half by value, so that rare lights get some. Both ends are treated alike.
    """
    ordered = np.sort(means, axis=None)
    ordered = ordered[np.linspace(0, len(ordered) - 1, 129).astype(int)]
    spread = np.arcsinh((ordered - ordered[len(ordered) // 2]) / (8 * reference))
    # Means that differ by rounding alone must not differ in rank.
    ranks = np.append(0, np.cumsum(np.minimum(np.diff(ordered) / (0.01 * reference), 1)))
    along = ranks / max(ranks[-1], 1e-9) / 2 + (spread - spread[0]) / max(np.ptp(spread), 1e-9) / 2
    knots = np.interp(np.linspace(0, 1, KNOTS), along, ordered)
    return knots, np.interp(means, knots, np.linspace(0, 1, KNOTS))


def _knot_shares(positions: Array) -> Array:
    """Return each patch's share in the knots, from the (channel, patch, tile) positions of its tiles."""
    scaled = np.minimum(positions * (KNOTS - 1), KNOTS - 1 - 1e-6)
    below, patches = scaled.astype(int), positions[..., 0].size
    slots = (below + KNOTS * np.arange(patches).reshape(*positions.shape[:2], 1)).ravel()
    beyond = (scaled - below).ravel()
    shares = np.bincount(slots, 1 - beyond, patches * KNOTS) + np.bincount(slots + 1, beyond, patches * KNOTS)
    return shares.reshape(*positions.shape[:2], KNOTS) / positions.shape[2]
