"""Remove patterns that run along whole rows or columns."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, ChannelAxis, Image, Source, cast, check_choice, check_integer, check_odd, thread_map
from .._noise.measure import STRIPE_WINDOW, defective_columns, mask_padding, measure_stripes, scene_without_stripes

_REPAIR_ROWS = 5  # A defective column is corrected by its median error over this many rows.
_AXES = {"columns": (-1,), "rows": (-2,), "both": (-1, -2), "auto": (-1, -2)}


def remove_stripes(
    image: ArrayLike,
    *,
    axis: Literal["auto", "rows", "columns", "both"] | int = "auto",
    size: int = STRIPE_WINDOW,
    mask: ArrayLike | None = None,
    axes: str | None = None,
    channel_axis: ChannelAxis = "auto",
    workers: int | None = None,
) -> Array:
    """Remove stripes: an offset and a gain that each row or column has of its own.

    They come from a sensor's amplifiers, a line scanner's elements, or the detector behind a sinogram.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image, with or without channels. Each slice of each channel has its own stripes.
    axis : {"auto", "rows", "columns", "both"} or int
        What the stripes are. ``"auto"`` removes those that it clearly sees, and otherwise changes nothing. A number
        is the axis of a plane along which they run: 0 for columns, 1 for rows.
    size : int
        An odd number of pixels. Stripes up to half as wide are removed, and wider bands count as scene.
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
        Of the image's shape and dtype. Stripes shorter than 32 pixels cannot be measured, and stay.

    See Also
    --------
    imnoise.denoise : For the noise that is left. Remove the stripes first.

    Notes
    -----
    A single column that stands out in most rows, such as a dead or non-linear one, is brought to the level of its
    neighbours a few rows at a time. Then the difference between each two neighbouring columns is fitted, robustly, as a
    line in the brightness. The sum of those steps, less its running median, is the pattern. It is measured in each
    quarter of the rows too, and is removed as far as the quarters agree.

    A thin line of the scene that runs straight through the whole image, such as one of a spectrum, looks the same as a
    stripe and goes with them.

    Examples
    --------
    >>> import numpy as np
    >>> import imnoise
    >>> clean = imnoise.data.dead_leaves().astype(float)
    >>> striped = clean + np.random.default_rng(0).normal(0, 8, clean.shape[1])
    >>> imnoise.metrics.isnr(clean, striped, imnoise.restoration.remove_stripes(striped)) > 6
    True
    """
    source = Source.check(image, mask, axes, channel_axis, workers, prepare=mask_padding)
    if not isinstance(axis, str):
        axis = "rows" if check_integer("axis", axis, lowest=-2, highest=1) % 2 else "columns"
    across, size = _AXES[check_choice("axis", axis, _AXES)], check_odd("size", size, lowest=3, highest=1001)

    def filter_frame(frame: Image) -> Image:
        result = frame.empty_like()

        def filter_plane(index: tuple[int, ...]) -> None:
            plane = frame.pixels[index].astype(frame.working_dtype)
            for across_axis in across:
                _level_columns(np.moveaxis(plane, across_axis, -1), size, only_if_clear=axis == "auto")
            result.pixels[index] = cast(plane, result.array.dtype)

        thread_map(filter_plane, np.ndindex(frame.pixels.shape[:2]), source.workers)
        return result

    return source.filter(filter_frame)


def _level_columns(plane: Array, size: int, only_if_clear: bool) -> None:
    """Repair the defective columns of a plane and subtract its stripes, in place."""
    from scipy.ndimage import median_filter

    columns = defective_columns(plane)
    if len(columns):
        errors = plane[:, columns] - (plane[:, columns - 1] / 2 + plane[:, columns + 1] / 2)
        plane[:, columns] -= median_filter(errors, (_REPAIR_ROWS, 1))
    stripes = measure_stripes(plane, size)
    if stripes.are_evident or not only_if_clear:
        pattern = scene_without_stripes(plane) - plane.dtype.type(stripes.middle)
        pattern *= stripes.gains
        pattern += stripes.offsets
        plane -= pattern
