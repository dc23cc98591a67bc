"""Plain statistics of an image, and the samples that they are taken on. Nothing here decides what the noise is."""

from .blocks import block_corners
from .channels import (
    NoisyChannels,
    channels_but_alpha,
    has_clean_alpha,
    noisy_channels,
    on_noisy_channels,
    resolve_sigma,
    with_denoised,
)
from .clipping import measure_clipping
from .darkening import measure_darkening
from .mosaic import PATTERNS, find_mosaic, join_mosaic, split_mosaic
from .padding import mask_padding
from .regions import homogeneous_statistics
from .sample import mean_magnitude, representative, sample_values, scene_span, spread_positions, unit_of, valid_part
from .series import FEWEST_MEMBERS, as_channels, regress_on_others, runs_of_frames, show_one_scene, single_frames
from .sigma import MAD_OF_GAUSSIAN, dct_sigma, patch_variance_sigma, relative_sigma
from .stripes import STRIPE_WINDOW, defective_columns, light_beneath, measure_stripes, striped_lines

__all__ = [
    "FEWEST_MEMBERS",
    "MAD_OF_GAUSSIAN",
    "PATTERNS",
    "STRIPE_WINDOW",
    "NoisyChannels",
    "as_channels",
    "block_corners",
    "channels_but_alpha",
    "dct_sigma",
    "defective_columns",
    "find_mosaic",
    "has_clean_alpha",
    "homogeneous_statistics",
    "join_mosaic",
    "light_beneath",
    "mask_padding",
    "mean_magnitude",
    "measure_clipping",
    "measure_darkening",
    "measure_stripes",
    "noisy_channels",
    "on_noisy_channels",
    "patch_variance_sigma",
    "regress_on_others",
    "relative_sigma",
    "representative",
    "resolve_sigma",
    "runs_of_frames",
    "sample_values",
    "scene_span",
    "show_one_scene",
    "single_frames",
    "split_mosaic",
    "spread_positions",
    "striped_lines",
    "unit_of",
    "valid_part",
    "with_denoised",
]
