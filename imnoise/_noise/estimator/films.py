"""Identify the noise of a run of frames, which are judged together as far as they are alike."""

import itertools
import math
from dataclasses import replace

import numpy as np

from ..._core import Image
from ..measure import MIN_SERIES_LENGTH
from ..model import NoiseModel
from ..stacks import MatchedPatches, alike_groups, measure_shared_noise
from .given_noise import GivenNoise, Mosaic, complete_model
from .identification import identify_series
from .volumes import identify_volume

_LONGEST_GROUP = 48  # frames; the noise of a longer one may have changed in ways that its strength does not show
_WIDEST_RATIO = 1.15  # between the noise of frames that share a model
_SAME_VERDICT = 1.3  # Frames whose finest detail is within this ratio are all noisy, if most are.
_MOST_POOLED, _MOST_VALUES = 8, 1 << 26  # A group is measured on so many frames, or fewer if they are large.
_FEWEST_FOR_MAP = 144**2  # The estimator lays smaller slices side by side, and then finds no map.
_LEAST_PATTERN = 0.5  # A fixed pattern leaves at least this share of the variance expected of it in the mean frame.


def complete_models(
    frames: list[Image], known: list[GivenNoise], mosaic: Mosaic, workers: int, are_bands: bool = False
) -> list[NoiseModel]:
    """Return a complete model for each frame of a run. Frames that share one have the same object."""
    first = known[0]
    if len(frames) > 1 and not isinstance(first, NoiseModel):
        if not are_bands:
            return _identify_film(frames, first, mosaic, workers)
        if mosaic is not True and (models := identify_series(frames, first, workers)):
            return models
    alone: list[NoiseModel] = []
    for frame, given in zip(frames, known, strict=True):
        model = _identify_one(frame, given, mosaic, workers)
        alone.append(alone[-1] if alone and model.map is None and model == alone[-1] else model)
    return alone


def _identify_one(frame: Image, known: GivenNoise, mosaic: Mosaic, workers: int) -> NoiseModel:
    if frame.ndim < 3 or isinstance(known, NoiseModel):
        return complete_model(frame, known, mosaic, workers)
    return identify_volume(frame, known, mosaic, workers)


def _identify_film(frames: list[Image], kind: str | None, mosaic: Mosaic, workers: int) -> list[NoiseModel]:
    patches = MatchedPatches.of_frames(frames)
    groups = alike_groups(patches, _LONGEST_GROUP, _WIDEST_RATIO)
    models: list[NoiseModel] = []
    for group in groups:
        models += [_identify_group(frames[group], kind, mosaic, workers)] * len(frames[group])
    shared = measure_shared_noise(patches, models)
    # What all frames share is either a fixed pattern, or texture that was taken for noise.
    is_doubtful = shared.fixed and not shared.has_repeats and len(frames) >= MIN_SERIES_LENGTH and mosaic is not True
    if is_doubtful and not _has_fixed_pattern(frames, models[len(models) // 2], shared.fixed, workers):
        return identify_series(frames, kind, workers) or models
    is_noisy = np.array([model.kind != "none" for model in models])
    for group in groups:
        level = shared.levels[group.start]
        is_alike = (shared.levels < _SAME_VERDICT * level) & (level < _SAME_VERDICT * shared.levels)
        if not is_noisy[group.start] and len(groups) < len(frames) and is_noisy[is_alike].sum() > is_alike.sum() / 2:
            usual = models[np.flatnonzero(is_noisy & is_alike)[0]].kind
            models[group] = [_identify_group(frames[group], usual, mosaic, workers)] * len(frames[group])
    return models


def _identify_group(frames: list[Image], kind: str | None, mosaic: Mosaic, workers: int) -> NoiseModel:
    frames = frames[:1] + [new for old, new in itertools.pairwise(frames) if not np.array_equal(old.array, new.array)]
    if len(frames) == 1:
        return _identify_one(frames[0], kind, mosaic, workers)
    if frames[0].ndim == 3:
        return _identify_one(_slices_in_turn(frames, frames[0].shape[0]), kind, mosaic, workers)
    if math.prod(frames[0].shape) < _FEWEST_FOR_MAP:
        middle = complete_model(frames[len(frames) // 2], kind, mosaic, workers)
        if middle.map is not None:
            return middle
    count = min(len(frames), _MOST_POOLED, max(_MOST_VALUES // frames[0].array.size, 1))
    spread = [frames[int((index + 0.5) * len(frames) / count)] for index in range(count)]
    return complete_model(_slices_in_turn(spread, count), kind, mosaic, workers)


def _slices_in_turn(frames: list[Image], depth: int) -> Image:
    """Return a volume that takes each slice from the next frame."""
    chosen = [(frames[z % len(frames)], z % frames[0].pixels.shape[1]) for z in range(depth)]
    planes, valid = np.stack([frame.pixels[:, z] for frame, z in chosen], axis=1), None
    if any(frame.valid is not None for frame in frames):
        everywhere = np.ones(planes[:, 0].shape, bool)
        valid = np.stack([everywhere if f.valid is None else f.as_pixels(f.valid)[:, z] for f, z in chosen], axis=1)
    has_channels = frames[0].channel_axis is not None
    return Image(planes if has_channels else planes[0], 0 if has_channels else None, frames[0].dtype, valid)


def _has_fixed_pattern(frames: list[Image], model: NoiseModel, fixed: float, workers: int) -> bool:
    """Return whether the mean of the frames still shows the noise that they seem to share."""
    chosen = frames[max(len(frames) - _MOST_POOLED, 0) // 2 :][:_MOST_POOLED]
    planes = sum(frame.as_floats().planes / len(chosen) for frame in chosen)
    mean = replace(chosen[0].with_planes(np.asarray(planes)), valid=chosen[0].valid)
    patches = MatchedPatches.of_frames([mean])
    left = patches.noise_variances(complete_model(mean, None, bool(model.mosaic), workers)).mean()
    return left > _LEAST_PATTERN * (fixed + (1 - fixed) / len(chosen)) * patches.noise_variances(model).mean()
