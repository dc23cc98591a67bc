"""Measures of the noise, and the samples that they are taken on. Nothing here decides what the noise is."""

from .channel_noise import ChannelNoise, measure_channels
from .clipping import measure_clipping, unclip
from .coarse_noise import measure_opponent_spectrum
from .formulas import fit_formulas, nearest_law
from .impulses import Impulses, measure_channel_impulses, measure_impulses
from .law import GAUSSIAN_NODES, GAUSSIAN_ODDS, Law
from .levels import FEW_LEVELS, Levels
from .multiplier import is_skewed, noise_floor
from .padding import mask_padding
from .pieces import representative, valid_part
from .redundancy import regress_on_others
from .regions import homogeneous_statistics
from .sample import sample_values, spread_positions
from .scale import scene_span, unit_of
from .sigma import MAD_OF_GAUSSIAN, dct_sigma, patch_variance_sigma, relative_sigma
from .spectrum import neighbour_correlation
from .strength import channels_but_alpha, has_clean_alpha, resolve_sigma
from .stripes import STRIPE_WINDOW, defective_columns, light_beneath, measure_stripes

__all__ = [
    "FEW_LEVELS",
    "GAUSSIAN_NODES",
    "GAUSSIAN_ODDS",
    "MAD_OF_GAUSSIAN",
    "STRIPE_WINDOW",
    "ChannelNoise",
    "Impulses",
    "Law",
    "Levels",
    "channels_but_alpha",
    "dct_sigma",
    "defective_columns",
    "fit_formulas",
    "has_clean_alpha",
    "homogeneous_statistics",
    "is_skewed",
    "light_beneath",
    "mask_padding",
    "measure_channel_impulses",
    "measure_channels",
    "measure_clipping",
    "measure_impulses",
    "measure_opponent_spectrum",
    "measure_stripes",
    "nearest_law",
    "neighbour_correlation",
    "noise_floor",
    "patch_variance_sigma",
    "regress_on_others",
    "relative_sigma",
    "representative",
    "resolve_sigma",
    "sample_values",
    "scene_span",
    "spread_positions",
    "unclip",
    "unit_of",
    "valid_part",
]
