"""A validated image, in the form that the kernels take."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .arrays import Array, cast, check_array, storage_dtype, working_dtype
from .axes import ChannelAxis, Layout
from .mask import intersect_masks, mirror_into_holes

_CAST_BLOCK_SIZE = 1 << 18  # values converted at a time, which bounds the temporary arrays


@dataclass(frozen=True, eq=False)
class Image:
    """One picture or volume, with its channel axis known.

    ``array`` is in a dtype that kernels read, and its invalid pixels are filled. ``dtype`` is what the user gets back.
    """

    array: Array
    channel_axis: int | None
    dtype: np.dtype
    valid: Array | None = None  # (channel, *space), or None if every pixel is valid
    sigma: Array | None = None  # as the user gave it: one number, or one per channel
    sigma_map: Array | None = None  # a factor on sigma, of the spatial shape
    origin: tuple[int, ...] | None = None  # a chunk's first pixel in the whole image

    @classmethod
    def check(
        cls, value: ArrayLike, channel_axis: ChannelAxis, *, ndims: Collection[int] = (2, 3), name: str = "image"
    ) -> Self:
        """Validate the input of a function that takes neither a mask nor a stack. Others use ``Source.check``."""
        array = check_array(name, value)
        layout = Layout.check(array.shape, None, channel_axis, keep_order=True)
        layout.require_dimensions(name, ndims)
        return cls.of_array(array, layout.channel_axis)

    @classmethod
    def of_array(cls, array: Array, channel_axis: int | None) -> Self:
        return cls(np.require(array, storage_dtype(array.dtype), "A"), channel_axis, array.dtype)

    @classmethod
    def of_planes(cls, planes: Array) -> Self:
        """Wrap a (channel, *space) array that the package computed, without validating it."""
        return cls(planes, 0, planes.dtype)

    @property
    def planes(self) -> Array:
        """A view with the axes (channel, *space)."""
        return self.as_planes(self.array)

    @property
    def pixels(self) -> Array:
        """A view with the axes (channel, z, y, x)."""
        return self.planes[:, *[None] * (3 - self.ndim)]

    @property
    def ndim(self) -> int:
        """The number of spatial axes."""
        return self.array.ndim - (self.channel_axis is not None)

    @property
    def shape(self) -> tuple[int, ...]:
        """The lengths of the spatial axes."""
        return self.planes.shape[1:]

    @property
    def channels(self) -> int:
        return len(self.planes)

    @property
    def working_dtype(self) -> np.dtype:
        return working_dtype(self.array.dtype)

    def as_planes(self, array: Array) -> Array:
        """Return a (channel, *space) view of an array that has this image's axes."""
        if self.channel_axis is None:
            return array[None]
        axes = list(range(array.ndim))  # This is called hundreds of times, and np.moveaxis is slow.
        return array.transpose(axes.pop(self.channel_axis), *axes)

    def as_pixels(self, values: Array) -> Array:
        """Return a (channel, z, y, x) view of a (channel, *space) array, or of one that has only spatial axes."""
        return values.reshape(-1, *self.shape)[:, *[None] * (3 - self.ndim)]

    def empty_like(self, dtype: DTypeLike | None = None) -> Self:
        array = np.empty(self.array.shape, self.array.dtype if dtype is None else dtype)
        return type(self)(array, self.channel_axis, self.dtype if dtype is None else array.dtype)

    def copy(self) -> Self:
        return replace(self, array=self.array.copy())

    def as_floats(self, at_least: DTypeLike = np.float32) -> Self:
        """Convert to the working dtype, so that only the final result is rounded. The two may share memory."""
        return replace(self, array=self.array.astype(np.promote_types(self.working_dtype, at_least), copy=False))

    def with_planes(self, planes: Array) -> Self:
        """Return an image of ``planes`` with these axes and this result dtype, but with no mask, sigma or origin."""
        array = planes[0] if self.channel_axis is None else np.moveaxis(planes, 0, self.channel_axis)
        return type(self)(array, self.channel_axis, self.dtype)

    def select(self, channels: list[int]) -> Self:
        """Return the given channels, which must be in increasing order. Leading channels give a view."""
        chosen = slice(len(channels)) if channels[-1] == len(channels) - 1 else channels
        valid = None if self.valid is None else self.valid[chosen]
        return replace(self, array=self.with_planes(self.planes[chosen]).array, valid=valid, sigma=None)

    def part(self, tile: tuple[slice, ...]) -> Self:
        """Return a view of a region, with its ``origin`` set."""
        valid = None if self.valid is None or self.valid[:, *tile].all() else self.valid[:, *tile]
        origin = tuple(cut.start + start for cut, start in zip(tile, self.origin or [0] * self.ndim, strict=True))
        sigma_map = None if self.sigma_map is None else self.sigma_map[tile]
        array = self.with_planes(self.planes[:, *tile]).array
        return replace(self, array=array, valid=valid, sigma_map=sigma_map, origin=origin)

    def masked(self, valid: Array) -> Self:
        """Return a copy in which the pixels outside the (channel, *space) mask ``valid`` are invalid too."""
        valid = intersect_masks(self.valid, valid)
        image = replace(self.copy(), valid=valid)
        mirror_into_holes(image.planes, valid)
        return image

    def per_channel(self, values: Array) -> float | Array:
        """Return a per-channel statistic as the user gets it: a float if the image has no channel axis."""
        return float(values[0]) if self.channel_axis is None else values

    def result(self) -> Array:
        """Return the pixels as a contiguous array of the user's dtype."""
        if self.array.dtype.kind == self.dtype.kind:
            return self.array.astype(self.dtype, order="C", copy=False)
        result = np.empty(self.array.shape, self.dtype)
        rows = max(1, _CAST_BLOCK_SIZE * len(result) // result.size)
        for start in range(0, len(result), rows):
            result[start : start + rows] = cast(self.array[start : start + rows], self.dtype)
        return result
