"""An observation, turned into what the network is shown and what it should answer."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from imnoise._core import Array, Image
from imnoise._noise.spectrum import opponent_matrix
from imnoise.restoration.engine import GaussianNoise
from imnoise.restoration.network import bm3d_pilot, noise_condition

from ..scenes.photographs import Photographs
from .observations import Observation, to_opponent, with_camera_noise, with_identified_noise, with_known_noise
from .planes import cell_levels, input_planes, to_cells

_SOURCES = {with_known_noise: 0.8, with_identified_noise: 0.18, with_camera_noise: 0.02}
_WITH_PILOT = 0.55


class Example(NamedTuple):
    planes: Array
    condition: Array
    target: Array  # the correction, in cells and in units of the noise


def to_example(observation: Observation, with_pilot: bool) -> Example:
    clean, seen, autocovariance, level, is_measured = observation
    level = None if level is None else level.astype(np.float32)
    pilot = None
    if with_pilot:
        colours = np.tensordot(opponent_matrix(len(seen)).T, seen, 1)
        smooth = bm3d_pilot(
            Image(colours, 0, colours.dtype, sigma_map=level), GaussianNoise(np.ones(len(seen)), autocovariance), 1
        )
        pilot = (to_opponent(smooth.planes) - seen).astype(np.float32)
    planes = input_planes(seen.astype(np.float32), pilot, level)
    condition = noise_condition(autocovariance, len(seen), with_pilot, is_measured)
    return Example(
        planes, condition.astype(np.float32), (to_cells(clean - seen) / cell_levels(level)).astype(np.float32)
    )


def draw_example(rng: Generator, photographs: Photographs, channels: int, takes_pilot: bool = True) -> Example:
    observe = list(_SOURCES)[rng.choice(len(_SOURCES), p=list(_SOURCES.values()))]
    return to_example(observe(rng, photographs, channels), rng.random() < _WITH_PILOT and takes_pilot)
