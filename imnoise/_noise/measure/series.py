"""Group frames or bands into series, and measure what the members of a series have in common."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core import Array, Image, Run, Source, tile_slices, with_margins
from .sample import safe_unit, sample_values

MIN_SERIES_LENGTH = 5  # Fewer bands or frames hold too little redundancy, and fewer channels are colours.
FILM_CONTEXT = 10  # No frame of a film is helped by one that is further off.
_LONGEST_RUN, _SHORTEST_RUN = 256, 16
_VALUES_PER_RUN = 1 << 26  # This bounds the memory.
_PATCHES = 400
_SIDE = 4
LEAST_CORRELATION = 0.3  # the median between neighbouring members; among unrelated pictures it lies around 0
_COPY_TOLERANCE = 1e-12  # Members whose correlation is this close to 1 are copies.
_RIDGE = 1e-10
# If the others leave a smaller share of a member's variance unexplained, it was computed from them, noise and all.
_LEAST_UNEXPLAINED = 1e-7


def single_frames(source: Source) -> list[Run]:
    return list(map(Run.of_one, range(len(source.indices))))


def runs_of_frames(source: Source, fewest_bands: int = MIN_SERIES_LENGTH, context: int = FILM_CONTEXT) -> list[Run]:
    """Return runs along the stack's longest axis that makes a series, or else the frames singly.

    A run along any axis but C also holds ``context`` frames on each side of its core.
    """
    layout, shape = source.layout, source.layout.stack_shape
    letters = [(layout.letters or "")[axis] for axis in layout.stacked]
    lengths = [n * (n >= (fewest_bands if letter == "C" else 2)) for n, letter in zip(shape, letters, strict=True)]
    if layout.channels >= MIN_SERIES_LENGTH or not any(lengths):
        return single_frames(source)
    axis = int(np.argmax(lengths))
    longest = np.clip(_VALUES_PER_RUN // (math.prod(source.shape) * layout.channels), _SHORTEST_RUN, _LONGEST_RUN)
    step, runs = math.prod(shape[axis + 1 :]), []
    for first in np.arange(math.prod(shape)).reshape(shape).take(0, axis).ravel().tolist():
        for cut in tile_slices([shape[axis]], [int(longest)]):
            (outer,), (core,) = with_margins(cut, [0 if letters[axis] == "C" else context])
            runs.append(Run(range(first, first + step * shape[axis], step)[outer], core, axis, letters[axis]))
    return runs


def as_channels(frames: list[Image]) -> Image:
    """Return one image with a channel for each channel of each frame."""
    joined = Image.of_planes(np.concatenate([frame.planes for frame in frames]))
    if all(frame.valid is None for frame in frames):
        return joined
    valid = [np.ones(frame.planes.shape, bool) if frame.valid is None else frame.valid for frame in frames]
    return replace(joined, valid=np.concatenate(valid))


def share_one_scene(members: Sequence[Array]) -> bool:
    """Return whether (z, y, x) volumes show the same scene. Copies do not count, for they share their noise too."""
    sides = [min(_SIDE, length) for length in members[0].shape[1:]]
    patch_means = []
    for volume in members:
        patches = sample_values(sliding_window_view(volume, sides, (1, 2)), _PATCHES, axes=3)
        patch_means.append(np.mean(patches / np.float64(safe_unit(patches)), axis=(1, 2)))
    means = np.array(patch_means)
    scaled = _normalize_rows(means - means.mean(axis=1, keepdims=True))[0]
    correlations = np.sum(scaled[1:] * scaled[:-1], axis=1)
    return bool(np.median(correlations) > LEAST_CORRELATION and correlations.max() < 1 - _COPY_TOLERANCE)


def _normalize_rows(rows: Array) -> tuple[Array, Array]:
    lengths = np.sqrt(np.einsum("mi,mi->m", rows, rows))
    lengths[lengths == 0] = 1
    return rows / lengths[:, None], lengths


def regress_on_other_rows(rows: Array, samples: float) -> tuple[Array, Array] | None:
    """Return the matrix that takes centred rows to their residuals, and the factor by which it raises their noise.

    A row's residual is what the other rows cannot predict. Return None if that would be no measure of the noise.
    ``samples`` counts the independent columns.
    """
    if samples < 4 * len(rows):  # the fit would explain the noise too
        return None
    scaled, lengths = _normalize_rows(rows)
    precision = np.linalg.inv(scaled @ scaled.T + _RIDGE * np.eye(len(rows)))
    diagonal = np.diag(precision)
    if (diagonal[scaled.any(axis=1)] > 1 / _LEAST_UNEXPLAINED).any():
        return None
    # The other rows' noise enters the residual, in about the ratio of what is left of each row.
    inflation = np.sqrt(np.sum(precision**2 / np.outer(diagonal, diagonal), axis=1) * (1 - len(rows) / samples))
    return precision / diagonal[:, None] * lengths[:, None] / lengths, inflation
