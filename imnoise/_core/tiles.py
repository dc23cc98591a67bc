"""Cut a shape into tiles with margins, and run a NumPy function over an image tile by tile."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import DTypeLike

from .arrays import Array, cast
from .threads import thread_map

if TYPE_CHECKING:  # an image fills its holes tile by tile, so it imports this module
    from .image import Image


def even_tile_shape(shape: Sequence[int], largest: Sequence[int]) -> tuple[int, ...]:
    """The sides of the fewest tiles, none larger than ``largest``, that cover ``shape`` about evenly."""
    return tuple(math.ceil(length / math.ceil(length / side)) for length, side in zip(shape, largest, strict=True))


def tile_slices(shape: Sequence[int], largest: Sequence[int]) -> Iterator[tuple[slice, ...]]:
    cuts = [
        [slice(start, min(start + side, length)) for start in range(0, length, side)]
        for length, side in zip(shape, even_tile_shape(shape, largest), strict=True)
    ]
    return itertools.product(*cuts)


def with_margins(tile: Sequence[slice], reaches: Sequence[int]) -> tuple[tuple[slice, ...], tuple[slice, ...]]:
    """The tile grown by its margins, and where the tile lies in that."""
    outer = tuple(slice(max(cut.start - r, 0), cut.stop + r) for cut, r in zip(tile, reaches, strict=True))
    return outer, tuple(slice(cut.start - o.start, cut.stop - o.start) for cut, o in zip(tile, outer, strict=True))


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
    at most ``reach`` pixels away. Tiles end where the image does, so borders are the function's own. If the image has
    a map of sigma, the function also gets its tile of that.
    """
    result = image.empty_like(dtype)
    reaches = np.broadcast_to(reach, image.ndim).tolist()

    def run(tile: tuple[slice, ...]) -> None:
        outer, inner = with_margins(tile, reaches)
        sigma_map = () if image.sigma_map is None else (image.sigma_map[outer],)
        values = function(image.planes[:, *outer].astype(image.working_dtype, order="C"), *sigma_map)[:, *inner]
        result.planes[:, *tile] = cast(values, result.array.dtype) if values.dtype.kind == "f" else values

    side = side or (256 if image.ndim < 3 else 48)
    thread_map(run, tile_slices(image.shape, [max(side, 2 * r) for r in reaches]), workers)
    return result
