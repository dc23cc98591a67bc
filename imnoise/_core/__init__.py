"""What every function shares: the array contract, masks, axes, threads, tiles and Dask."""

from .arguments import (
    Seed,
    check_choice,
    check_flag,
    check_integer,
    check_number,
    check_odd,
    check_per_channel,
    check_position,
    check_rng,
    check_window,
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
    extremes,
    is_lazy,
    working_dtype,
)
from .atomic import replacing, write_text
from .axes import ChannelAxis, Layout, is_automatic, resolve_channel_axis
from .bounds import keep_above, keep_below
from .config import instruction_set, show_config
from .errors import ImnoiseWarning, import_extra
from .frame import Arrays, masked_like
from .image import Image
from .labelled import axes_of, labelled_like, letters_for, unlabelled
from .lazy import piece_sides
from .mask import both, check_mask, find_valid
from .progress import in_steps, showing_progress, stretch
from .source import Source
from .threads import resolve_workers, thread_map
from .tiles import even_sides, map_tiles, tile_slices, with_margins
from .windows import (
    box_mean,
    correlate_axes,
    gaussian_taps,
    neighbour_mean,
    neighbours,
    rank_ordered_differences,
    window_sums,
)

__all__ = [
    "Array",
    "Arrays",
    "ChannelAxis",
    "Image",
    "ImnoiseWarning",
    "Layout",
    "Seed",
    "Source",
    "aligned_copy",
    "axes_of",
    "black_and_white",
    "both",
    "box_mean",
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
    "check_rng",
    "check_values",
    "check_window",
    "correlate_axes",
    "default_data_range",
    "even_sides",
    "extremes",
    "find_valid",
    "gaussian_taps",
    "import_extra",
    "in_steps",
    "instruction_set",
    "is_automatic",
    "is_lazy",
    "keep_above",
    "keep_below",
    "labelled_like",
    "letters_for",
    "map_tiles",
    "masked_like",
    "neighbour_mean",
    "neighbours",
    "piece_sides",
    "rank_ordered_differences",
    "refuse_unused",
    "replacing",
    "resolve_channel_axis",
    "resolve_workers",
    "show_config",
    "showing_progress",
    "stretch",
    "thread_map",
    "tile_slices",
    "unlabelled",
    "window_sums",
    "with_margins",
    "working_dtype",
    "write_text",
]
