"""A checked image, in the one form that the kernels see."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .arrays import Array, cast, check_array, storage_dtype, working_dtype
from .axes import ChannelAxis, Layout
from .mask import intersect_masks, mirror_into_holes


@dataclass(frozen=True, eq=False)
class Image:
    """One picture or volume, with its channel axis known.

    ``array`` is in a dtype that kernels read, and its invalid pixels are filled. ``dtype`` is what the user gets back.
    """

    array: Array
    channel_axis: int | None
    dtype: np.dtype
    valid: Array | None = None  # as (channel, *space); None if all are
    sigma: Array | None = None  # as the user gave it: one number, or one per channel
    sigma_map: Array | None = None  # of the spatial shape; it multiplies sigma
    origin: tuple[int, ...] | None = None  # for a chunk, where it starts in the whole

    @classmethod
    def check(
        cls, value: ArrayLike, channel_axis: ChannelAxis, *, ndims: Collection[int] = (2, 3), name: str = "image"
    ) -> Self:
        """For a function that takes neither a mask nor a stack. The others start from a ``Source``."""
        array = check_array(name, value)
        layout = Layout.check(array.shape, None, channel_axis, keep_order=True)
        layout.require_dimensions(name, ndims)
        return cls.of_array(array, layout.channel_axis)

    @classmethod
    def of_array(cls, array: Array, channel_axis: int | None) -> Self:
        return cls(np.require(array, storage_dtype(array.dtype), "A"), channel_axis, array.dtype)

    @classmethod
    def of_planes(cls, planes: Array) -> Self:
        """From a (channel, *space) array of our own, which needs no check."""
        return cls(planes, 0, planes.dtype)

    @property
    def planes(self) -> Array:
        """A view with the axes (channel, *space)."""
        return self.as_planes(self.array)

    @property
    def pixels(self) -> Array:
        """A view with the axes (channel, z, y, x)."""
        return np.expand_dims(self.planes, tuple(range(1, 4 - self.ndim)))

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
        """A view with the axes (channel, *space) of an array with this image's axes."""
        return array[None] if self.channel_axis is None else np.moveaxis(array, self.channel_axis, 0)

    def as_pixels(self, values: Array) -> Array:
        """A (channel, z, y, x) view of values by pixel, with or without a first axis of channels."""
        return np.expand_dims(values.reshape(-1, *self.shape), tuple(range(1, 4 - self.ndim)))

    def empty_like(self, dtype: DTypeLike | None = None) -> Self:
        array = np.empty(self.array.shape, self.array.dtype if dtype is None else dtype)
        return type(self)(array, self.channel_axis, self.dtype if dtype is None else array.dtype)

    def copy(self) -> Self:
        return replace(self, array=self.array.copy())

    def as_floats(self, at_least: DTypeLike = np.float32) -> Self:
        """In its working dtype, so that nothing is rounded before the result is. It may share memory."""
        return replace(self, array=self.array.astype(np.promote_types(self.working_dtype, at_least), copy=False))

    def with_planes(self, planes: Array) -> Self:
        """A new image with these axes, holding ``planes``. Its result is still of this image's dtype."""
        array = planes[0] if self.channel_axis is None else np.moveaxis(planes, 0, self.channel_axis)
        return type(self)(array, self.channel_axis, self.dtype)

    def select(self, channels: list[int]) -> Self:
        """Some channels, in rising order. It is a view if they are the first ones."""
        chosen = slice(len(channels)) if channels[-1] == len(channels) - 1 else channels
        valid = None if self.valid is None else self.valid[chosen]
        return replace(self, array=self.with_planes(self.planes[chosen]).array, valid=valid, sigma=None)

    def part(self, tile: tuple[slice, ...]) -> Self:
        """A view of a region, which knows where it lies."""
        valid = None if self.valid is None or self.valid[:, *tile].all() else self.valid[:, *tile]
        origin = tuple(cut.start + at for cut, at in zip(tile, self.origin or [0] * self.ndim, strict=True))
        sigma_map = None if self.sigma_map is None else self.sigma_map[tile]
        array = self.with_planes(self.planes[:, *tile]).array
        return replace(self, array=array, valid=valid, sigma_map=sigma_map, origin=origin)

    def masked(self, valid: Array) -> Self:
        """A copy in which only the (channel, *space) pixels that are ``valid`` still count."""
        valid = intersect_masks(self.valid, valid)
        image = replace(self.copy(), valid=valid)
        mirror_into_holes(image.planes, valid)
        return image

    def per_channel(self, values: Array) -> float | Array:
        """What a statistic returns: a float for grey, an array for channels."""
        return float(values[0]) if self.channel_axis is None else values

    def result(self) -> Array:
        """The array for the user."""
        if self.array.dtype.kind == self.dtype.kind:
            return self.array.astype(self.dtype, order="C", copy=False)
        result = np.empty(self.array.shape, self.dtype)
        rows = max(1, (1 << 18) * len(result) // result.size)
        for start in range(0, len(result), rows):
            result[start : start + rows] = cast(self.array[start : start + rows], self.dtype)
        return result
