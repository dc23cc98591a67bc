"""Frames of a stack that may show one scene, such as those of a film."""

import math
from dataclasses import replace

import numpy as np

from .image import Image
from .source import Source
from .tiles import tile_slices

FEWEST_MEMBERS = 5  # bands or frames; fewer hold too little redundancy, and fewer channels are colours
_LONGEST_RUN, _SHORTEST_RUN = 256, 16
_VALUES_PER_RUN = 1 << 26  # which bounds the memory


def single_frames(source: Source) -> list[list[int]]:
    return [[number] for number in range(len(source.indices))]


def runs_of_frames(source: Source, fewest: int = FEWEST_MEMBERS) -> list[list[int]]:
    """The numbers of the frames, in runs along the stack's longest axis. One at a time if they make no series."""
    shape = source.layout.stack_shape
    if source.layout.channels >= FEWEST_MEMBERS or max(shape, default=1) < fewest:
        return single_frames(source)
    lines = np.moveaxis(np.arange(math.prod(shape)).reshape(shape), int(np.argmax(shape)), -1).reshape(-1, max(shape))
    longest = np.clip(
        _VALUES_PER_RUN // (math.prod(source.shape) * source.layout.channels), _SHORTEST_RUN, _LONGEST_RUN
    )
    return [line[cut].tolist() for line in lines for (cut,) in tile_slices(line.shape, [int(longest)])]


def as_channels(frames: list[Image]) -> Image:
    """One image with a channel for each channel of each frame."""
    joined = Image.of_planes(np.concatenate([frame.planes for frame in frames]))
    if all(frame.valid is None for frame in frames):
        return joined
    valid = [np.ones(frame.planes.shape, bool) if frame.valid is None else frame.valid for frame in frames]
    return replace(joined, valid=np.concatenate(valid))
