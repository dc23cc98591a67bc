"""Training examples, which hold the network's input and its target for an observation."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from imnoise._core import Array, Image
from imnoise._noise.spectrum import WHITE_AUTOCOVARIANCE, opponent_matrix
from imnoise.restoration.engine import GaussianNoise
from imnoise.restoration.network import bm3d_pilot, noise_condition

from ..scenes.drawn import weighted_choice
from ..scenes.photographs import Photographs
from .observations import (
    SIDE,
    Observation,
    at_half_size,
    to_opponent,
    with_camera_noise,
    with_identified_noise,
    with_known_noise,
)
from .planes import cell_levels, input_planes, to_cells

_SOURCE_CHANCES = {with_known_noise: 0.5, with_identified_noise: 0.47, with_camera_noise: 0.03}
_PILOT_CHANCE = 0.3  # The default does without the pilot, and so gets most of the training.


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


def draw_examples(
    rng: Generator, photographs: Photographs, channels: int, takes_pilot: bool, is_split: bool
) -> list[Example]:
    """Return the example of one scene, or if it ``is_split``, four of half its side.

    Those are its quarters. For correlated noise the last is the whole scene at half size, as the pipeline runs it too.
    """
    observation = weighted_choice(rng, _SOURCE_CHANCES)(rng, photographs, channels)
    with_pilot = rng.random() < _PILOT_CHANCE and takes_pilot
    whole = to_example(observation, with_pilot)
    if not is_split:
        return [whole]
    halves = slice(SIDE // 4), slice(SIDE // 4, None)  # An example is SIDE // 2 cells wide.
    parts = [Example(whole.planes[:, y, x], whole.condition, whole.target[:, y, x]) for y in halves for x in halves]
    if not np.allclose(observation.autocovariance, WHITE_AUTOCOVARIANCE):
        parts[-1] = to_example(at_half_size(observation), with_pilot)
    return parts
