"""Tiles with margins, and the application of a NumPy function to an image tile by tile."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import DTypeLike

from .arrays import Array, cast
from .threads import thread_map

if TYPE_CHECKING:  # Image imports this module to fill its holes, so a real import would be circular.
    from .image import Image

_DEFAULT_SIDE_2D = 256
_DEFAULT_SIDE_3D = 48


def even_tile_shape(shape: Sequence[int], largest: Sequence[int]) -> tuple[int, ...]:
    """Return the tile shape, at most ``largest``, that covers ``shape`` about evenly with the fewest tiles."""
    return tuple(math.ceil(length / math.ceil(length / side)) for length, side in zip(shape, largest, strict=True))


def tile_slices(shape: Sequence[int], largest: Sequence[int]) -> Iterator[tuple[slice, ...]]:
    cuts = [
        [slice(start, min(start + side, length)) for start in range(0, length, side)]
        for length, side in zip(shape, even_tile_shape(shape, largest), strict=True)
    ]
    return itertools.product(*cuts)


def with_margins(tile: Sequence[slice], reaches: Sequence[int]) -> tuple[tuple[slice, ...], tuple[slice, ...]]:
    """Return the slices of the tile with its margins, and the slices of the tile within that region."""
    outer = tuple(slice(max(cut.start - r, 0), cut.stop + r) for cut, r in zip(tile, reaches, strict=True))
    inner = tuple(slice(cut.start - o.start, cut.stop - o.start) for cut, o in zip(tile, outer, strict=True))
    return outer, inner


def map_tiles(
    function: Callable[..., Array],
    image: "Image",
    reach: int | Sequence[int],
    workers: int,
    *,
    dtype: DTypeLike | None = None,
    side: int | None = None,
) -> "Image":
    """Apply a local function tile by tile, on threads. The result is of ``dtype``, or else the image's.

    ``function`` maps a contiguous (channel, *space) array of the working dtype to one of that shape, and looks
    at most ``reach`` pixels away. Tiles end where the image does, so the function handles the borders. If the image
    has a map of sigma, the matching tile of the map is passed as a second argument.
    """
    result = image.empty_like(dtype)
    reaches = np.broadcast_to(reach, image.ndim).tolist()

    def run(tile: tuple[slice, ...]) -> None:
        outer, inner = with_margins(tile, reaches)
        sigma_map = () if image.sigma_map is None else (image.sigma_map[outer],)
        values = function(image.planes[:, *outer].astype(image.working_dtype, order="C"), *sigma_map)[:, *inner]
        result.planes[:, *tile] = cast(values, result.array.dtype) if values.dtype.kind == "f" else values

    if side is None:
        side = _DEFAULT_SIDE_2D if image.ndim < 3 else _DEFAULT_SIDE_3D
    thread_map(run, tile_slices(image.shape, [max(side, 2 * r) for r in reaches]), workers)
    return result
