"""Shared foundations: the array contract, masks, axes, threads, tiles and Dask support."""

from .arguments import (
    Seed,
    by_variable,
    check_choice,
    check_flag,
    check_integer,
    check_number,
    check_odd,
    check_per_channel,
    check_position,
    check_quality,
    check_rng,
    check_window,
    formerly,
    refuse_unused,
)
from .arrays import (
    Array,
    aligned_copy,
    black_and_white,
    cast,
    check_array,
    check_values,
    default_data_range,
    filled_map,
    is_dask,
    min_max,
    working_dtype,
)
from .atomic import atomic_output, write_text
from .axes import ChannelAxis, Layout, check_spacing, is_automatic, resolve_channel_axis
from .blas import one_blas_thread
from .bounds import clip_above_keeping_sum, clip_below_keeping_sum
from .config import instruction_set, show_config
from .dataarray import (
    NO_DATA_ATTRIBUTES,
    axis_letters,
    declared_in,
    unwrap_masked,
    unwrap_xarray,
    wrap_like_xarray,
    xarray_axes,
)
from .errors import ImnoiseWarning, about_path, import_extra
from .frame import FrameArrays, masked_like
from .image import Image
from .lazy import sample_piece_shape
from .mask import check_mask, dtype_holds, find_valid, intersect_masks, step_off_marker
from .progress import progress_bar, progress_span, reporting_to, track_progress
from .runs import Run
from .source import Source
from .threads import resolve_workers, thread_map
from .tiles import even_tile_shape, map_tiles, tile_slices, with_margins
from .windows import (
    box_mean,
    correlate_axes,
    correlate_in_zeros,
    gaussian_taps,
    neighbour_mean,
    neighbours,
    rank_ordered_differences,
    window_sums,
)

__all__ = [
    "NO_DATA_ATTRIBUTES",
    "Array",
    "ChannelAxis",
    "FrameArrays",
    "Image",
    "ImnoiseWarning",
    "Layout",
    "Run",
    "Seed",
    "Source",
    "about_path",
    "aligned_copy",
    "atomic_output",
    "axis_letters",
    "black_and_white",
    "box_mean",
    "by_variable",
    "cast",
    "check_array",
    "check_choice",
    "check_flag",
    "check_integer",
    "check_mask",
    "check_number",
    "check_odd",
    "check_per_channel",
    "check_position",
    "check_quality",
    "check_rng",
    "check_spacing",
    "check_values",
    "check_window",
    "clip_above_keeping_sum",
    "clip_below_keeping_sum",
    "correlate_axes",
    "correlate_in_zeros",
    "declared_in",
    "default_data_range",
    "dtype_holds",
    "even_tile_shape",
    "filled_map",
    "find_valid",
    "formerly",
    "gaussian_taps",
    "import_extra",
    "instruction_set",
    "intersect_masks",
    "is_automatic",
    "is_dask",
    "map_tiles",
    "masked_like",
    "min_max",
    "neighbour_mean",
    "neighbours",
    "one_blas_thread",
    "progress_bar",
    "progress_span",
    "rank_ordered_differences",
    "refuse_unused",
    "reporting_to",
    "resolve_channel_axis",
    "resolve_workers",
    "sample_piece_shape",
    "show_config",
    "step_off_marker",
    "thread_map",
    "tile_slices",
    "track_progress",
    "unwrap_masked",
    "unwrap_xarray",
    "window_sums",
    "with_margins",
    "working_dtype",
    "wrap_like_xarray",
    "write_text",
    "xarray_axes",
]
