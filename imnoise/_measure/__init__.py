"""Measures of the noise, and the samples that they are taken on. Nothing here decides what the noise is."""

from .channel_noise import ChannelNoise, measure_channels
from .clipping import clipping_limits, unclip
from .impulses import Impulses, measure_channel_impulses, measure_impulses
from .levels import FEW_LEVELS, Levels
from .regions import homogeneous_statistics
from .sample import distinct_values, is_no_data, representative, sample_values
from .scale import mean_magnitude, scene_span, unit_of
from .sigma import MAD_OF_GAUSSIAN, dct_sigma, patch_variance_sigma, relative_sigma
from .spectrum import find_flat_blocks, measure_spectrum, without_scene
from .strength import has_clean_alpha, resolve_sigma

__all__ = [
    "FEW_LEVELS",
    "MAD_OF_GAUSSIAN",
    "ChannelNoise",
    "Impulses",
    "Levels",
    "clipping_limits",
    "dct_sigma",
    "distinct_values",
    "find_flat_blocks",
    "has_clean_alpha",
    "homogeneous_statistics",
    "is_no_data",
    "mean_magnitude",
    "measure_channel_impulses",
    "measure_channels",
    "measure_impulses",
    "measure_spectrum",
    "patch_variance_sigma",
    "relative_sigma",
    "representative",
    "resolve_sigma",
    "sample_values",
    "scene_span",
    "unclip",
    "unit_of",
    "without_scene",
]
