"""Measures of the noise, and the samples that they are taken on. Nothing here decides what the noise is."""

from .clipping import measure_clipping
from .darkening import measure_darkening
from .estimator import (
    FLAGS,
    IMPULSES,
    LAWS,
    NODES,
    SPECTRUM_FLOOR,
    Estimate,
    estimate_noise,
    estimate_series,
    is_large_enough,
)
from .formulas import Formula, fit_formulas, nearest_law
from .impulses import Impulses, measure_channel_impulses, measure_impulses
from .law import DISTRIBUTIONS, GAUSSIAN_NODES, GAUSSIAN_ODDS, Law
from .mosaic import PATTERNS, find_mosaic, join_mosaic, split_mosaic
from .multiplier import noise_floor
from .padding import mask_padding
from .pieces import representative, valid_part
from .redundancy import regress_on_others, show_one_scene
from .regions import homogeneous_statistics
from .sample import sample_values, spread_positions
from .scale import scene_span, unit_of
from .sigma import MAD_OF_GAUSSIAN, dct_sigma, patch_variance_sigma, relative_sigma
from .strength import channels_but_alpha, has_clean_alpha, resolve_sigma
from .stripes import STRIPE_WINDOW, defective_columns, light_beneath, measure_stripes, striped_lines

__all__ = [
    "DISTRIBUTIONS",
    "FLAGS",
    "GAUSSIAN_NODES",
    "GAUSSIAN_ODDS",
    "IMPULSES",
    "LAWS",
    "MAD_OF_GAUSSIAN",
    "NODES",
    "PATTERNS",
    "SPECTRUM_FLOOR",
    "STRIPE_WINDOW",
    "Estimate",
    "Formula",
    "Impulses",
    "Law",
    "channels_but_alpha",
    "dct_sigma",
    "defective_columns",
    "estimate_noise",
    "estimate_series",
    "find_mosaic",
    "fit_formulas",
    "has_clean_alpha",
    "homogeneous_statistics",
    "is_large_enough",
    "join_mosaic",
    "light_beneath",
    "mask_padding",
    "measure_channel_impulses",
    "measure_clipping",
    "measure_darkening",
    "measure_impulses",
    "measure_stripes",
    "nearest_law",
    "noise_floor",
    "patch_variance_sigma",
    "regress_on_others",
    "relative_sigma",
    "representative",
    "resolve_sigma",
    "sample_values",
    "scene_span",
    "show_one_scene",
    "split_mosaic",
    "spread_positions",
    "striped_lines",
    "unit_of",
    "valid_part",
]
