"""Random scenes shot by random instruments. Networks learn from these cases, and the pipeline is judged on them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from imnoise._core import Array

from ..scenes.drawn import log_uniform, text, weighted_choice
from ..scenes.light import UNSEEN_SCENES, Light, draw_light, with_lamps
from ..scenes.photographs import Photographs
from .shots import INSTRUMENTS, Shot, noiseless

# Each chance applies to the cases that can have that feature.
_IMPULSE_CHANCE = 0.11
_IMPULSES_ALONE_CHANCE = 0.55
_STAIN_CHANCE = 0.24
_LAMP_CHANCE = 0.06
_GRAIN_CHANCE = 0.6
_EIGHT_BIT_CHANCE = 0.55
_FINE_ROUNDING_CHANCE = 0.4
_SURROUND_CHANCE = 0.05
_HOT_PIXEL_CHANCE = 0.05

_HOT_PIXEL_DENSITY = 3e-4


@dataclass
class Case:
    """A shot as it was stored, with a record of how it was made."""

    shot: Shot
    scene: str
    instrument: str
    step: float = 0  # The values were rounded to multiples of this.
    impulses: str = "none"
    are_stains: bool = False  # whether each channel shows a different scene
    is_overlaid: bool = False


def draw_case(
    rng: Generator, photographs: Photographs, channels: int, side: int, *, unseen: bool = False, impulses: bool = True
) -> Case:
    """Return a random case. With ``unseen``, its scene is of a kind that nothing is fitted to."""
    has_impulses = impulses and rng.random() < _IMPULSE_CHANCE
    chances = {candidate: colour if channels == 3 else grey for candidate, (grey, colour) in INSTRUMENTS.items()}
    instrument = weighted_choice(rng, chances)
    if has_impulses and rng.random() < _IMPULSES_ALONE_CHANCE:
        instrument = noiseless
    are_stains = channels == 3 and instrument.__name__ in ("additive", "photons") and rng.random() < _STAIN_CHANCE
    if are_stains:
        stains = [_light(rng, photographs, 1, side, unseen) for _ in range(3)]
        light = stains[0]._replace(planes=np.concatenate([stain.planes for stain in stains]))
    else:
        light = _light(rng, photographs, channels, side, unseen)
    has_lamps = rng.random() < _LAMP_CHANCE
    if has_lamps:
        light = light._replace(planes=with_lamps(rng, light.planes))
    # People add noise to photographs that have a faint grain already, which follows no law.
    is_noise_added = light.name == "photograph" and instrument.__name__ in ("additive", "multiplicative")
    if is_noise_added and rng.random() < _GRAIN_CHANCE:
        light = _with_grain(rng, light)
    shot = instrument(rng, light)
    case = Case(shot, light.name, instrument.__name__, are_stains=are_stains)
    if not shot.is_final:
        _store(rng, case, light.sigma, has_impulses or (not has_lamps and rng.random() < _EIGHT_BIT_CHANCE))
    if has_impulses and case.step == 1:
        _add_impulses(rng, case)
    elif impulses and shot.deviation and rng.random() < _SURROUND_CHANCE + _HOT_PIXEL_CHANCE:
        _overlay(rng, case)
    return case


def _light(rng: Generator, photographs: Photographs, channels: int, side: int, unseen: bool) -> Light:
    while True:
        light = draw_light(rng, photographs, channels, side)
        if (light.name in UNSEEN_SCENES) == unseen:
            return light


def _with_grain(rng: Generator, light: Light) -> Light:
    grain = ndimage.gaussian_filter(rng.standard_normal(light.planes.shape[1:]), rng.uniform(0.3, 0.7))
    mid_grey_strength = min(log_uniform(rng, 0.7, 4), 1.5 * light.sigma)
    strength = mid_grey_strength * (light.planes / 128 + 0.1) ** rng.uniform(-0.3, 0.7)
    return light._replace(planes=np.maximum(light.planes + strength * grain / grain.std(), 0))


def _store(rng: Generator, case: Case, sigma: float, in_eight_bits: bool) -> None:
    """Round the shot to 8 bits if that is asked for and most of it fits. Otherwise, sometimes round it more finely."""
    shot = case.shot
    if in_eight_bits and np.mean(shot.clean[:, ::4, ::4] > 255) < 0.3:
        case.step = 1
        case.shot = replace(shot, clean=np.minimum(shot.clean, 255), seen=np.rint(shot.seen).clip(0, 255))
    elif rng.random() < _FINE_ROUNDING_CHANCE:
        case.step = min(sigma / log_uniform(rng, 1.5, 30), 0.5)
        case.shot = replace(shot, seen=np.rint(shot.seen / case.step) * case.step)


def _add_impulses(rng: Generator, case: Case) -> None:
    noisy, is_extreme = case.shot.seen, rng.random() < 0.5
    amount_range = (0.002, 0.85) if is_extreme else (0.01, 0.45)
    is_hit = rng.random(noisy.shape) < log_uniform(rng, *amount_range)
    salt_share = rng.choice([0, 1, 0.5, 0.5, 0.5, 0.5])
    values = 255 * (rng.random(noisy.shape) < salt_share) if is_extreme else rng.integers(256, size=noisy.shape)
    case.shot = replace(case.shot, seen=np.where(is_hit, values, noisy))
    case.impulses = "salt_and_pepper" if is_extreme else "random_impulse"


def _overlay(rng: Generator, case: Case) -> None:
    """Add something that is neither scene nor noise: a few hot pixels, or a black surround with writing on it."""
    shot, side = case.shot, len(case.shot.seen[0])
    covered: Array = rng.random((side, side)) < _HOT_PIXEL_DENSITY
    values: Array = np.full((side, side), shot.seen.max())
    if rng.random() < _SURROUND_CHANCE / (_SURROUND_CHANCE + _HOT_PIXEL_CHANCE):
        y, x = np.indices((side, side)) / side
        covered = np.abs(x - 0.5) > y * rng.uniform(0.4, 2)
        page = text(rng, side)[0]
        is_ink = page < (page.min() + np.median(page)) / 2
        values = np.where(is_ink & (y < 0.3), values, shot.seen.min())
    case.shot = replace(shot, clean=np.where(covered, values, shot.clean), seen=np.where(covered, values, shot.seen))
    case.is_overlaid = True
