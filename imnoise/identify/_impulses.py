"""How many of a channel's pixels are impulses, from a sample of 3x3 neighbourhoods."""

from dataclasses import dataclass

import numpy as np

from .._core.arrays import Array, extremes
from ._blocks import spread_positions
from ._sigma import MAD_OF_GAUSSIAN

_SAMPLES = 1 << 14
_FEWEST_SEEN = 4
_ENOUGH = 500
_LEVELS = 12
FEW_LEVELS = 32


@dataclass(frozen=True)
class Impulses:
    black: float
    white: float
    pepper: float  # the share of all pixels
    salt: float
    random: float  # the share of the other pixels
    noise: float  # a rough deviation of the pixels that are no impulses
    limits: tuple[float, float]  # the range of the values, without rare outliers
    span: float  # the width of that range or, unless impulses are random, of the scene's
    two_levels: bool = False  # with no impulses, so that even lone pixels belong to it

    @property
    def amount(self) -> float:
        extreme = min(self.pepper + self.salt, 1)
        return extreme + (1 - extreme) * self.random


def measure_impulses(volume: Array, samples: int = _SAMPLES) -> Impulses:
    if min(volume.shape[1:]) < 3:
        ends = extremes(volume)
        return Impulses(*ends, 0, 0, 0, 0, ends, 0)
    depth, height, width = volume.shape
    z, y, x = spread_positions((depth, height - 2, width - 2), samples).T
    patches = np.lib.stride_tricks.sliding_window_view(volume, (3, 3), (1, 2))[z, y, x].reshape(len(z), 9).T
    centres, around = patches[4].astype(np.float64), _sorted_rows([*patches[:4], *patches[5:]])
    ordered = np.sort(centres)
    black, white = _telltale(centres, around[0], ordered), -_telltale(-centres, -around[-1], -ordered[::-1])
    ordinary = ordered[(ordered != black) & (ordered != white)]
    middle = ordinary[len(ordinary) // 2] if len(ordinary) > len(ordered) / 50 else (black + white) / 2
    # Failing enough pixels among bright neighbours, any will do whose neighbours are ordinary.
    dim, bright = np.quantile(ordinary, [0.05, 0.95]) if len(ordinary) > len(ordered) / 50 else (black, white)
    dark = _share(centres, around, black, middle, dim)
    light = _share(-centres, -around[::-1], -white, -middle, -bright)
    pepper, salt = ((other if own is None else own) or 0.0 for own, other in ((dark, light), (light, dark)))
    if _only_looks_spotted(centres, around, ordered, max(pepper, salt)):
        return Impulses(black, white, 0, 0, 0, 0, (black, white), white - black, two_levels=not len(ordinary))
    lone = np.count_nonzero((centres == black) & (around[0] > middle) | (centres == white) & (around[-1] < middle))
    if 0 < lone < 8 * _FEWEST_SEEN and samples == _SAMPLES < volume.size:  # too few to tell
        return measure_impulses(volume, 8 * _SAMPLES)

    rest = ~((centres == black) & (pepper > 0) | (centres == white) & (salt > 0))
    limits = float(ordered[len(ordered) // 2000]), float(ordered[-1 - len(ordered) // 2000])
    rest &= ~((around[2] == black) & (pepper > 0) | (around[-3] == white) & (salt > 0))
    random, noise = _random_share(centres[rest], around[:, rest], limits) if rest.sum() > 50 else (0.0, 0.0)
    random = random if pepper + salt < 0.5 else 0.0
    scene = ordinary if (pepper or salt) and len(ordinary) > len(ordered) / 50 else ordered
    span = limits[1] - limits[0] if random else float(scene[-1 - len(scene) // 200] - scene[len(scene) // 200])
    return Impulses(black, white, pepper, salt, random, noise, limits, span)


def _only_looks_spotted(centres: Array, around: Array, ordered: Array, share: float) -> bool:
    """Whether this is a picture whose lone pixels belong to it: print, a dither, or a few photons."""
    paper = around[0] == around[-1]
    marks = np.mean(centres[paper] != around[0][paper]) if paper.any() else 1
    levels, counts = np.unique(ordered, return_counts=True)
    if len(levels) == 2:
        return bool(not 0.005 < share < 0.2)
    if 2 < len(levels) < FEW_LEVELS and np.ptp(levels) < (len(levels) + 3) * np.diff(levels).min():
        return bool(counts[-1] < 3 * counts[-2] + 5)  # counts tail off, where salt would pile up
    return bool(paper.mean() > 0.3 and marks < 5e-4)


def _sorted_rows(rows: list[Array]) -> Array:
    for sweep in range(len(rows)):
        for i in range(sweep % 2, len(rows) - 1, 2):
            rows[i], rows[i + 1] = np.minimum(rows[i], rows[i + 1]), np.maximum(rows[i], rows[i + 1])
    return np.array(rows, np.float64)


def _telltale(centres: Array, least_around: Array, ordered: Array) -> float:
    """The value of pepper, if any. Unclipped noise or a dead pixel may lie below it."""
    dips = centres[(centres < least_around) & (centres <= ordered[len(ordered) // 12])]
    levels, counts = np.unique(dips, return_counts=True)
    stands_out = len(counts) and counts.max() > 3 * np.sort(np.append(counts, 1))[-2]
    return float(levels[counts.argmax()] if stands_out else ordered[0])


def _share(centres: Array, around: Array, black: float, middle: float, dim: float) -> float | None:
    """The share of black among the pixels whose neighbours are all bright, where a scene has none; None if too few."""
    lit = around[0] >= middle
    if lit.sum() < _ENOUGH:
        lit = (around[0] > black + 0.25 * (middle - black)) & (around[0] >= dim)
    candidates = centres[lit]
    hits = int(np.count_nonzero(candidates == black))
    # Clipped noise reaches black too, but passes through the greys above it on its way.
    near = int(np.count_nonzero((candidates > black) & (candidates <= black + 0.3 * (middle - black))))
    overall, share = float(np.mean(centres == black)), hits / max(len(candidates), 1)
    # All pixels give a steadier figure, unless some of the scene is black as well.
    steady = overall < share * (1 + 3 / max(hits, 1) ** 0.5)
    if len(candidates) < _ENOUGH and not (steady and hits >= _FEWEST_SEEN):
        return None
    if black >= middle or hits < max(_FEWEST_SEEN, 2 * near):
        return 0.0
    # Chance puts impulses side by side now and then. A grid of dots or a dither does not.
    pairs = np.count_nonzero((centres == black) & (around[0] == black) & (around[1] > black))
    if pairs < 0.25 * 8 * share * hits - 4:
        return 0.0
    return overall if steady else share


def _random_share(centres: Array, around: Array, limits: tuple[float, float]) -> tuple[float, float]:
    """The share of random impulses, from the outliers of calm neighbourhoods, and the noise there."""
    low, high = limits
    if high == low:
        return 0.0, 0.0
    spread, expected = around[-3] - around[2], (around[3] + around[4]) / 2
    errors, calm = np.abs(centres - expected), []
    # Level by level, for noise may grow with the signal.
    for members in np.array_split(
        np.argsort(
            expected,
        ),
        min(_LEVELS, len(errors) // 200 + 1),
    ):
        spreads = spread[members]
        calm.append(members[spreads <= np.partition(spreads, len(members) // 3)[len(members) // 3]])
    usual = np.array([_deviation(errors[members], 0.4) for members in calm])
    usual = np.maximum(usual, np.append(usual[1:], 0))  # clipping quietens the darkest level, but not its tail
    chosen = np.concatenate(calm)
    errors, expected = errors[chosen], expected[chosen]
    on_a_line = np.sum(np.abs(around[:, chosen] - centres[chosen]) < 0.04 * (high - low), axis=0) >= 2
    innocent = on_a_line | np.isin(centres[chosen], limits)
    above = centres[chosen] > expected
    far = np.maximum(np.repeat(np.maximum(7 * usual, 0.15 * (high - low)), list(map(len, calm))), 3 * spread[chosen])
    # True impulses are uniform, so they fill the outer half of the room beyond that bar too. Tails of noise do not.
    room = np.maximum(np.where(above, high - expected, expected - low) - far, 0)
    seen, outer = (np.count_nonzero((errors > far + part * room) & ~innocent) for part in (0, 0.5))
    chances = float(np.sum(np.maximum(expected - far - low, 0) + np.maximum(high - expected - far, 0))) / (high - low)
    convincing = outer >= max(1.5 * _FEWEST_SEEN, 0.33 * seen) and chances > 0.1 * len(errors)
    share = min(float(seen / chances), 0.8) if convincing else 0.0
    if share < 0.003 + 0.15 * np.median(usual) / (high - low):  # strong noise has tails of its own
        share = 0.0
    return share, _deviation(errors, share)


def _deviation(errors: Array, share: float) -> float:
    """Sigma from the errors against the neighbours' median, which has noise too, if the largest are impulses."""
    rank = int(len(errors) * (1 - share) / 2)
    return float(np.partition(errors, rank)[rank]) / MAD_OF_GAUSSIAN / 1.1
