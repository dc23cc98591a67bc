"""Dask arrays: a local method runs on overlapping chunks, with settings worked out once from a sample."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .arrays import Array, check_dtype
from .image import ChannelAxis, Image, resolve_channel_axis

_PIECE = {1: (1 << 15,), 2: (192, 192), 3: (6, 80, 80)}
_MOST_PIECES = 9


@dataclass(frozen=True)
class LazyImage:
    array: Any
    channel_axis: int | None

    @classmethod
    def check(cls, array: Any, channel_axis: ChannelAxis) -> Self:
        if not hasattr(array, "map_overlap"):
            raise TypeError(f"image must be a Dask array, not a {type(array).__name__}; pass its .data")
        check_dtype("image", array.dtype)
        if not array.size > 0:
            raise ValueError(f"image has shape {array.shape}; pass one that is not empty, after .compute_chunk_sizes()")
        return cls(array, resolve_channel_axis(array.shape, channel_axis))

    @property
    def axes(self) -> list[int]:
        return [axis for axis in range(self.array.ndim) if axis != self.channel_axis]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.array.shape[axis] for axis in self.axes)

    def stand_in(self) -> Array:
        """A tiny array like this one, on which a call checks its arguments now rather than in some task."""
        shape = [n if axis == self.channel_axis else 2 for axis, n in enumerate(self.array.shape)]
        return np.zeros(shape, self.array.dtype)

    def learn(self, function: Callable[[Image], Any]) -> Any:
        """A delayed ``function(sample)``: of a small image, or of pieces of a large one joined along an axis."""
        import dask
        import dask.array

        sides = [min(side, n) for side, n in zip(_PIECE[len(self.shape)], self.shape, strict=True)]
        sample = self.array
        if math.prod(self.shape) > _MOST_PIECES * math.prod(_PIECE[len(self.shape)]):
            # Steps of irrational length spread the pieces along every axis at once.
            spots = (np.arange(1, _MOST_PIECES + 1)[:, None] * [0.7549, 0.5698, 0.4142][: len(sides)] + 0.5) % 1
            pieces = []
            for corner in (spots * np.subtract(self.shape, sides)).astype(int).tolist():
                cuts = {axis: slice(i, i + side) for axis, i, side in zip(self.axes, corner, sides, strict=True)}
                pieces.append(
                    self.array[tuple(cuts.get(axis, slice(None)) for axis in range(self.array.ndim))].rechunk(-1)
                )
            sample = dask.array.concatenate(pieces, self.axes[0])
        axis = self.channel_axis
        return dask.delayed(lambda array: function(Image.check(array, axis, ndims=_PIECE)))(sample)

    def map(self, function: Callable[[Image, Any], Image], settings: Any, reaches: Sequence[int], grid: int) -> Any:
        """Lazily, ``function(chunk, settings)`` on chunks with margins, which start at multiples of ``grid``."""
        import dask

        chunks: dict[int, Any] = dict.fromkeys(range(self.array.ndim), -1)
        depth = dict.fromkeys(chunks, 0)
        for axis, reach in zip(self.axes, reaches, strict=True):
            margin, length, cuts = math.ceil(reach / grid) * grid, self.array.shape[axis], [0]
            for cut in itertools.accumulate(self.array.chunks[axis]):
                if min(cut // grid * grid - cuts[-1], length - cut) >= max(margin, 1):
                    cuts.append(cut // grid * grid)
            chunks[axis], depth[axis] = tuple(np.diff([*cuts, length]).tolist()), margin * (len(cuts) > 1)
        meta, channel_axis = np.empty((0,) * self.array.ndim, self.array.dtype), self.channel_axis

        def run(chunk: Array, settings: Any) -> Array:
            return function(Image.check(chunk, channel_axis, ndims=_PIECE), settings).result()

        shared = dask.delayed(settings, pure=True, traverse=False)
        return self.array.rechunk(chunks).map_overlap(run, depth, "none", meta=meta, settings=shared)
