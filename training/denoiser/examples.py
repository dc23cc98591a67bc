"""Training examples, which hold the network's input and its target for an observation."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from imnoise._core import Array, Image
from imnoise._noise.spectrum import opponent_matrix
from imnoise.restoration.engine import GaussianNoise
from imnoise.restoration.network import bm3d_pilot, noise_condition

from ..scenes.drawn import weighted_choice
from ..scenes.photographs import Photographs
from .observations import Observation, to_opponent, with_camera_noise, with_identified_noise, with_known_noise
from .planes import cell_levels, input_planes, to_cells

_SOURCE_CHANCES = {with_known_noise: 0.62, with_identified_noise: 0.32, with_camera_noise: 0.06}
_PILOT_CHANCE = 0.55


class Example(NamedTuple):
    planes: Array
    condition: Array
    target: Array  # the correction, in cells and in units of the noise


def to_example(observation: Observation, with_pilot: bool) -> Example:
    clean, noisy, autocovariance, level, is_measured = observation
    channels = len(noisy)
    if level is not None:
        level = level.astype(np.float32)
    pilot_correction = None
    if with_pilot:
        colours = np.tensordot(opponent_matrix(channels).T, noisy, 1)
        image = Image(colours, 0, colours.dtype, sigma_map=level)
        pilot = bm3d_pilot(image, GaussianNoise(np.ones(channels), autocovariance), 1)
        pilot_correction = (to_opponent(pilot.planes) - noisy).astype(np.float32)
    planes = input_planes(noisy.astype(np.float32), pilot_correction, level)
    condition = noise_condition(autocovariance, channels, with_pilot, is_measured)
    target = to_cells(clean - noisy) / cell_levels(level)
    return Example(planes, condition.astype(np.float32), target.astype(np.float32))


def draw_example(rng: Generator, photographs: Photographs, channels: int, takes_pilot: bool = True) -> Example:
    observation = weighted_choice(rng, _SOURCE_CHANCES)(rng, photographs, channels)
    return to_example(observation, with_pilot=rng.random() < _PILOT_CHANCE and takes_pilot)
