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
from .arrays import Array, aligned_copy, black_and_white, cast, check_array, extremes, is_lazy, working_dtype
from .atomic import replacing
from .autocovariance import (
    BLOCK_DCT,
    BLOCK_SIDE,
    LAGS,
    WHITE,
    autocovariance_from_spectrum,
    autocovariance_from_variances,
    basis_overlaps,
)
from .channels import noisy_channels, on_noisy_channels
from .color import opponent_matrix
from .config import show_config
from .dispatch import instruction_set
from .extras import import_extra
from .image import ChannelAxis, Image, resolve_channel_axis
from .source import Source
from .threads import resolve_workers, thread_map
from .tiles import even_sides, map_tiles, tile_slices, with_margins
from .windows import box_mean, correlate_axes, gaussian_taps, neighbour_mean, neighbours, rank_ordered_differences

__all__ = [
    "BLOCK_DCT",
    "BLOCK_SIDE",
    "LAGS",
    "WHITE",
    "Array",
    "ChannelAxis",
    "Image",
    "Seed",
    "Source",
    "aligned_copy",
    "autocovariance_from_spectrum",
    "autocovariance_from_variances",
    "basis_overlaps",
    "black_and_white",
    "box_mean",
    "cast",
    "check_array",
    "check_choice",
    "check_flag",
    "check_integer",
    "check_number",
    "check_odd",
    "check_per_channel",
    "check_position",
    "check_rng",
    "check_window",
    "correlate_axes",
    "even_sides",
    "extremes",
    "gaussian_taps",
    "import_extra",
    "instruction_set",
    "is_lazy",
    "map_tiles",
    "neighbour_mean",
    "neighbours",
    "noisy_channels",
    "on_noisy_channels",
    "opponent_matrix",
    "rank_ordered_differences",
    "refuse_unused",
    "replacing",
    "resolve_channel_axis",
    "resolve_workers",
    "show_config",
    "thread_map",
    "tile_slices",
    "with_margins",
    "working_dtype",
]
