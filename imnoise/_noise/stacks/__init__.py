"""Measure what the frames of a film, or the slices of a volume, have in common."""

from .frames import SharedNoise, alike_groups, measure_shared_noise
from .patches import MatchedPatches
from .slices import Slices, are_unrelated, measure_slices, noise_by_depth, roughest_axis, turned, with_axis_first

__all__ = [
    "MatchedPatches",
    "SharedNoise",
    "Slices",
    "alike_groups",
    "are_unrelated",
    "measure_shared_noise",
    "measure_slices",
    "noise_by_depth",
    "roughest_axis",
    "turned",
    "with_axis_first",
]
