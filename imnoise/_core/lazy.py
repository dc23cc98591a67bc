"""Support for Dask arrays: a local method runs on overlapping chunks, with settings estimated once from a sample."""

import itertools
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Array, check_dtype
from .blas import one_blas_thread
from .errors import ImnoiseWarning
from .frame import FrameArrays, FrameReader, finish
from .image import Image

_PIECE_SHAPE = {1: (1 << 16,), 2: (144, 144), 3: (2, 64, 64)}  # by number of spatial axes
_PIECES_PER_AXIS = 4
_MAX_EXTRA_MARGIN = 8  # pixels; a hole in a margin is filled from pixels beyond the method's reach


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
    """Return the shape of the pieces that make up the sample of a large frame."""
    return [min(side, length) for side, length in zip(_PIECE_SHAPE[len(shape)], shape, strict=True)]


@dataclass(frozen=True, eq=False)
class LazyFrame:
    """One frame of a Dask array. A function sent to the workers must not capture it, or the whole graph goes too."""

    arrays: FrameArrays
    reader: FrameReader

    @property
    def axes(self) -> list[int]:
        return [axis for axis in range(self.arrays.values.ndim) if axis != self.reader.channel_axis]

    def stand_in(self) -> Image:
        """Return a tiny image like this one, on which a call can check its arguments before any task runs."""
        shape = [2 if axis in self.axes else n for axis, n in enumerate(self.arrays.values.shape)]
        return self.reader.open(self.arrays.map(lambda array: np.ones(shape, array.dtype)))

    def learn(self, function: Callable[[Image], Any]) -> Any:
        """Return a delayed ``function(sample)``. The sample is the whole of a small frame, or pieces of a large one."""
        import dask

        reader, sample = self.reader, self.arrays.map(self._sample)
        is_whole = sample.values.shape == self.arrays.values.shape

        def learn_from(*arrays: Array) -> Any:
            image = reader.open(FrameArrays(*arrays))
            if not is_whole and image.valid is not None and not image.valid.any():
                message = "the pieces sampled from this Dask array hold no valid pixel, so no noise was measured"
                warnings.warn(f"{message}; give the noise or its sigma", ImnoiseWarning, stacklevel=1)
            with one_blas_thread():
                return function(image)

        return dask.delayed(learn_from)(*sample)

    def _sample(self, array: Any) -> Any:
        shape = [array.shape[axis] for axis in self.axes]
        if math.prod(shape) <= _PIECES_PER_AXIS ** len(shape) * math.prod(_PIECE_SHAPE[len(shape)]):
            return array
        # A regular grid keeps the noise's variation across the frame, and even starts keep a mosaic's pattern.
        for axis, length, side in zip(self.axes, shape, sample_piece_shape(shape), strict=True):
            count = min(_PIECES_PER_AXIS, length // side)
            starts = ((np.arange(count) + 0.5) / count * length - side / 2).astype(int) // 2 * 2
            before = (slice(None),) * axis
            array = np.concatenate([array[*before, start : start + side] for start in starts.tolist()], axis)
        return array.rechunk(-1)

    def map(
        self, function: Callable[[Image, Any], Image], settings: Any, reach: Sequence[int], grid: int, dtype: np.dtype
    ) -> Any:
        """Apply ``function(chunk, settings)`` lazily to overlapping chunks that start at multiples of ``grid``."""
        import dask
        import dask.array

        values, reader, axes = self.arrays.values, self.reader, self.axes
        chunks: dict[int, Any] = dict.fromkeys(range(values.ndim), -1)
        depth, origins = dict.fromkeys(chunks, 0), {}
        for axis, distance in zip(axes, reach, strict=True):
            margin = math.ceil((distance + min(2 * distance, _MAX_EXTRA_MARGIN)) / grid) * grid
            boundaries = _chunk_boundaries(values.chunks[axis], margin, grid)
            chunks[axis] = tuple(np.diff(boundaries).tolist())
            if len(chunks[axis]) > 1:
                depth[axis] = margin
            origins[axis] = [max(boundary - margin, 0) for boundary in boundaries]
        inputs = {name: array.rechunk(chunks) for name, array in self.arrays._asdict().items() if array is not None}
        names = list(inputs)

        def run(*parts: Array, settings: Any, block_id: tuple[int, ...]) -> Array:
            arrays = FrameArrays(**dict(zip(names, parts, strict=True)))
            chunk = reader.open(arrays, tuple(origins[axis][block_id[axis]] for axis in axes))
            with one_blas_thread():
                return finish(function(chunk, settings), chunk, arrays.values)

        return dask.array.map_overlap(
            run,
            *inputs.values(),
            depth=[depth] * len(inputs),
            boundary="none",
            meta=dask.array.utils.meta_from_array(values, dtype=dtype),
            settings=_as_one_task(settings),
        )


def _as_one_task(settings: Any) -> Any:
    """Name the settings by their pickle, for Dask's own hash of an array is that of its transpose too."""
    import cloudpickle
    import dask

    if dask.is_dask_collection(settings):
        return settings
    return dask.delayed(settings, f"settings-{dask.base.tokenize(cloudpickle.dumps(settings))}", traverse=False)


def _chunk_boundaries(lengths: Sequence[int], margin: int, grid: int) -> list[int]:
    """Return the chunks' boundaries, from 0 to the end, aligned to ``grid`` and at least ``margin`` apart."""
    boundaries, total = [0], sum(lengths)
    for end in itertools.accumulate(lengths):
        aligned = end // grid * grid
        if min(aligned - boundaries[-1], total - end) >= max(margin, 1):
            boundaries.append(aligned)
    return [*boundaries, total]
