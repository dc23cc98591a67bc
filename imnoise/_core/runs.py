"""Runs of frames, which a method takes together. A Dask array gets one task for each run."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .arrays import Array
from .blas import one_blas_thread
from .frame import FrameArrays, FrameReader, finish
from .image import Image


class Run(NamedTuple):
    """Consecutive frames along one stacked axis. Those outside the ``core`` only help, and get no result."""

    numbers: range
    core: slice = slice(None)
    axis: int | None = None  # among the stacked axes; None for a frame that stands alone
    letter: str = ""  # that axis's

    @classmethod
    def of_one(cls, number: int) -> "Run":
        return cls(range(number, number + 1))

    def index_in(self, stack_shape: tuple[int, ...]) -> tuple[int | slice, ...]:
        """Return the index of the run's frames in a stack."""
        first = map(int, np.unravel_index(self.numbers[0], stack_shape))
        return tuple(slice(i, i + len(self.numbers)) if axis == self.axis else i for axis, i in enumerate(first))


# This takes all the images of a run, and returns those of its core.
RunFilter = Callable[[list[Image], Run], list[Image]]


def filter_frames(function: RunFilter, run: Run, frames: list[tuple[FrameArrays, FrameReader]]) -> list[Array]:
    """Return the user's arrays for the core of a run."""
    images = [reader.open(arrays) for arrays, reader in frames]
    with one_blas_thread():
        results = function(images, run)
    return [
        finish(result, image, arrays.values)
        for result, image, (arrays, _) in zip(results, images[run.core], frames[run.core], strict=True)
    ]


def split_frames(arrays: FrameArrays, reader: FrameReader) -> list[tuple[FrameArrays, FrameReader]]:
    """Return the frames that lie along the first axis."""
    return [
        (FrameArrays(*(None if array is None else array[index] for array in arrays)), reader)
        for index in range(len(arrays.values))
    ]


def filter_lazily(function: RunFilter, run: Run, arrays: FrameArrays, reader: FrameReader, dtype: np.dtype) -> Any:
    """Return the core of a run as one lazy chunk. The frames lie along the first axis of the Dask ``arrays``."""
    import dask.array

    inputs = {name: array.rechunk(-1) for name, array in arrays._asdict().items() if array is not None}
    names = list(inputs)

    def run_task(*parts: Array) -> Array:
        frames = split_frames(FrameArrays(**dict(zip(names, parts, strict=True))), reader)
        stack: Any = np.ma.stack if isinstance(parts[0], np.ma.MaskedArray) else np.stack
        return stack(filter_frames(function, run, frames))

    return dask.array.map_blocks(
        run_task,
        *inputs.values(),
        chunks=(len(run.numbers[run.core]), *arrays.values.shape[1:]),
        meta=dask.array.utils.meta_from_array(arrays.values, dtype=dtype),
    )
