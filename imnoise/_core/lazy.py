"""Dask arrays: a local method runs on overlapping chunks, with settings worked out once from a sample."""

import itertools
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Array, check_dtype
from .errors import ImnoiseWarning
from .frame import FrameArrays, FrameReader, finish
from .image import Image

_PIECE = {1: (1 << 16,), 2: (144, 144), 3: (2, 64, 64)}
_PIECES_PER_AXIS = 4
_MOST_EXTRA_MARGIN = 8  # a hole in a margin is filled from further off


def check_lazy(name: str, array: Any) -> None:
    if not hasattr(array, "map_overlap"):
        raise TypeError(f"{name} must be a Dask array, not a {type(array).__name__}; pass one of its arrays")
    check_dtype(name, array.dtype)
    if not array.size > 0:
        raise ValueError(f"{name} has shape {array.shape}; pass one that is not empty, after .compute_chunk_sizes()")


def as_dask(values: Any) -> Any:
    import dask.array

    return dask.array.asarray(values)


def sample_piece_shape(shape: Sequence[int]) -> list[int]:
    """Of the pieces that make up the sample of a large frame."""
    return [min(side, length) for side, length in zip(_PIECE[len(shape)], shape, strict=True)]


@dataclass(frozen=True, eq=False)
class LazyFrame:
    """The functions that go to the workers must not hold one, for they would carry its whole graph."""

    arrays: FrameArrays
    reading: FrameReader

    @property
    def axes(self) -> list[int]:
        return [axis for axis in range(self.arrays.values.ndim) if axis != self.reading.channel_axis]

    def stand_in(self) -> Image:
        """A tiny image like this one, on which a call checks its arguments now rather than in some task."""
        shape = [2 if axis in self.axes else n for axis, n in enumerate(self.arrays.values.shape)]
        return self.reading.open(self.arrays.map(lambda array: np.ones(shape, array.dtype)))

    def learn(self, function: Callable[[Image], Any]) -> Any:
        """A delayed ``function(sample)``: of a small image, or of pieces of a large one joined up."""
        import dask

        reading, sample = self.reading, self.arrays.map(self._sample)
        is_whole = sample.values.shape == self.arrays.values.shape

        def learn_from(*arrays: Array) -> Any:
            image = reading.open(FrameArrays(*arrays))
            if not is_whole and image.valid is not None and not image.valid.any():
                message = "the pieces sampled from this Dask array hold no valid pixel, so no noise was measured"
                warnings.warn(f"{message}; give the noise or its sigma", ImnoiseWarning, stacklevel=1)
            return function(image)

        return dask.delayed(learn_from)(*sample)

    def _sample(self, array: Any) -> Any:
        shape = [array.shape[axis] for axis in self.axes]
        if math.prod(shape) <= _PIECES_PER_AXIS ** len(shape) * math.prod(_PIECE[len(shape)]):
            return array
        # A grid of pieces keeps the noise's map by place, and even starts keep a mosaic's pattern.
        for axis, length, side in zip(self.axes, shape, sample_piece_shape(shape), strict=True):
            count = min(_PIECES_PER_AXIS, length // side)
            starts = ((np.arange(count) + 0.5) / count * length - side / 2).astype(int) // 2 * 2
            before = (slice(None),) * axis
            array = np.concatenate([array[*before, start : start + side] for start in starts.tolist()], axis)
        return array.rechunk(-1)

    def map(
        self, function: Callable[[Image, Any], Image], settings: Any, reach: Sequence[int], grid: int, dtype: np.dtype
    ) -> Any:
        """Lazily, ``function(chunk, settings)`` on chunks with margins, which start at multiples of ``grid``."""
        import dask
        import dask.array

        values, reading, axes = self.arrays.values, self.reading, self.axes
        chunks: dict[int, Any] = dict.fromkeys(range(values.ndim), -1)
        depth, starts = dict.fromkeys(chunks, 0), {}
        for axis, distance in zip(axes, reach, strict=True):
            margin = math.ceil((distance + min(2 * distance, _MOST_EXTRA_MARGIN)) / grid) * grid
            cuts = _cuts(values.chunks[axis], margin, grid)
            chunks[axis], depth[axis] = tuple(np.diff(cuts).tolist()), margin * (len(cuts) > 2)
            starts[axis] = [max(cut - margin, 0) for cut in cuts]
        given = {name: array.rechunk(chunks) for name, array in self.arrays._asdict().items() if array is not None}
        names = list(given)

        def run(*parts: Array, settings: Any, block_id: tuple[int, ...]) -> Array:
            arrays = FrameArrays(**dict(zip(names, parts, strict=True)))
            chunk = reading.open(arrays, tuple(starts[axis][block_id[axis]] for axis in axes))
            return finish(function(chunk, settings), chunk, arrays.values)

        return dask.array.map_overlap(
            run,
            *given.values(),
            depth=[depth] * len(given),
            boundary="none",
            meta=dask.array.utils.meta_from_array(values, dtype=dtype),
            settings=dask.delayed(settings, pure=True, traverse=False),
        )


def _cuts(lengths: Sequence[int], margin: int, grid: int) -> list[int]:
    """Where chunks start, and the last ends, once those narrower than the margin are merged."""
    cuts, total = [0], sum(lengths)
    for cut in itertools.accumulate(lengths):
        if min(cut // grid * grid - cuts[-1], total - cut) >= max(margin, 1):
            cuts.append(cut // grid * grid)
    return [*cuts, total]
