"""Conversion between one frame (a picture or a volume) of the user's array and an ``Image``."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .arrays import Array, min_max, working_dtype
from .image import Image
from .mask import find_valid, mirror_into_holes, put_back


class FrameArrays(NamedTuple):
    """Pixel values with their mask and their map of sigma, as NumPy or Dask arrays of one shape."""

    values: Any
    mask: Any = None
    sigma_map: Any = None

    def map(self, function: Callable[[Any], Any]) -> "FrameArrays":
        return FrameArrays(*(None if array is None else function(array) for array in self))


@dataclass(frozen=True, eq=False)
class FrameReader:
    """The settings that turn a frame, or a part of one, into an image. It holds no pixels, so Dask can send it."""

    name: str  # the argument's name, for error messages
    channel_axis: int | None
    sigma: Array | None = None
    prepare: Callable[[Image], Image] | None = None

    def open(self, arrays: FrameArrays, origin: tuple[int, ...] | None = None) -> Image:
        valid = find_valid(self.name, arrays.values, arrays.mask)
        image = Image.of_array(np.ma.getdata(arrays.values), self.channel_axis)
        if valid is not None:
            image = image.masked(image.as_planes(valid))
        sigma_map = None
        if arrays.sigma_map is not None:
            sigma_map = _check_sigma_map(image.as_planes(arrays.sigma_map)[:1], image)
        image = replace(image, sigma=self.sigma, sigma_map=sigma_map, origin=origin)
        return self.prepare(image) if self.prepare else image


def _check_sigma_map(sigma_map: Array, image: Image) -> Array:
    """Check a (1, *space) map of sigma and drop its first axis. Its values at invalid pixels are replaced."""
    sigma_map = np.require(sigma_map, working_dtype(sigma_map.dtype), "A")
    if image.valid is not None:
        sigma_map = sigma_map.copy()
        mirror_into_holes(sigma_map, np.logical_or.reduce(image.valid, keepdims=True))
    low, high = min_max(sigma_map)
    if not 0 <= low <= high < np.inf:
        raise ValueError(f"sigma must be finite and at least 0 at every valid pixel, but goes from {low:g} to {high:g}")
    return sigma_map[0]


def finish(result: Image, image: Image, original: Array) -> Array:
    """Return ``result``, computed from ``image``, as the user's array, with the invalid pixels of ``original``."""
    array = result.result()
    if array.dtype == bool:
        return array
    if image.valid is not None:
        put_back(image.as_planes(array), image.as_planes(original), image.valid)
    return masked_like(original, array)


def masked_like(original: object, result: Array) -> Array:
    """Return ``result`` with the mask of ``original``, if that is a masked array."""
    if not isinstance(original, np.ma.MaskedArray):
        return result
    fill_value = original.fill_value if result.dtype == original.dtype else None
    return np.ma.MaskedArray(result, np.ma.getmask(original).copy(), fill_value=fill_value)
