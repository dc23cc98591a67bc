"""What the estimator is shown of a channel: statistics of a sample of its 8x8 blocks. Training uses this same code.

All are relative to the channel's least value and to the deviation of its quieter blocks, so an offset or a scale
changes none of them. They are scaled to lie within a few units of 0.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core import Array
from ..measure import safe_unit
from ..spectrum import BLOCK_DCT, BLOCK_SIDE, opponent_matrix

KNOTS = 14  # levels of brightness at which the noise is estimated
NODES = 5  # and places, along each side of the image
FEATURES = 78

_AREA = BLOCK_SIDE**2
_DCT = np.kron(BLOCK_DCT, BLOCK_DCT).T.astype(np.float32)
_QUIET = 0.25  # the quantile of the blocks' deviations that is the unit
_FAINTEST, _STRONGEST = 1e-2, 1e5  # deviations beyond these, in that unit, are all alike


def _averaging(bands: Array) -> Array:
    """The matrix that averages the 64 coefficients by band. Band 0, the block's mean, is left out."""
    members = bands.reshape(-1, 1) == np.arange(1, bands.max() + 1)
    return (members / members.sum(axis=0)).astype(np.float32)


_OCTAVE = np.array([0, 1, 2, 2, 3, 3, 4, 4])
_BY_DIRECTION = _averaging(np.add.outer(5 * _OCTAVE, _OCTAVE))
TRANSPOSED = np.arange(25).reshape(5, 5).T.ravel()[1:] - 1  # the order of those bands in a transposed picture
_BY_RING = _averaging(np.digitize(np.hypot(*np.ogrid[:BLOCK_SIDE, :BLOCK_SIDE]), [0.5, 1.5, 2.5, 3.5, 5, 7]))
_WIDE_RINGS = 3  # of the surroundings, whose other rings repeat the block's
_FINE = np.add.outer(np.arange(BLOCK_SIDE), np.arange(BLOCK_SIDE)).ravel() > 3


