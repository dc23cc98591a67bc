"""Running a NumPy function over an image, tile by tile."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import DTypeLike

from .arrays import Array, cast
from .image import Image
from .threads import thread_map
from .tiles import tile_slices, with_margins


def map_tiles(
    function: Callable[..., Array],
    image: Image,
    reach: int | Sequence[int],
    workers: int,
    *,
    dtype: DTypeLike | None = None,
    side: int | None = None,
) -> Image:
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
