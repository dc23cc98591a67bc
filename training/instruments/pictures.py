"""The pictures that the networks learn from: a scene, shot by an instrument, edited, and stored."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from imnoise._core import Array

from ..scenes.drawn import log_uniform
from ..scenes.light import UNSEEN_SCENES, Light, draw_light, with_lamps
from ..scenes.pages import any_page
from ..scenes.photographs import Photographs, with_channels
from . import shots
from .camera import through_jpeg
from .edits import EDITS, UNSEEN_EDITS, Pair
from .tomograph import tomograph

# Each instrument has its share of the grey pictures, and of the colour ones.
_INSTRUMENTS: dict[shots.Instrument, tuple[float, float]] = {
    shots.noiseless: (0.16, 0.17),
    shots.additive: (0.18, 0.13),
    shots.photons: (0.19, 0.09),
    shots.multiplicative: (0.07, 0.02),
    shots.speckle: (0.09, 0.02),
    shots.magnitude: (0.05, 0),
    shots.any_curve: (0.05, 0.02),
    shots.compressed: (0.04, 0.05),
    shots.camera: (0.1, 0.3),
    tomograph: (0.05, 0),
    shots.coloured: (0, 0.13),
    shots.render: (0.02, 0.07),
}
# These are the shares of the pictures that get each thing, among those that can.
_TEXTURES, _PAGES, _FILM_GRAIN, _CLEAN_JPEG, _WHOLE_NUMBERS = 0.17, 0.05, 0.55, 0.08, 0.6
_STAINS, _LAMPS, _HOT_PIXELS, _IMPULSES, _EIGHT_BITS = 0.15, 0.05, 0.04, 0.11, 0.55


class Sources(NamedTuple):
    photographs: Photographs
    textures: Photographs


@dataclass(frozen=True)
class Picture:
    pair: Pair  # before it was stored
    stored: Array
    instrument: str
    law: str | None  # None if no formula holds
    step: float = 0  # to which the values were rounded
    white: float = np.inf  # where they were clipped, as well as at 0
    impulses: str = "none"

    @property
    def truth(self) -> Array:
        """The clean picture, clipped as the stored one was."""
        return self.pair.clean if self.white == np.inf else self.pair.clean.clip(0, self.white)


def draw_picture(
    rng: Generator,
    sources: Sources,
    channels: int,
    side: int,
    *,
    unseen: bool = False,
    impulses: bool = True,
    instrument: shots.Instrument | None = None,
) -> Picture:
    """With ``unseen``, the edit or the scene is of a kind that the estimator is never fitted to."""
    if instrument is None:
        shares = np.array([pair[channels == 3] for pair in _INSTRUMENTS.values()])
        instrument = list(_INSTRUMENTS)[rng.choice(len(shares), p=shares)]
    has_impulses = impulses and rng.random() < _IMPULSES
    if has_impulses and rng.random() < 0.55:
        instrument = shots.noiseless
    are_stains = channels == 3 and instrument in (shots.additive, shots.photons) and rng.random() < _STAINS
    has_unseen_scene = unseen and rng.random() < 0.25
    lights = [
        _scene(rng, sources, 1 if are_stains else channels, side, instrument, has_unseen_scene)
        for _ in range(3 if are_stains else 1)
    ]
    light = lights[0]._replace(planes=np.concatenate([stain.planes for stain in lights]))
    has_lamps = not has_impulses and instrument is not shots.camera and rng.random() < _LAMPS
    shot = instrument(rng, light._replace(planes=with_lamps(rng, light.planes)) if has_lamps else light)

    level = np.ones((side, side)) if shot.level is None else shot.level
    pair, kind = (
        Pair(shot.clean.astype(np.float32), shot.seen.astype(np.float32), level, are_unrelated=are_stains),
        "none",
    )
    if has_impulses:
        pair, kind = _with_impulses(rng, pair)
    elif rng.random() < _HOT_PIXELS:  # So few may as well be stars, and count as part of the scene.
        pair = replace(pair.covered(rng.random((side, side)) < 3e-4, pair.noisy.max()), level=level)
    edits = [edit for edit, chance in EDITS.items() if rng.random() < chance and not has_lamps]
    if unseen and not has_unseen_scene:
        edits = [UNSEEN_EDITS[rng.integers(len(UNSEEN_EDITS))]]
    for edit in edits:
        pair = edit(rng, pair, sources.photographs)

    picture = Picture(pair, pair.noisy, instrument.__name__, shot.law if pair.keeps_law else None, impulses=kind)
    fits_bytes = np.mean((pair.clean[:, ::4, ::4] > 255.5) | (pair.clean[:, ::4, ::4] < -0.5)) < 0.3
    is_photograph = shot.is_final and shot.law is None
    if fits_bytes and not has_lamps and (is_photograph or (not shot.is_final and rng.random() < _EIGHT_BITS)):
        return replace(picture, stored=np.rint(pair.noisy).clip(0, 255), step=1, white=255)
    if not shot.is_final and rng.random() < 0.3:
        step = min(light.sigma / log_uniform(rng, 1.5, 30), 0.5)
        return replace(picture, stored=np.rint(pair.noisy / step) * step, step=step)
    return picture


def _scene(
    rng: Generator, sources: Sources, channels: int, side: int, instrument: shots.Instrument, unseen: bool
) -> Light:
    while ((light := draw_light(rng, sources.photographs, channels, side)).name in UNSEEN_SCENES) != unseen:
        pass
    choice, is_plain = rng.random(), instrument in (shots.noiseless, shots.additive, shots.coloured, shots.render)
    if unseen:
        return light
    if choice < _TEXTURES * (1 if is_plain else 0.5) * (1.5 if instrument is shots.noiseless else 1):
        crop = sources.textures.crop(rng, side, zoom=1 if rng.random() < 0.6 else log_uniform(rng, 0.6, 1.4))
        mean = crop.mean(axis=(1, 2), keepdims=True)
        crop = np.clip(mean * rng.uniform(0.7, 1.3) + (crop - mean) * log_uniform(rng, 0.6, 1.6), 0, 255)
        light = light._replace(planes=np.rint(with_channels(crop, channels)), name="texture")
    elif choice > 1 - _PAGES * (1 if is_plain else 0.2) * (2 if instrument is shots.noiseless else 1):
        page = any_page(rng, side)
        ink, paper = (0, 255) if rng.random() < 0.6 else rng.uniform([0, 180], [80, 255])
        light = light._replace(planes=np.rint(ink + (paper - ink) * page) * np.ones((channels, 1, 1)), name="print")
    elif light.name == "photograph" and instrument not in (shots.camera, shots.speckle):
        light = light._replace(planes=_as_found(rng, light.planes))
    return light


def _as_found(rng: Generator, planes: Array) -> Array:
    """Give a photograph the faint grain and the traces of storage that people count as part of a clean picture."""
    if rng.random() < _FILM_GRAIN:
        grain = rng.standard_normal(planes.shape[1:]) + rng.uniform(0, 1) * rng.standard_normal(planes.shape)
        grain = ndimage.gaussian_filter(grain, (0, *[rng.uniform(0.25, 0.6)] * 2))
        strength = log_uniform(rng, 0.6, 2.6) * (planes / 160 + 0.3) ** rng.uniform(-0.3, 0.6)
        planes = np.clip(planes + strength * grain / grain.std(), 0, 255)
    if rng.random() < _CLEAN_JPEG:
        return through_jpeg(rng, planes, 75)
    return np.rint(planes) if rng.random() < _WHOLE_NUMBERS else planes


def _with_impulses(rng: Generator, pair: Pair) -> tuple[Pair, str]:
    """Add salt and pepper, random values, or the fireflies of a render; to each channel apart, or to whole pixels."""
    choice, shape = rng.random(), pair.noisy.shape if rng.random() < 0.5 else pair.level.shape
    if choice < 0.6:
        hit = rng.random(shape) < log_uniform(rng, 0.002, 0.85)
        values, kind = 255.0 * (rng.random(shape) < rng.choice([0, 1, 0.5, 0.5])), "salt_and_pepper"
    elif choice < 0.9:
        hit = rng.random(shape) < log_uniform(rng, 0.01, 0.45)
        values, kind = rng.uniform(0, 255, pair.noisy.shape), "random_impulse"
    else:
        hit = rng.random(pair.level.shape) < log_uniform(rng, 0.002, 0.02)
        values, kind = pair.noisy + rng.lognormal(rng.uniform(4.5, 6.5), 1, pair.level.shape), "random_impulse"
    return replace(pair, noisy=np.where(hit, values, pair.noisy).astype(np.float32)), kind
