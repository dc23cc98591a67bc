"""Scenes times noises, with known truth. Both networks learn from these, and the whole pipeline is judged on them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from imnoise._core import Array

from ..scenes.drawn import log_uniform, text
from ..scenes.light import UNSEEN_SCENES, Light, draw_light, with_lamps
from ..scenes.photographs import Photographs
from .shots import INSTRUMENTS, Instrument, Shot, noiseless

# The shares of the cases that get each of these, among those that can.
_IMPULSES, _STAINS, _LAMPS, _OWN_GRAIN, _EIGHT_BITS, _OVERLAID, _HOT_PIXELS = 0.11, 0.24, 0.06, 0.6, 0.55, 0.05, 0.05


@dataclass
class Case:
    shot: Shot
    scene: str
    instrument: str
    step: float = 0  # to which the values were rounded
    impulses: str = "none"
    are_stains: bool = False  # channels that each show something else
    is_overlaid: bool = False


def draw_case(
    rng: Generator, photographs: Photographs, channels: int, side: int, *, unseen: bool = False, impulses: bool = True
) -> Case:
    """With ``unseen``, the scene is of a kind that nothing is fitted to."""
    has_impulses = impulses and rng.random() < _IMPULSES
    shares = np.array([share[channels == 3] for share in INSTRUMENTS.values()])
    instrument = list(INSTRUMENTS)[rng.choice(len(shares), p=shares)]
    if has_impulses and rng.random() < 0.55:
        instrument = noiseless
    are_stains = channels == 3 and instrument.__name__ in ("additive", "photons") and rng.random() < _STAINS
    lights = [_light(rng, photographs, 1 if are_stains else channels, side, unseen) for _ in range(1 + 2 * are_stains)]
    light = lights[0]._replace(planes=np.concatenate([own.planes for own in lights]))
    has_lamps = rng.random() < _LAMPS
    shot = _shoot(rng, instrument, light._replace(planes=with_lamps(rng, light.planes)) if has_lamps else light)
    case = Case(shot, light.name, instrument.__name__, are_stains=are_stains)
    if not shot.is_final:
        _store(rng, case, light.sigma, has_impulses or (not has_lamps and rng.random() < _EIGHT_BITS))
    if has_impulses and case.step == 1:
        _add_impulses(rng, case)
    elif impulses and shot.deviation and rng.random() < _OVERLAID + _HOT_PIXELS:
        _overlay(rng, case)
    return case


def _light(rng: Generator, photographs: Photographs, channels: int, side: int, unseen: bool) -> Light:
    while ((light := draw_light(rng, photographs, channels, side)).name in UNSEEN_SCENES) != unseen:
        pass
    return light


def _shoot(rng: Generator, instrument: Instrument, light: Light) -> Shot:
    """People add noise to photographs that have a faint grain already, which follows no law."""
    if (
        light.name == "photograph"
        and instrument.__name__ in ("additive", "multiplicative")
        and rng.random() < _OWN_GRAIN
    ):
        grain = ndimage.gaussian_filter(rng.standard_normal(light.planes.shape[1:]), rng.uniform(0.3, 0.7))
        strength = min(log_uniform(rng, 0.7, 4), 1.5 * light.sigma) * (light.planes / 128 + 0.1) ** rng.uniform(
            -0.3, 0.7
        )
        light = light._replace(planes=np.maximum(light.planes + strength * grain / grain.std(), 0))
    return instrument(rng, light)


def _store(rng: Generator, case: Case, sigma: float, in_eight_bits: bool) -> None:
    shot = case.shot
    if in_eight_bits and np.mean(shot.clean[:, ::4, ::4] > 255) < 0.3:
        case.step, case.shot = 1, replace(shot, clean=np.minimum(shot.clean, 255), seen=np.rint(shot.seen).clip(0, 255))
    elif rng.random() < 0.4:
        case.step = min(sigma / log_uniform(rng, 1.5, 30), 0.5)
        case.shot = replace(shot, seen=np.rint(shot.seen / case.step) * case.step)


def _add_impulses(rng: Generator, case: Case) -> None:
    seen, is_extreme = case.shot.seen, rng.random() < 0.5
    hit = rng.random(seen.shape) < log_uniform(rng, *((0.002, 0.85) if is_extreme else (0.01, 0.45)))
    salt = rng.choice([0, 1, 0.5, 0.5, 0.5, 0.5])
    values = 255 * (rng.random(seen.shape) < salt) if is_extreme else rng.integers(256, size=seen.shape)
    case.shot = replace(case.shot, seen=np.where(hit, values, seen))
    case.impulses = "salt_and_pepper" if is_extreme else "random_impulse"


def _overlay(rng: Generator, case: Case) -> None:
    """What is neither scene nor noise: a few hot pixels, or a black surround with writing on it."""
    shot, side = case.shot, len(case.shot.seen[0])
    covered: Array = rng.random((side, side)) < 3e-4
    values: Array = np.full((side, side), shot.seen.max())
    if rng.random() < _OVERLAID / (_OVERLAID + _HOT_PIXELS):
        y, x = np.indices((side, side)) / side
        covered = np.abs(x - 0.5) > y * rng.uniform(0.4, 2)
        page = text(rng, side)[0]
        values = np.where((page < (page.min() + np.median(page)) / 2) & (y < 0.3), values, shot.seen.min())
    case.shot = replace(shot, clean=np.where(covered, values, shot.clean), seen=np.where(covered, values, shot.seen))
    case.is_overlaid = True
