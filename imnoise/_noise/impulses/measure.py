"""Measure what share of a channel's pixels are impulses, of either kind."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._core import Array, Image, min_max
from ..measure import original_lines, shrunk, valid_part
from .neighbourhoods import FEWEST_IMPULSES, Neighbourhoods
from .random_valued import measure_random_impulses
from .salt_and_pepper import dots_are_clustered, measure_salt_and_pepper, only_looks_spotted, shows_a_scene

_SAMPLES = 1 << 14


@dataclass(frozen=True)
class Impulses:
    """The impulses of one channel, and what filling them needs to know of its other pixels."""

    black: float  # the value of pepper
    white: float  # the value of salt
    pepper: float  # as a share of all pixels
    salt: float  # as a share of all pixels
    random: float  # as a share of the pixels that are neither pepper nor salt
    noise: float  # a rough deviation of the pixels that are not impulses
    limits: tuple[float, float]  # the range of the values, without rare outliers
    span: float  # the width of that range if there are random impulses, and otherwise that of the scene's range
    two_levels: bool = False  # whether this is a clean two-level picture, to which even lone pixels belong
    lone: float = 0  # the share of hot pixels and fireflies, if no other impulses were found

    @property
    def amount(self) -> float:
        extreme = min(self.pepper + self.salt, 1)
        return extreme + (1 - extreme) * self.random + self.lone

    def with_amount(self, amount: float, *, extreme: bool) -> Self:
        """Return these impulses scaled to a total of ``amount``, in the same proportions.

        If there are none to go by, the result is all salt and pepper if ``extreme``, and otherwise all random.
        """
        if amount == self.amount:
            return self
        if self.amount == self.lone:
            half, random = (amount / 2, 0.0) if extreme else (0.0, amount)
            return replace(self, pepper=half, salt=half, random=random, two_levels=False, lone=0)
        pepper, salt = (share * amount / self.amount for share in (self.pepper, self.salt))
        random = max(amount - pepper - salt, 0) / (1 - pepper - salt or 1) if self.random else 0.0
        return replace(self, pepper=pepper, salt=salt, random=random)


def measure_channel_impulses(image: Image, clean_alpha: bool) -> list[Impulses]:
    """Return the impulses of each channel. An otherwise clean alpha is left out unless it has some."""
    by_channel = [measure_impulses(volume) for volume in valid_part(image).pixels]
    return by_channel[:-1] if clean_alpha and not by_channel[-1].amount else by_channel


def measure_impulses(volume: Array, samples: int = _SAMPLES) -> Impulses:
    """Measure the impulses of a (z, y, x) channel on up to ``samples`` neighbourhoods."""
    if min(volume.shape[1:]) < 3:
        ends = min_max(volume)
        return Impulses(*ends, 0, 0, 0, 0, ends, 0)
    small = shrunk(volume, original_lines(volume))
    centres, around = sample = Neighbourhoods.of(small if min(small.shape[1:]) >= 3 else volume, samples)
    ordered = np.sort(centres)
    black, white, pepper, salt, ordinary, lone = extreme = measure_salt_and_pepper(sample, ordered)
    is_halftone = not len(ordinary) and dots_are_clustered(small[len(small) // 2] == white)
    if is_halftone or only_looks_spotted(sample, ordered, max(pepper, salt)):
        return Impulses(black, white, 0, 0, 0, 0, (black, white), white - black, two_levels=not len(ordinary))
    if 0 < lone < 8 * FEWEST_IMPULSES and samples == _SAMPLES < volume.size:  # So few need a larger sample.
        return measure_impulses(volume, 8 * _SAMPLES)

    if pepper or salt:
        unspoilt = ~(extreme.hits(centres, centres) | extreme.hits(around[2], around[-3]))
        sample = Neighbourhoods(centres[unspoilt], around[:, unspoilt])
    limits = _without_tails(ordered, 2000)
    random, noise = measure_random_impulses(sample, limits)
    if pepper + salt >= 0.5:
        random = 0.0
    scene = ordinary if (pepper or salt) and shows_a_scene(ordinary, ordered) else ordered
    low, high = limits if random else _without_tails(scene, 200)
    return Impulses(black, white, pepper, salt, random, noise, limits, high - low)


def _without_tails(ordered: Array, one_in: int) -> tuple[float, float]:
    """Return the range of sorted values, leaving out one in ``one_in`` at each end."""
    return float(ordered[len(ordered) // one_in]), float(ordered[-1 - len(ordered) // one_in])
