"""Identify the noise of a volume, within its slices and by depth."""

from dataclasses import replace

import numpy as np

from ..._core import Image, tile_slices
from ..model import IMPULSE_KINDS, NoiseModel, is_correlated
from ..stacks import MatchedPatches, noise_by_depth, roughest_axis, turned, with_axis_first
from .given_noise import Mosaic, complete_model

_MOST_SLABS = 12
_FEWEST_VOXELS = 64**2  # in a slab, for the estimator to be sure of it
_WORTH_MEASURING = 1.35  # Slabs are measured one by one if their finest detail departs from the model by this ratio.
_WORTH_A_MAP = 1.3  # The estimator's own errors stay within this ratio.
_LEAST_FACTOR = 0.02  # A clean slab gets this, for the map is interpolated in logarithms.


def identify_volume(volume: Image, kind: str | None, mosaic: Mosaic, workers: int) -> NoiseModel:
    """Seen from the side, the steps between thick slices pass for noise, so those are looked at face on."""
    if mosaic is not True and (axis := roughest_axis(volume)):
        face_on = with_axis_first(volume, axis)
        model = _model_by_depth(face_on, complete_model(face_on, kind, False, workers), kind, workers)
        if not is_correlated(model):  # A spectrum can only be stated for the planes of Y and X.
            return turned(model, 0, axis)
    return _model_by_depth(volume, complete_model(volume, kind, mosaic, workers), kind, workers)


def _model_by_depth(volume: Image, whole: NoiseModel, kind: str | None, workers: int) -> NoiseModel:
    """Return the model of the ``whole`` volume or, if noise grows with depth as the light fades, one with a map."""
    depth, height, width = volume.shape
    thickness = max(-(-depth // _MOST_SLABS), -(-_FEWEST_VOXELS // (height * width)))
    slabs = [cut for (cut,) in tile_slices([depth], [thickness])]
    if len(slabs) < 2 or whole.kind in (*IMPULSE_KINDS, "rician"):
        return whole
    rough = noise_by_depth(volume, NoiseModel("additive", 1) if whole.kind == "none" else whole, slabs)
    if np.isnan(rough).all() or np.nanmax(rough) < _WORTH_MEASURING * np.nanmin(rough):
        return whole
    slabs = [slab for slab, factor in zip(slabs, rough, strict=True) if factor > 0]
    parts = [replace(volume.part((slab, slice(0, height), slice(0, width))), origin=None) for slab in slabs]
    models = [complete_model(part, kind, bool(whole.mosaic), workers) for part in parts]
    base = models[np.argmax(rough[rough > 0])]  # that of the noisiest slab
    if base.kind in ("none", "rician", *IMPULSE_KINDS):
        return whole
    if base.kind == whole.kind and whole.map is None:  # One slab shows too few levels to tell read noise from gain.
        base = whole
    factors, by_whole = np.array(
        [_deviation_ratios(part, model, base, whole) for part, model in zip(parts, models, strict=True)]
    ).T
    if by_whole.max() < _WORTH_A_MAP * by_whole.min():
        return whole
    centres = [(slab.start + slab.stop - 1) / 2 for slab in slabs]
    by_slice = np.exp(np.interp(np.arange(depth), centres, np.log(np.maximum(factors, _LEAST_FACTOR))))
    by_place = by_slice[:, None, None] * (1 if base.map is None else base.map)
    return replace(base, map=by_place, clipping=whole.clipping or base.clipping)


def _deviation_ratios(slab: Image, own: NoiseModel, *others: NoiseModel) -> list[float]:
    """Return the deviation that a slab's own model gives it, over that which each other one does."""
    patches = MatchedPatches.of_frames([slab])
    variances = patches.noise_variances(own)
    return [float(np.median(variances / (patches.noise_variances(other) + 1e-200)) ** 0.5) for other in others]
