"""Group frames or bands into series, and measure what the members of a series have in common."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core import Array, Image, Source, tile_slices
from .sample import safe_unit, sample_values

MIN_SERIES_LENGTH = 5  # bands or frames; fewer hold too little redundancy, and fewer channels are colours
_LONGEST_RUN, _SHORTEST_RUN = 256, 16
_VALUES_PER_RUN = 1 << 26  # which bounds the memory
_PLACES, _SIDE = 400, 4
_ALIKE = 0.3  # the median correlation of neighbouring members; among unrelated pictures it lies around 0
_SAME = 1e-12
_RIDGE = 1e-10
_COPY = 1e-7  # of a member's variance; if the others leave no more unexplained, it is made from them, noise and all


def single_frames(source: Source) -> list[list[int]]:
    return [[number] for number in range(len(source.indices))]


def runs_of_frames(source: Source, fewest: int = MIN_SERIES_LENGTH) -> list[list[int]]:
    """The numbers of the frames, in runs along the stack's longest axis. One at a time if they make no series."""
    shape = source.layout.stack_shape
    if source.layout.channels >= MIN_SERIES_LENGTH or max(shape, default=1) < fewest:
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


def share_one_scene(members: Sequence[Array]) -> bool:
    """For (z, y, x) volumes. Copies do not count, for they share their noise too."""
    sides = [min(_SIDE, length) for length in members[0].shape[1:]]
    patches = (sample_values(sliding_window_view(volume, sides, (1, 2)), _PLACES, axes=3) for volume in members)
    means = np.array([np.mean(own / np.float64(safe_unit(own)), axis=(1, 2)) for own in patches])
    scaled = _of_unit_length(means - means.mean(axis=1, keepdims=True))[0]
    correlations = np.sum(scaled[1:] * scaled[:-1], axis=1)
    return bool(np.median(correlations) > _ALIKE and correlations.max() < 1 - _SAME)


def _of_unit_length(rows: Array) -> tuple[Array, Array]:
    lengths = np.sqrt(np.einsum("mi,mi->m", rows, rows))
    lengths[lengths == 0] = 1
    return rows / lengths[:, None], lengths


def regress_on_other_rows(rows: Array, samples: float) -> tuple[Array, Array] | None:
    """The matrix that leaves of each centred row what the others cannot predict, and its factor on the noise.

    None if that would be no measure of the noise. ``samples`` counts the independent columns.
    """
    if samples < 4 * len(rows):  # the fit would explain the noise too
        return None
    scaled, lengths = _of_unit_length(rows)
    precision = np.linalg.inv(scaled @ scaled.T + _RIDGE * np.eye(len(rows)))
    own = np.diag(precision)
    if (own[scaled.any(axis=1)] > 1 / _COPY).any():
        return None
    # The others' noise comes along, in about the ratio of what is left of each.
    inflation = np.sqrt(np.sum(precision**2 / np.outer(own, own), axis=1) * (1 - len(rows) / samples))
    return precision / own[:, None] * lengths[:, None] / lengths, inflation
