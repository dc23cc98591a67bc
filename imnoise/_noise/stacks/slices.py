"""Measure how alike the slices of a volume are, and how its noise runs from one to the next."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core import Array, Image
from ..measure import LEAST_CORRELATION, safe_unit, sample_values
from ..model import NoiseModel, is_correlated
from .patches import MatchedPatches, common_share, measured_channel

_PATCHES_OF_PAIRS = 768
_LEAST_STEP = 0.01  # Squared steps under this share of the noise's variance cannot be measured.
_MODEL_ERROR = 0.15  # What noise adds to a step is known to within this share.
_STEP_POWER = 1.5  # A scene's mean squared step grows about as this power of the distance.
_MOST_ELONGATION = 4  # Optics may blur so many times further along Z, which makes slices that are far apart alike.
_PLAINLY_COARSE = 4  # as an unlikeness; a scene may run along one axis by chance
_PLAINLY_ROUGH = 1.15  # as a ratio of mean steps; under this, the scene does not mislead the estimator
_NARROWEST_SLICE = 12
_MOST_SLICES = 32  # So many are enough to tell a volume from a set of pictures.
_FEWEST_PIXELS = 32  # across; the patches of a narrower slice overlap too much to be compared
_PLAIN_SCENE = 0.3  # Patches show a scene, and not coarse noise, if their means vary by this share of their variance.


class Slices(NamedTuple):
    unlikeness: float = 1  # the scene's mean squared step from slice to slice, over that from pixel to pixel
    correlation: float = 0  # of the noise in adjacent slices
    axis: int = 0  # the spatial axis along which the slices follow one another


def measure_slices(volume: Image, model: NoiseModel, spacing: tuple[float, ...] | None = None) -> Slices:
    """Measure the slices along Z, or along another axis if that is plainly the coarsest.

    A ``spacing`` keeps their unlikeness within what is plausible.
    """
    axes = _possible_axes(volume.shape)
    found = {0: _along_z(volume, model)}
    # Noise that is correlated is tied to the planes of Y and X.
    if is_correlated(model) or (found[0].correlation and 0 in axes):
        axes = [0]
    found |= {axis: _along_z(with_axis_first(volume, axis), turned(model, axis, 0)) for axis in axes if axis}
    unlikeness = {axis: found[axis].unlikeness for axis in axes}
    if spacing is not None:
        for axis in axes:
            ratio = (spacing[axis] ** 3 / math.prod(spacing)) ** 0.5  # to the mean of the other two
            unlikeness[axis] = np.clip(unlikeness[axis], *np.power([ratio / _MOST_ELONGATION, ratio], _STEP_POWER))
    axis = max(axes, key=unlikeness.__getitem__) if max(unlikeness.values()) > _PLAINLY_COARSE else axes[0]
    return Slices(float(unlikeness[axis]), found[axis].correlation, axis)


def roughest_axis(volume: Image) -> int:
    """Return the axis along which the values, noise and all, plainly take the largest steps, or else 0."""
    axes = _possible_axes(volume.shape)
    if len(axes) == 1:
        return axes[0]
    cubes = sample_values(
        sliding_window_view(volume.pixels[measured_channel(volume.channels)], (2, 2, 2)), 4096, axes=3
    )
    steps = np.array([np.abs(np.diff(cubes / np.float64(safe_unit(cubes)), axis=axis + 1)).mean() for axis in axes])
    return int(steps.argmax()) if steps.max() > _PLAINLY_ROUGH * np.median(steps) else 0


def with_axis_first(volume: Image, axis: int) -> Image:
    valid = None if volume.valid is None else np.moveaxis(volume.as_pixels(volume.valid), axis + 1, 1)
    planes = np.moveaxis(volume.pixels, axis + 1, 1)
    if volume.channel_axis is None:
        return Image(planes[0], None, volume.dtype, valid)
    return Image(planes, 0, volume.dtype, valid)


def turned(model: NoiseModel, source: int, destination: int) -> NoiseModel:
    """Return the model of uncorrelated noise for the same volume with one axis moved."""
    if model.map is None:
        return model
    return replace(model, map=np.moveaxis(np.array(model.map, ndmin=3), source, destination))


def _possible_axes(shape: tuple[int, ...]) -> list[int]:
    """List the axes across which the slices are wide enough to be pictures."""
    return [axis for axis in range(3) if min(np.delete(shape, axis)) >= _NARROWEST_SLICE] or [0]


def _along_z(volume: Image, model: NoiseModel) -> Slices:
    """Compare each even slice with the next. Those are adjacent in the sample of a Dask array too.

    A step is multiplied by the same step one voxel aside, which leaves out noise that is independent.
    """
    if min(volume.shape) < 2:
        return Slices(math.inf)
    evens = np.arange(0, volume.shape[0] - 1, 2)
    patches = MatchedPatches.of_slices(volume, np.array([evens, evens + 1]), _PATCHES_OF_PAIRS)
    variances = patches.noise_variances(model).mean(axis=0)
    across = common_share(patches.fresh_share(0, variances))
    within = float(np.broadcast_to(model.correlation, volume.channels)[measured_channel(volume.channels)])
    first, second = patches.centred.astype(np.float64)
    between = second - first + np.diff(patches.means, axis=0)[0, :, None, None]
    along_z = (np.mean(between[:, 1:] * between[:, :-1]) + np.mean(between[..., 1:] * between[..., :-1])) / 2
    in_plane = sum(np.mean(np.diff(first, axis=axis) * np.diff(second, axis=axis)) for axis in (1, 2)) / 2
    noises = 2 * variances.mean() * np.array([(1 - across) * within, (1 - within) * across])
    doubt = _LEAST_STEP * variances.mean() + _MODEL_ERROR * np.abs(noises).sum() + 1e-300
    steps = np.maximum([along_z, in_plane] - noises, 0) + doubt
    return Slices(float(steps[0] / steps[1]), across)


def are_unrelated(volume: Image) -> bool:
    """Return whether the slices plainly show scenes, and most not the scene of the slice before."""
    if volume.shape[0] < 2 or min(volume.shape[1:]) < _FEWEST_PIXELS:
        return False
    patches = MatchedPatches.of_slices(volume, np.arange(min(volume.shape[0], _MOST_SLICES))[:, None])
    shows_scene = patches.means.var(axis=1) > _PLAIN_SCENE * np.median(patches.variances, axis=1)
    judged = patches.correlations[shows_scene[1:] & shows_scene[:-1]]
    return 2 * int(np.sum(judged < LEAST_CORRELATION)) > len(patches.correlations)


def noise_by_depth(volume: Image, model: NoiseModel, slabs: list[slice]) -> Array:
    """Return roughly the factor by which each slab's noise exceeds the model's, or NaN where that cannot be told."""
    slices = np.array([np.linspace(slab.start, slab.stop - 1, 4).round() for slab in slabs], int)
    patches, factors = MatchedPatches.of_slices(volume, slices), np.full(len(slabs), np.nan)
    for index, (found, expected) in enumerate(zip(patches.fine_variances, patches.noise_variances(model), strict=True)):
        if (usable := (found > 0) & (expected > 0)).any():
            factors[index] = np.median(found[usable] / expected[usable]) ** 0.5
    return factors
