"""The median filter."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, ChannelAxis, Image, Source, check_window, tile_slices
from .._kernels import histogram, sorting_network
from ._network import median_program

_MAX_WINDOW_SIDE = {2: 1025, 3: 101}  # by number of spatial axes
_MAX_NETWORK_INPUTS = {1: 130, 2: 400, 4: 400, 8: 230}  # pixels in the window, by bytes per pixel

# A sorting network works on strips of columns, and keeps one row of the strip in each of its slots.
_ALL_SLOTS_BYTES = 28_000  # This fits in the first-level cache.
_CHUNK_BYTES = 64  # The kernel's inner loops take this many bytes at a time.
_MIN_STRIP_BYTES = 512
_STRIP_BYTES_3X3 = 4096  # The 3x3 window needs no slots.


def median(
    image: ArrayLike,
    size: int | Sequence[int] = 3,
    *,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Replace each pixel by the median of the window around it, as ``scipy.ndimage.median_filter`` does.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels. A Dask array gives a lazy result.
    size : int or sequence of int
        The window's odd side, for all axes or for each: up to 1025, or 101 in 3-D.
    mask : array_like of bool, optional
        True where a pixel is valid. NaN and masked entries are invalid too.
    axes : str, optional
        A letter for each axis, such as ``"TZYX"``, in place of ``channel_axis``.
    channel_axis : "auto", None or int
        See :ref:`contract`.
    workers : int, optional
        The number of threads.

    Returns
    -------
    ndarray
        An array of the image's shape and dtype. Borders are symmetric (SciPy's ``"reflect"``).

    See Also
    --------
    imnoise.restoration.remove_impulses : Changes only the impulses, and so keeps far more detail.

    Notes
    -----
    Small windows use sorting networks, and large ones sliding histograms.

    Take the smallest ``size`` that removes the impulses: 3 up to about a fifth of the pixels, and 5 up to half.

    Examples
    --------
    >>> from imnoise.filters import median
    >>> median([[1, 2, 90, 4, 5]], 3).tolist()
    [[1, 2, 4, 5, 5]]
    """
    source = Source.check(image, mask, axes, channel_axis, workers, takes_dask=True, keep_order=True)
    window = check_window("size", size, source.ndim, highest=_MAX_WINDOW_SIDE[source.ndim])
    if source.ndim == 2:
        window = (1, *window)
    # A hole within the window is filled by mirroring, from up to three times as far beyond it.
    may_have_holes = source.arrays.mask is not None or source.arrays.values.dtype.kind == "f"
    reach = [side // 2 * (4 if may_have_holes else 1) for side in window]
    return source.run(None, partial(_filter, window=window, workers=source.workers), reach)


def _filter(image: Image, _settings: None, window: tuple[int, ...], workers: int) -> Image:
    result = image.empty_like()
    if math.prod(window) <= _MAX_NETWORK_INPUTS[image.array.itemsize]:
        _by_network(image.pixels, result.pixels, window, workers)
    else:
        for source, target in zip(image.pixels, result.pixels, strict=True):
            _by_histogram(source, target, window, workers)
    return result


def _by_network(source: Array, target: Array, window: tuple[int, ...], workers: int) -> None:
    steps, slot_count = median_program(window[0] * window[1], window[2])
    if window == (1, 3, 3):
        strip = _STRIP_BYTES_3X3 // source.itemsize
    else:
        slot_bytes = max(_ALL_SLOTS_BYTES // slot_count // _CHUNK_BYTES * _CHUNK_BYTES, _MIN_STRIP_BYTES)
        strip = slot_bytes // source.itemsize - (window[2] - 1)
    sorting_network.run(source, target, window, steps, slot_count, max(strip, window[2]), workers)


def _by_histogram(source: Array, target: Array, window: tuple[int, ...], workers: int) -> None:
    """Filter one (z, y, x) channel. Each tile's values are replaced by ranks, so the histogram suits any dtype."""
    tile_shape = (1, 512, 512) if window[0] == 1 else (64, 64, 64)
    for tile in tile_slices(source.shape, tile_shape):
        indices = [
            np.pad(np.arange(length), size // 2, "symmetric")[cut.start : cut.stop + size - 1]
            for cut, size, length in zip(tile, window, source.shape, strict=True)
        ]
        block = source[np.ix_(*indices)]
        if block.itemsize <= 2:
            levels = np.arange(int(block.min()), int(block.max()) + 1, dtype=np.int32)
            ranks = block - levels[:1]
        else:
            levels, ranks = np.unique(block, return_inverse=True)
        medians = np.empty(target[tile].shape, np.int32)
        histogram.median(np.ascontiguousarray(ranks.reshape(block.shape), np.int32), medians, len(levels), workers)
        target[tile] = levels[medians]
