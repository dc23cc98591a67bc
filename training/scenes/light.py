"""The noise-free light that reaches a simulated instrument."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from imnoise._core import Array

from .drawn import SCENES, dyed, log_uniform, weighted_choice
from .photographs import Photographs, with_channels
from .subjects import SUBJECTS

UNSEEN_SCENES = ("filaments", "spectrum")  # The estimator is not fitted to these, so that they can check it.
_PHOTOGRAPH_CHANCE = 0.54
_SUBJECT_CHANCE = 0.28  # The remaining scenes come from SCENES.
_DEEP_CHANCE = 0.2  # This share of the drawn scenes gets the far fainter noise of a 16-bit instrument.


class Light(NamedTuple):
    planes: Array  # (channel, y, x), from 0 up, with 255 for the top of an 8-bit range
    sigma: float  # a deviation of noise that would suit the scene
    name: str  # the kind of scene


def draw_light(rng: Generator, photographs: Photographs, channels: int, side: int) -> Light:
    choice = rng.random()
    if choice < _PHOTOGRAPH_CHANCE:
        return Light(with_channels(draw_photograph(rng, photographs, side), channels), _draw_sigma(rng), "photograph")
    depth = log_uniform(rng, 1, 150) if rng.random() < _DEEP_CHANCE else 1
    if choice < _PHOTOGRAPH_CHANCE + _SUBJECT_CHANCE:
        subject = weighted_choice(rng, SUBJECTS)
        planes = np.maximum(subject(rng, side), 0) * rng.uniform(1, 2.5) * np.ones((channels, 1, 1))
        sigma = 0.7 * _draw_sigma(rng) / depth
        return Light(dyed(rng, planes) if channels == 3 else planes, sigma, subject.__name__)
    scene = weighted_choice(rng, SCENES)
    planes = with_channels(scene(rng, side), channels)
    planes = planes - planes.min() + log_uniform(rng, 0.05, 10)
    unit = 255 / max(float(np.quantile(planes[:, ::4, ::4], 0.998)), 8) * rng.uniform(0.5, 1.2)
    return Light(planes * unit, unit * log_uniform(rng, 0.4, 2) / depth, scene.__name__)


def draw_photograph(rng: Generator, photographs: Photographs, side: int) -> Array:
    """Return a random crop. Some are enlarged, since a large sensor's crops are softer than the shrunken pictures."""
    if rng.random() < 0.3:
        planes = photographs.crop(rng, side, zoom=log_uniform(rng, 1.5, 6))
    else:
        planes = photographs.crop(rng, side)
    return np.minimum(dyed(rng, planes), 255) if rng.random() < 0.35 else planes


def _draw_sigma(rng: Generator) -> float:
    return log_uniform(rng, 1.5, 70)


def with_lamps(rng: Generator, planes: Array) -> Array:
    """Add a few lights, up to a thousand times as bright as the scene."""
    points = np.zeros(planes.shape[1:])
    points[tuple(rng.integers(len(points), size=(2, rng.integers(1, 6))))] = 1
    glow = ndimage.gaussian_filter(points, log_uniform(rng, 0.6, 4))
    return planes + glow / glow.max() * log_uniform(rng, 500, 2e5)
