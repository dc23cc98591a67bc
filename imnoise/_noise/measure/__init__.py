"""Take plain statistics of an image, and the samples for them. Nothing here decides what kind the noise is."""

from .blocks import block_corners
from .channels import (
    NoisyChannels,
    has_clean_alpha,
    merge_denoised_channels,
    noisy_channels,
    on_noisy_channels,
    white_sigma,
    zero_for_clean_alpha,
)
from .clipping import measure_clipping
from .darkening import measure_darkening
from .enlargement import enlarged, original_lines, shrunk
from .mosaic import PATTERNS, find_mosaic, greens_turned, join_mosaic, split_mosaic
from .padding import mask_padding
from .regions import homogeneous_statistics
from .sample import (
    mean_magnitude,
    representative_sample,
    safe_unit,
    sample_values,
    scene_span,
    spread_positions,
    valid_part,
)
from .series import (
    FILM_CONTEXT,
    LEAST_CORRELATION,
    MIN_SERIES_LENGTH,
    as_channels,
    regress_on_other_rows,
    runs_of_frames,
    share_one_scene,
    single_frames,
)
from .sigma import MAD_OF_GAUSSIAN, dct_sigma, patch_variance_sigma, relative_sigma

__all__ = [
    "FILM_CONTEXT",
    "LEAST_CORRELATION",
    "MAD_OF_GAUSSIAN",
    "MIN_SERIES_LENGTH",
    "PATTERNS",
    "NoisyChannels",
    "as_channels",
    "block_corners",
    "dct_sigma",
    "enlarged",
    "find_mosaic",
    "greens_turned",
    "has_clean_alpha",
    "homogeneous_statistics",
    "join_mosaic",
    "mask_padding",
    "mean_magnitude",
    "measure_clipping",
    "measure_darkening",
    "merge_denoised_channels",
    "noisy_channels",
    "on_noisy_channels",
    "original_lines",
    "patch_variance_sigma",
    "regress_on_other_rows",
    "relative_sigma",
    "representative_sample",
    "runs_of_frames",
    "safe_unit",
    "sample_values",
    "scene_span",
    "share_one_scene",
    "shrunk",
    "single_frames",
    "split_mosaic",
    "spread_positions",
    "valid_part",
    "white_sigma",
    "zero_for_clean_alpha",
]
