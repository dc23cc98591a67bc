"""Work out what the estimator is shown of each patch. Training uses this same code.

An offset, a change of sign or a scale changes none of it. Patches are centred, energies are ratios, and the picture is
first turned so that its brightness leans to the same side. Each feature is scaled to lie within a few units of 0.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._core import Array
from ..spectrum import opponent_matrix
from .patches import PATCH_SIDE, PatchGrid

KNOTS = 14  # The noise is estimated at so many levels of brightness.
FEATURES = 141
RINGS = 5
_AREA, _TILE = PATCH_SIDE**2, 4  # A patch is divided into tiles, each with a brightness of its own.
_TILES = (PATCH_SIDE // _TILE) ** 2
_DCT = opponent_matrix(PATCH_SIDE).astype(np.float32)
_OPPONENT = opponent_matrix(3).astype(np.float32)
_RADIUS = np.hypot(*np.ogrid[:PATCH_SIDE, :PATCH_SIDE]).ravel()
_FAINTEST = 1e-3  # A patch with less than this share of the typical deviation counts as flat.
_LEAST_POWER = 1e-4  # A band with less than this share of its patch's power counts as empty.
_LEAST_VARIANCE = 1e-15  # Its square still fits in a float32, however faint one channel is beside the others.
_PAIRS = [0, 0, 1], [1, 2, 2]


def _averaging(groups: Array) -> Array:
    """Return the matrix that averages a patch's 256 values by group. Group 0 is left out."""
    members = groups.reshape(-1, 1) == np.arange(1, groups.max() + 1)
    return (members / members.sum(axis=0)).astype(np.float32)