@dataclass(frozen=True, eq=False)
class Patches:
    """Blocks of some channels, as (channel, block, 64), and their 16x16 surroundings at half size."""

    pixels: Array
    surroundings: Array
    places: Array  # (block, 2): y and x, from 0 to 1
    unit: float  # a power of two, by which the values are divided

    @classmethod
    def at(cls, volumes: Array, corners: Array) -> "Patches":
        """From (channel, z, y, x), and the (z, y, x) of each block."""
        unit, (z, y, x), sides = max(map(safe_unit, volumes)), corners.T, np.array(volumes.shape[2:])
        pixels = sliding_window_view(volumes, (BLOCK_SIDE,) * 2, (2, 3))[:, z, y, x] / np.float64(unit)
        if (lacking := np.maximum(2 * BLOCK_SIDE - sides, 0)).any():
            volumes = np.pad(volumes, [(0, 0), (0, 0), *((0, n) for n in lacking)], "symmetric")
        y, x = np.clip(corners[:, 1:] - BLOCK_SIDE // 2, 0, sides + lacking - 2 * BLOCK_SIDE).T
        wide = sliding_window_view(volumes, (2 * BLOCK_SIDE,) * 2, (2, 3))[:, z, y, x]
        rows = wide[..., ::2, :] / np.float64(2 * unit) + wide[..., 1::2, :] / np.float64(2 * unit)
        halved = rows[..., ::2] + rows[..., 1::2]  # white noise keeps its deviation
        shape = len(volumes), len(corners), _AREA
        return cls(pixels.reshape(shape), halved.reshape(shape), (corners[:, 1:] + BLOCK_SIDE / 2) / sides, unit)

    @cached_property
    def means(self) -> Array:
        return self.pixels.mean(axis=2)


@dataclass(frozen=True, eq=False)
class Features:
    values: Array  # (block, FEATURES)
    positions: Array  # (block, 3): along the knots, and down and across the image, from 0 to 1
    levels: Array  # the brightness at each knot, in the image's units
    deviation: float  # of the quieter blocks, in those units
    least: float  # the darkest pixel

    @property
    def knot_values(self) -> Array:
        """(knot, 2): the height above the darkest pixel, and the level itself, which only the choice of a kind sees."""
        levels = np.stack([self.levels - self.least, self.levels], axis=1) / self.deviation
        return np.arcsinh(np.clip(levels, -_STRONGEST, _STRONGEST) * 2).astype(np.float32)


def block_features(blocks: Patches, filled: Array, detail: Patches | None = None) -> list[Features | None]:
    """For one channel or for three colours; None for one that is flat.

    ``filled`` is the share of each one's pixels that were impulses. ``detail`` stands in for all but the brightness, if
    the scene could be taken out.
    """
    detail = detail or blocks
    scale = detail.unit / blocks.unit
    centred = (detail.pixels - detail.means[..., None]) * scale
    deviations = np.sqrt(np.einsum("cbi,cbi->cb", centred, centred) / (_AREA - 1))
    varies = detail.pixels.max(axis=2) > detail.pixels.min(axis=2)
    if not varies.any():
        return [None] * len(centred)
    common = _quiet(deviations[varies])
    centred = _as_float32(centred / common)
    wide = _as_float32((detail.surroundings - 2 * detail.means[..., None]) * (scale / common))
    coefficients, wide_coefficients = centred @ _DCT, wide @ _DCT
    rings = _ring_powers(coefficients, wide_coefficients)
    colours = np.zeros((centred.shape[1], 3 * rings.shape[2]), np.float32)
    if is_colour := len(centred) == 3:
        mixed = (np.tensordot(opponent_matrix(3).astype(np.float32), c, 1) for c in (coefficients, wide_coefficients))
        colours = np.hstack(list(_ring_powers(*mixed)))

    found: list[Features | None] = []
    for c, (pixels, means) in enumerate(zip(blocks.pixels, blocks.means, strict=True)):
        if not varies[c].any():
            found.append(None)
            continue
        quiet, least = _quiet(deviations[c][varies[c]]), float(pixels.min())
        position, levels = _along_knots(means, quiet)
        power, to_channel_unit = coefficients[c] ** 2, np.float32(min(common / quiet, _STRONGEST) ** 2)
        columns = [
            _logarithm(
                np.hstack([power @ _BY_DIRECTION, rings[c], power.mean(axis=1, keepdims=True)]) * to_channel_unit
            ),
            _logarithm(colours * to_channel_unit) if is_colour else colours,
            *_shapes(pixels, centred[c], power),
            np.arcsinh(np.minimum(2 * (means - least) / quiet, _STRONGEST)) / 2 - 1,
            4 * position - 2,
            np.arcsinh((blocks.means.mean(axis=0) - means) / quiet / 4) / 2,
            is_colour,
            *_rounding(pixels, quiet),
            3 * np.sqrt(filled[c]),
        ]
        values = np.column_stack([np.broadcast_to(v, len(means)) if np.ndim(v) == 0 else v for v in columns])
        positions = np.column_stack([position, blocks.places])
        unit = blocks.unit
        found.append(
            Features(values.astype(np.float32), positions.astype(np.float32), levels * unit, quiet * unit, least * unit)
        )
    return found


def _quiet(deviations: Array) -> float:
    return max(float(np.quantile(deviations, _QUIET)), 1e-100)


def _as_float32(values: Array) -> Array:
    return np.clip(values, -1e9, 1e9).astype(np.float32)  # whose fourth powers stay finite


def _logarithm(power: Array) -> Array:
    return np.log(np.minimum(power, _STRONGEST**2) + _FAINTEST**2) / 3


def _ring_powers(coefficients: Array, wide_coefficients: Array) -> Array:
    return np.concatenate([coefficients**2 @ _BY_RING, wide_coefficients**2 @ _BY_RING[:, :_WIDE_RINGS]], axis=2)


def _shapes(pixels: Array, centred: Array, power: Array) -> list[Array]:
    """How each block's values are distributed: their tails, what is clipped or repeated, and how sparse the DCT is."""
    standard = centred / (np.sqrt(np.mean(centred**2, axis=1, keepdims=True)) + 1e-12)
    squares, ordered, fine = standard**2, np.sort(standard, axis=1), power[:, _FINE]
    square = pixels.reshape(-1, BLOCK_SIDE, BLOCK_SIDE)
    return [
        np.arcsinh(2 * np.mean(squares * standard, axis=1)),
        2 * np.log(np.mean(squares**2, axis=1) / 3 + 0.1),
        ordered[:, -1] - 2.4,
        ordered[:, 0] + 2.4,
        2 * (ordered[:, 3 * _AREA // 4] - ordered[:, _AREA // 4]) - 2.7,
        2 * np.log(np.mean((fine / (fine.mean(axis=1, keepdims=True) + 1e-20)) ** 2, axis=1) / 3 + 0.1),
        *(3 * np.sqrt(np.mean(pixels == end, axis=1)) for end in (pixels.min(), pixels.max())),
        2 * np.mean(square[:, 1:, 1:] == square[:, :-1, :-1], axis=(1, 2)),
        2 * np.mean(ordered[:, 1:] == ordered[:, :-1], axis=1),
    ]


def _rounding(pixels: Array, quiet: float) -> tuple[float, float]:
    """The usual gap between distinct values, and whether there are only a few of them."""
    gaps = np.diff(np.unique(pixels[np.linspace(0, len(pixels) - 1, 48).astype(int)]))
    step = np.quantile(gaps, 0.1) if len(gaps) else 0
    return float(_logarithm(np.square(step / quiet))) + 1, 4 / (1 + len(gaps))


def _along_knots(means: Array, quiet: float) -> tuple[Array, Array]:
    """Each block's position, and the knots' levels: half by rank, and half by value so that rare lights get some."""
    ordered = np.sort(means)
    spread = np.arcsinh((ordered - ordered[0]) / (4 * quiet))
    # Means that differ by rounding alone, which depends on the units, must not differ in rank.
    slack = 1e-3 * quiet
    ranks = np.searchsorted(ordered, ordered - slack) + np.searchsorted(ordered, ordered + slack, "right")
    along = (ranks - ranks[0]) / max(ranks[-1] - ranks[0], 1) / 2 + spread / max(spread[-1], 1e-3) / 2
    return np.interp(means, ordered, along), np.interp(np.linspace(0, 1, KNOTS), along, ordered)


def memberships(positions: Array) -> Array:
    """(..., block, token): each block's share in the whole, in the knots beside it, and in the nodes around it."""

    def tents(along: Array, count: int) -> Array:
        return np.maximum(1 - np.abs(along[..., None] * (count - 1) - np.arange(count, dtype=np.float32)), 0)

    rows, columns = tents(positions[..., 1], NODES), tents(positions[..., 2], NODES)
    nodes = (rows[..., None] * columns[..., None, :]).reshape(*rows.shape[:-1], -1)
    return np.concatenate([np.ones_like(positions[..., :1]), tents(positions[..., 0], KNOTS), nodes], axis=-1)


def size_feature(blocks: Array) -> Array:
    """From the number of blocks that do not overlap. Training showed no more than this limit."""
    return np.log(np.clip(blocks, 16, 640) / 200)
