"""A checked image, in the one form that the kernels see."""

import numbers
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .arrays import Array, cast, check_array, storage_dtype, working_dtype

ChannelAxis = int | Literal["auto"] | None

_MOST_AUTO_CHANNELS = 4


def resolve_channel_axis(shape: tuple[int, ...], channel_axis: ChannelAxis) -> int | None:
    if channel_axis is None:
        return None
    if isinstance(channel_axis, str) and channel_axis == "auto":
        return 2 if len(shape) == 3 and shape[2] <= _MOST_AUTO_CHANNELS else None
    if isinstance(channel_axis, bool) or not isinstance(channel_axis, numbers.Integral):
        raise TypeError(f"channel_axis must be 'auto', None or an integer, not {channel_axis!r}")
    if not -len(shape) <= int(channel_axis) < len(shape):
        raise ValueError(f"channel_axis={channel_axis} is no axis of shape {shape}; use None if there are no channels")
    return int(channel_axis) % len(shape)


@dataclass(frozen=True, eq=False)
class Image:
    """An array with its channel axis known.

    ``array`` has the user's axes, in a dtype that kernels read. ``dtype`` is what the user gets back.
    """

    array: Array
    channel_axis: int | None
    dtype: np.dtype

    @classmethod
    def check(
        cls, value: ArrayLike, channel_axis: ChannelAxis, *, ndims: Collection[int] = (2, 3), name: str = "image"
    ) -> Self:
        array = check_array(name, value)
        axis = resolve_channel_axis(array.shape, channel_axis)
        ndim = array.ndim - (axis is not None)
        if ndim not in ndims:
            remedy = (
                "name its channels with channel_axis, or pass one slice at a time"
                if ndim > max(ndims)
                else "check channel_axis, or add an axis with numpy.newaxis"
            )
            raise ValueError(
                f"{name} must be {' or '.join(f'{n}-D' for n in ndims)} apart from channels, but shape {array.shape} "
                f"with channel_axis={channel_axis!r} is {ndim}-D; {remedy}"
            )
        return cls(np.require(array, storage_dtype(array.dtype), "A"), axis, array.dtype)

    @classmethod
    def of_planes(cls, planes: Array) -> Self:
        """From a (channel, *space) array of our own, which needs no check."""
        return cls(planes, 0, planes.dtype)

    @property
    def planes(self) -> Array:
        """A view with the axes (channel, *space)."""
        return self.array[None] if self.channel_axis is None else np.moveaxis(self.array, self.channel_axis, 0)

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

    def empty_like(self, dtype: DTypeLike | None = None) -> Self:
        if dtype is None:
            return replace(self, array=np.empty(self.array.shape, self.array.dtype))
        return replace(self, array=np.empty(self.array.shape, dtype), dtype=np.dtype(dtype))

    def copy(self) -> Self:
        return replace(self, array=self.array.copy())

    def with_planes(self, planes: Array) -> Self:
        """An image with these axes, holding ``planes``. Its result is still of this image's dtype."""
        return replace(
            self, array=planes[0] if self.channel_axis is None else np.moveaxis(planes, 0, self.channel_axis)
        )

    def select(self, channels: list[int]) -> Self:
        """Some channels, in rising order. It is a view if they are the first ones."""
        are_first = channels[-1] == len(channels) - 1
        return self.with_planes(self.planes[: len(channels)] if are_first else self.planes[channels])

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