_OCTAVE = np.repeat(np.arange(5), [2, 2, 4, 4, 4])
_BY_DIRECTION = _averaging(np.add.outer(5 * _OCTAVE, _OCTAVE))
_NARROW_RING = np.digitize(_RADIUS, [0.5, 1.5, 2.5, 3.5, 5, 7, 9.5, 12.5, 16])
_BY_NARROW_RING = _averaging(_NARROW_RING)
BY_RING: Array = _averaging(np.digitize(_RADIUS, [0.5, 2.5, 5, 8.5, 12.5]))
_BY_THIRD = _averaging(np.digitize(_RADIUS, [0.5, 4, 10]))
_FINE = _averaging(1 * (_RADIUS >= 4))
_BY_TILE = _averaging(1 + np.add.outer(*np.outer([_TILE, 1], np.arange(PATCH_SIDE) // _TILE)))
_MEAN = np.full(_AREA, 1 / _AREA, np.float32)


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


def transformed(patches: Array) -> Array:
    """Return the DCT of (..., 16, 16) patches, as (..., 256)."""
    across = (patches.reshape(-1, PATCH_SIDE) @ _DCT.T).reshape(-1, PATCH_SIDE, PATCH_SIDE)
    return (_DCT @ across).reshape(*patches.shape[:-2], _AREA)


def patch_features(grid: PatchGrid, filled: float = 0, detail: Array | None = None) -> PatchFeatures | None:
    """Describe the patches of one channel or of three. Return None if all are flat.

    ``filled`` is the share of the pixels that were impulses. If the scene could be taken out of the patches, ``detail``
    holds what is left, and stands in for all but their brightness.
    """
    pixels = grid.pixels.reshape(*grid.pixels.shape[:2], _AREA)
    lowest, highest = pixels.min(axis=(1, 2), keepdims=True), pixels.max(axis=(1, 2), keepdims=True)
    if not (span := float(np.max(highest - lowest))):
        return None
    # The first pixel is taken off before the precision drops, so that a large offset or a distant light costs nothing.
    corners, centred = pixels[..., :1], ((pixels - pixels[..., :1]) / span).astype(np.float32)
    tile_means = (corners - lowest).astype(np.float64) / span + centred @ _BY_TILE
    sign = 1.0 if np.sum((tile_means - tile_means.mean(axis=(1, 2), keepdims=True)) ** 3) >= 0 else -1.0
    if detail is not None:
        centred = (detail.reshape(pixels.shape) / span).astype(np.float32)
    centred -= (centred @ _MEAN)[..., None]

    coefficients = transformed(centred.reshape(grid.pixels.shape))
    deviations = np.sqrt((np.square(coefficients, dtype=np.float64) @ _FINE)[..., 0])
    if not deviations.any():
        return None
    references = np.array(
        [np.median(row[row > 0]) if row.any() else _FAINTEST * deviations.max() for row in deviations]
    )
    references = np.maximum(references, 1e-12)
    deviations = np.maximum(deviations, _FAINTEST * references[:, None])
    joint = np.sqrt(np.mean(deviations**2, axis=0))
    centred *= (sign / joint).astype(np.float32)[:, None]
    coefficients *= (1 / joint).astype(np.float32)[:, None]

    knots, positions = (np.array(part) for part in zip(*map(_along_knots, sign * tile_means, references), strict=True))
    energies, steps = np.log(deviations / references[:, None]), np.array([_usual_gap(plane) for plane in pixels]) / span
    heights = sign * tile_means.mean(axis=2) - knots[:, :1]
    ends = (lowest, highest) if sign > 0 else (highest, lowest)
    by_channel = [
        np.clip(energies, -4, 4) / 1.5,
        np.log(deviations / joint + 0.01),
        4 * positions.mean(axis=2) - 2,
        4 * positions.std(axis=2),
        np.arcsinh(np.minimum(heights / references[:, None], 1e5)) / 2 - 1,
        np.log(steps[:, None] / deviations + 0.02) / 2 + 1,
        *(3 * np.sqrt((pixels == end).astype(np.float32) @ _MEAN) for end in ends),
        3 * ((pixels == np.roll(pixels, 1, axis=2)).astype(np.float32) @ _MEAN),
    ]
    of_picture = [
        len(pixels) == 3,
        np.log(min(grid.step, 15) / 8),
        np.log(np.clip(len(joint), 9, 256) / 150),
        3 * np.sqrt(filled),
        np.log(references.mean() / (np.ptp(knots, axis=1).max() + references.mean())) / 1.5 + 2,
    ]
    rows = [
        *_spectral_features(coefficients, deviations / joint),
        *_spatial_features(centred, deviations / joint),
        *(_as_three(feature) for feature in by_channel),
        np.clip(np.log(joint / (np.ptp(knots, axis=1).max() + references.mean())) / 1.5 + 2, -4, 4)[None],
        np.outer(of_picture, np.ones(len(joint))),
    ]
    features = np.concatenate(rows, dtype=np.float32).T.reshape(*grid.shape, FEATURES)
    levels = (sign * knots * span + lowest[:, 0]) * grid.unit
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


def _spectral_features(coefficients: Array, relative: Array) -> list[Array]:
    """Return rows of the power by band, how the channels correlate in each, and how sparse the spectrum is."""
    count, power = coefficients.shape[1], np.square(coefficients)
    if len(coefficients) == 3:
        opponent = np.square(np.tensordot(_OPPONENT, coefficients, 1))
        luma, chroma = opponent[0] / 3, _log_power(opponent[1:] @ _BY_NARROW_RING).swapaxes(1, 2).reshape(-1, count)
        thirds = np.sqrt(power @ _BY_THIRD + _LEAST_POWER**2)
        correlations = (
            (coefficients[_PAIRS[0]] * coefficients[_PAIRS[1]]) @ _BY_THIRD / (thirds[_PAIRS[0]] * thirds[_PAIRS[1]])
        )
    else:
        luma, chroma = power[0], np.full((2 * _BY_NARROW_RING.shape[1], count), _log_power(np.zeros(1)))
        correlations = np.ones((3, count, _BY_THIRD.shape[1]), np.float32)
    determinants = 1 + 2 * correlations.prod(axis=0) - np.square(correlations).sum(axis=0)
    rings = luma @ _BY_NARROW_RING
    whitened = luma / (rings[:, np.maximum(_NARROW_RING - 1, 0)] + _LEAST_POWER**2)
    whitened[:, 0] = 0
    return [
        _log_power(luma @ _BY_DIRECTION).T,
        _log_power(rings).T,
        chroma + 1,
        _as_three(_log_power(power @ BY_RING / np.square(relative)[..., None])).swapaxes(1, 2).reshape(-1, count),
        np.arctanh(0.995 * correlations).swapaxes(1, 2).reshape(-1, count) / 1.5 - 0.5,
        np.log(np.maximum(determinants, 0) + 1e-4).T / 3 + 1.5,
        3 * np.log(np.square(whitened) @ _BY_THIRD / 3 + 0.1).T,
    ]


def _spatial_features(centred: Array, relative: Array) -> list[Array]:
    """Return rows of how the values and the finest detail are distributed within each patch."""
    count, squares = centred.shape[1], centred.reshape(*centred.shape[:2], PATCH_SIDE, PATCH_SIDE)
    luma = squares.mean(axis=0)
    # This filter passes the upper half of the frequencies, where a scene has least. Its skew shows that of the noise.
    fine = (squares - _BLUR @ (squares.reshape(-1, PATCH_SIDE) @ _BLUR.T).reshape(squares.shape)).reshape(centred.shape)
    fine_power = np.square(fine)
    variance = fine_power @ _MEAN + _LEAST_POWER * np.square(relative, dtype=np.float32) + _LEAST_VARIANCE
    by_tile = np.log(fine_power @ _BY_TILE / variance[..., None] + 0.003)
    joint_by_tile = np.log(fine_power.sum(axis=0) @ _BY_TILE / variance.sum(axis=0)[:, None] + 0.003)

    values = luma.reshape(count, _AREA)
    standard = values / np.sqrt(np.square(values) @ _MEAN + _LEAST_POWER)[:, None]
    standard_power, ordered = np.square(standard), np.sort(standard, axis=1)

    down, across = np.diff(luma, axis=1)[:, :, 1:], np.diff(luma, axis=2)[:, 1:]
    by_row, by_column = np.einsum("nyx,nyx->ny", down, down), np.einsum("nyx,nyx->nx", across, across)
    total = by_row.sum(axis=1) + by_column.sum(axis=1) + _LEAST_POWER
    smooth = _BLUR @ (luma @ _BLUR.T)
    slope_y, slope_x = smooth[:, 2:, 1:-1] - smooth[:, :-2, 1:-1], smooth[:, 1:-1, 2:] - smooth[:, 1:-1, :-2]
    yy, xx, yx = (
        np.einsum("nyx,nyx->n", *pair) for pair in ((slope_y, slope_y), (slope_x, slope_x), (slope_y, slope_x))
    )
    by_line = (by_row + by_column) / total[:, None]
    return [
        _as_three(np.arcsinh(3 * ((fine_power * fine) @ _MEAN) / variance**1.5)),
        _as_three(2 * np.log(np.square(fine_power) @ _MEAN / np.square(variance) / 3 + 0.1)),
        _as_three(by_tile.min(axis=2) / 1.5 + 1),
        np.sort(joint_by_tile, axis=1)[:, [0, 2, 5, 8, 12, 15]].T,
        np.array(
            [
                np.arcsinh(3 * (standard_power * standard) @ _MEAN),
                2 * np.log(np.square(standard_power) @ _MEAN / 3 + 0.1),
                (ordered[:, -1] - 2.8) / 1.5,
                (ordered[:, 0] + 2.8) / 1.5,
                2 * (ordered[:, 3 * _AREA // 4] - ordered[:, _AREA // 4]) - 2.7,
                4 * ordered[:, _AREA // 2],
                3 * (ordered[:, 1:] - ordered[:, :-1] < 1e-4).mean(axis=1),
                # Noise that grows with brightness makes the bright tiles the rough ones.
                3 * np.mean((standard @ _BY_TILE) * joint_by_tile, axis=1),
                4 * np.hypot(yy - xx, 2 * yx) / (yy + xx + _LEAST_POWER) - 1,
                # The blocks of JPEG and repeated pixels put the steps on some lines only.
                np.log(15 * by_line.max(axis=1) + 0.1) * 2 - 1,
                np.log(15 * np.minimum(by_row, by_column).min(axis=1) / total + 0.01) / 2 + 1,
                4
                * sum(np.abs(lines[:, 1::2].sum(axis=1) - lines[:, :-1:2].sum(axis=1)) for lines in (by_row, by_column))
                / total,
            ]
        ),
    ]


_BLUR = (2 * np.eye(PATCH_SIDE) + np.eye(PATCH_SIDE, k=1) + np.eye(PATCH_SIDE, k=-1)).astype(np.float32)
_BLUR /= _BLUR.sum(axis=1, keepdims=True)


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
    return shares.reshape(*positions.shape[:2], KNOTS) / _TILES
