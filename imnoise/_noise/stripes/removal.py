"""Subtract the stripes of each plane of an image."""

from dataclasses import replace

import numpy as np

from ..._core import Array, Image, thread_map
from ..measure import find_mosaic
from .measure import defective_columns, measure_stripes, scene_without_stripes
from .waves import remove_waves

# For each choice, the axes of a plane that cross its stripes.
STRIPE_AXES = {"columns": (-1,), "rows": (-2,), "both": (-1, -2), "auto": (-1, -2)}
_REPAIR_ROWS = 5  # A defective column is corrected by its median error over this many rows.
_WIDEST_DEFECT = 3
_BINNINGS = 4, 2  # Soft bands are sought in the means of so many columns, where they look like sharp stripes.


def without_stripes(image: Image, axis: str, size: int, workers: int) -> Image:
    """Return the image in floats, without the stripes that ``axis`` names. The colours of a mosaic are kept apart."""
    result = replace(image, array=image.array.astype(image.working_dtype))
    planes = [result.pixels[index] for index in np.ndindex(result.pixels.shape[:2])]
    if find_mosaic(image):
        planes = [plane[y::2, x::2] for plane in planes for y, x in np.ndindex(2, 2)]

    def clean(plane: Array) -> None:
        is_light = plane.min() >= 0
        if axis in ("auto", "both"):
            remove_waves(plane)
        for across in STRIPE_AXES[axis]:
            _level_columns(np.moveaxis(plane, across, -1), size, only_if_clear=axis == "auto")
        if is_light:
            np.maximum(plane, 0, out=plane)

    thread_map(clean, planes, workers)
    return result


def _level_columns(plane: Array, size: int, only_if_clear: bool) -> None:
    """Repair the defective columns of a plane and subtract its stripes, in place."""
    from scipy.ndimage import median_filter

    for width in range(1, _WIDEST_DEFECT + 1):
        starts = defective_columns(plane, width)
        for step in range(width if len(starts) else 0):
            share = (step + 1) / (width + 1)
            errors = plane[:, starts + step] - ((1 - share) * plane[:, starts - 1] + share * plane[:, starts + width])
            plane[:, starts + step] -= median_filter(errors, (_REPAIR_ROWS, 1))
    stripes = measure_stripes(plane, size)
    if not stripes.are_evident and _level_soft_bands(plane, size):
        stripes, only_if_clear = measure_stripes(plane, size), False
    if stripes.are_evident or not only_if_clear:
        pattern = scene_without_stripes(plane) - plane.dtype.type(stripes.middle)
        pattern *= stripes.gains
        pattern += stripes.offsets
        plane -= pattern


def _level_soft_bands(plane: Array, size: int) -> bool:
    """Subtract bands that are too smooth to show between neighbouring columns. Return whether there were any."""
    were_found = False
    for binning in _BINNINGS:
        count = plane.shape[1] // binning
        bands = measure_stripes(plane[:, : count * binning].reshape(len(plane), count, binning).mean(axis=2), size)
        if bands.are_evident or (were_found and count):
            plane -= np.interp(np.arange(plane.shape[1]), (np.arange(count) + 0.5) * binning - 0.5, bands.offsets)
            were_found = True
    return were_found
