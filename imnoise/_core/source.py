"""The user's array as a sequence of frames.

A method is written for one ``Image``. This module handles masks, maps of sigma, named axes, Dask and xarray for it.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .arguments import check_per_channel
from .arrays import Array, check_values, filled_map, is_dask
from .axes import ChannelAxis, Layout, is_automatic
from .blas import one_blas_thread
from .dataarray import declared_markers, is_xarray, unwrap_masked, unwrap_xarray, wrap_like_xarray, xarray_axes
from .errors import import_extra
from .frame import FrameArrays, FrameReader, finish, masked_like
from .image import Image
from .lazy import LazyFrame, as_dask, check_lazy
from .mask import check_mask, intersect_masks, step_off_marker
from .progress import track_progress
from .runs import Run, RunFilter, filter_frames, filter_lazily, split_frames
from .threads import resolve_workers

Settings = TypeVar("Settings")


@dataclass(frozen=True, eq=False)
class Source:
    """A validated input, which applies a method to each frame and assembles the results.

    A frame's *index* is its position along the stacked axes, and its *number* is its position in ``indices``.
    """

    given: Any  # the argument as the user passed it, perhaps a DataArray
    arrays: FrameArrays  # the whole stack, with the user's order of axes
    layout: Layout
    reader: FrameReader
    workers: int
    sigmas: Sequence[Array] | None = None  # one array for each frame

    @classmethod
    def check(
        cls,
        image: ArrayLike,
        mask: ArrayLike | None,
        axes: str | None,
        channel_axis: ChannelAxis,
        workers: int | None = None,
        *,
        ndims: Collection[int] = (2, 3),
        takes_dask: bool = False,
        keep_order: bool = False,
        prepare: Callable[[Image], Image] | None = None,
        name: str = "image",
    ) -> Self:
        """Validate the arguments that most public functions share.

        ``ndims`` lists the allowed numbers of spatial axes. ``keep_order`` keeps those axes in the user's order, for
        methods with an argument per axis. ``prepare`` is applied to each frame, and may mask more of it.
        """
        values = unwrap_xarray(image)
        if takes_dask and is_dask(values):
            check_lazy(name, values)
            # Dask runs many chunks at once, so each gets one thread unless the user asks for more.
            workers = 1 if workers is None else workers
        else:
            values = check_values(name, values)
        if axes is None and is_automatic(channel_axis):
            axes = xarray_axes(image)
        layout = Layout.check(values.shape, axes, channel_axis, keep_order)
        layout.require_dimensions(name, ndims)
        reader = FrameReader(name, layout.channel_axis, prepare=prepare)
        source = cls(image, FrameArrays(values), layout, reader, resolve_workers(workers))
        if mask is not None:
            mask = source._broadcast("mask", check_mask(unwrap_xarray(mask, image, spread=True)), per_sample=True)
        for marker in declared_markers(image):
            mask = intersect_masks(mask, values != marker)
        return replace(source, arrays=FrameArrays(values, mask))

    def with_separate_channels(self) -> Self:
        """Return a source in which each channel is a frame along the axis C. The order of the axes must be kept."""
        if (channel := self.layout.channel) is None:
            return self
        space = "ZYX"[-self.ndim :]
        letters = self.layout.letters or f"{space[:channel]}S{space[channel:]}"
        if "C" in letters:
            raise ValueError(f"axes={letters!r} has both C and S, so the channels cannot be taken one by one")
        layout = Layout.check(self.layout.shape, letters.replace("S", "C"), "auto", keep_order=True)
        return replace(self, layout=layout, reader=replace(self.reader, channel_axis=None))

    def with_sigma(self, sigma: ArrayLike | None, *, takes_map: bool = True, name: str = "sigma") -> Self:
        """Return a source whose images carry their part of ``sigma``: a number, one per channel, or a map.

        ``name`` is the argument's name in error messages, for a noise strength that is not called sigma.
        """
        if sigma is None:
            return self
        given, sigma = sigma, unwrap_masked(sigma, self.given, spread=xarray_axes(self.given) is not None)
        # For a 1-D signal, a 1-D sigma may be a map instead of one number per channel.
        is_signal_map = (
            self.ndim == 1 and np.shape(sigma) == self.shape and self.shape[0] not in (1, self.layout.channels)
        )
        if np.ndim(sigma) < 2 and not is_signal_map:
            sigmas = [check_per_channel(name, value, self.layout.channels) for value in self.per_frame(name, given)]
            return replace(self, sigmas=[values[: np.size(sigma)] for values in sigmas])  # One number stays one.
        if not takes_map:
            raise ValueError("sigma must be one number or one per channel, for this method takes no map")
        if not is_dask(sigma):
            sigma = filled_map(name, sigma)
        arrays = self.arrays._replace(sigma_map=self._broadcast(name, sigma, per_sample=False))
        return replace(self, arrays=arrays, sigmas=[np.ones(1)] * len(self.indices))

    def _broadcast(self, name: str, values: Any, *, per_sample: bool) -> Any:
        if is_dask(values) and not self.is_dask:
            raise TypeError(f"{name} is a Dask array but the image is not; call .compute() on it first")
        return self.layout.spread(name, as_dask(values) if self.is_dask else values, per_sample=per_sample)

    @property
    def is_dask(self) -> bool:
        return is_dask(self.arrays.values)

    @property
    def shape(self) -> tuple[int, ...]:
        """The lengths of a frame's spatial axes."""
        return self.layout.lengths(self.layout.space)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def indices(self) -> list[tuple[int, ...]]:
        return list(np.ndindex(self.layout.stack_shape))

    def per_frame(self, name: str, value: Any) -> list[Any]:
        """Return an argument's value for each frame. Per-channel values follow C if frames have no channel axis.

        A DataArray follows its own dim and coordinates, if the image has that dim.
        """
        is_labelled = is_xarray(value) and is_xarray(self.given) and value.ndim == 1
        axis = self.given.dims.index(value.dims[0]) if is_labelled and value.dims[0] in self.given.dims else None
        value = unwrap_xarray(value, self.given)
        if axis is not None and axis != self.layout.channel:
            if axis not in self.layout.stacked or len(value) != self.layout.shape[axis]:
                raise ValueError(
                    f"{name} must have one value for each channel or frame along {self.given.dims[axis]!r}"
                )
            return [value[index[self.layout.stacked.index(axis)]] for index in self.indices]
        channels = [self.layout.separate_channel(index) for index in self.indices]
        if channels[0] is None or np.size(value) == 1:
            return [value] * len(channels)
        _, count = channels[0]
        if np.shape(value) != (count,):
            raise ValueError(
                f"{name} must be one number or one per channel ({count} here), not of shape {np.shape(value)}"
            )
        return [value[channel] for channel, _ in filter(None, channels)]

    def _frame(self, number: int) -> tuple[FrameArrays, FrameReader]:
        index = np.unravel_index(number, self.layout.stack_shape)
        arrays = self.arrays.map(lambda array: array.transpose(self.layout.order)[*map(int, index), ...])
        return arrays, replace(self.reader, sigma=self.sigmas[number] if self.sigmas else None)

    def _frames(self) -> Iterator[tuple[FrameArrays, FrameReader]]:
        return map(self._frame, track_progress(range(len(self.indices))))

    def stand_in(self) -> Image:
        return LazyFrame(*self._frame(0)).stand_in()

    def images(self) -> Iterator[Image]:
        return (reader.open(arrays) for arrays, reader in self._frames())

    def middles(self, side: int) -> Iterator[Image]:
        """Read the middle of each frame of a Dask array at once, with at most this side."""
        for arrays, reader in self._frames():
            cuts = tuple(
                slice(None) if axis == reader.channel_axis else slice(max(length - side, 0) // 2, (length + side) // 2)
                for axis, length in enumerate(arrays.values.shape)
            )
            yield reader.open(FrameArrays(*import_extra("dask", "dask").compute(*arrays.map(itemgetter(cuts)))))

    def filter(self, function: Callable[[Image], Image]) -> Array:
        """Apply ``function`` to each frame of an array in memory, and return the user's result."""
        return self.run(None, lambda image, _: function(image))

    def filter_run(self, run: Run, function: RunFilter) -> list[Array]:
        """Return the frames that ``function`` makes for the core of a run. A Dask array is read at once."""
        return filter_frames(function, run, self._frames_of(run))

    def _frames_of(self, run: Run) -> list[tuple[FrameArrays, FrameReader]]:
        if not self.is_dask:
            return [self._frame(number) for number in run.numbers]
        return split_frames(FrameArrays(*import_extra("dask", "dask").compute(*self._arrays_of(run))), self.reader)

    def _arrays_of(self, run: Run) -> FrameArrays:
        return self.arrays.map(lambda array: array.transpose(self.layout.order)[run.index_in(self.layout.stack_shape)])

    def filter_runs(self, runs: list[Run], function: RunFilter, dtype: DTypeLike | None = None) -> Array:
        """Apply ``function`` to each run, and return the user's result. Dask needs its ``dtype``, if that is new."""
        if self.is_dask:
            return self._wrap_like_input(self._filter_runs_lazily(runs, function, dtype))
        return self.assemble(
            pair
            for run in track_progress(runs)
            for pair in zip(run.numbers[run.core], self.filter_run(run, function), strict=True)
        )

    def _filter_runs_lazily(self, runs: list[Run], function: RunFilter, dtype: DTypeLike | None) -> Any:
        """The runs must lie along one axis, and follow one another along it."""
        values, axis, lengths = self.arrays.values, runs[0].axis or 0, list(self.layout.stack_shape)
        dtype = np.dtype(values.dtype if dtype is None else dtype)
        cores = [filter_lazily(function, run, self._arrays_of(run), self.reader, dtype) for run in runs]
        per_line = len(runs) * lengths.pop(axis) // len(self.indices)
        lines = [np.concatenate(cores[start : start + per_line]) for start in range(0, len(cores), per_line)]
        ordered: Any = np.moveaxis(_stacked(lines, lengths), len(lengths), axis)
        return ordered.transpose(np.argsort(self.layout.order).tolist()).rechunk(values.chunks)

    def assemble(self, frames: Iterator[tuple[int, Array]]) -> Array:
        """Return the user's result, from each frame's number and array."""
        return self._wrap_like_input(self._stack_frames(frames))

    def measure(self, function: Callable[[Image], Any]) -> Any:
        """Return ``function(image)`` or, for a stack, an array of its value for each frame."""
        return self.measure_runs(list(map(Run.of_one, range(len(self.indices)))), lambda run, _: [function(run[0])])

    def measure_runs(self, runs: list[Run], function: Callable[[list[Image], Run], Sequence[Any]]) -> Any:
        """Measure as ``measure`` does, with a function that takes a run's images and returns a value for each."""
        measurements: dict[int, Any] = {}
        any_valid = False
        for run in track_progress(runs):
            images = [reader.open(arrays) for arrays, reader in self._frames_of(run)]
            with one_blas_thread():
                measurements |= dict(zip(run.numbers[run.core], function(images, run)[run.core], strict=True))
            any_valid |= any(image.valid is None or image.valid.any() for image in images)
        if not any_valid:
            raise ValueError(
                "image has no valid pixel to measure; check mask, which must be True where pixels are valid"
            )
        return self.by_frame([measurements[number] for number in sorted(measurements)])

    def by_frame(self, measurements: Sequence[Any]) -> Any:
        """Arrange one value per frame in an array of the stack's shape. With no stack, return the only value."""
        if not self.layout.stacked:
            return measurements[0]
        stacked = np.array(measurements)
        return stacked.reshape(*self.layout.stack_shape, *stacked.shape[1:])

    @one_blas_thread()
    def run(
        self,
        learn: Callable[[Image], Settings] | Sequence[Callable[[Image], Settings]] | None,
        apply: Callable[[Image, Any], Image],
        reach: Sequence[int] = (0, 0, 0),
        *,
        grid: int = 1,
        dtype: DTypeLike | None = None,
        learned: list[Settings] | None = None,
    ) -> Array:
        """Apply a two-step method to each frame of a NumPy or Dask array, and return the user's result.

        ``learn(image)`` estimates the settings; for Dask, its image is a sample. It may be one function, one for each
        frame, or None. If ``learned`` is a list, the settings are appended to it, and Dask computes them at once.

        ``apply(image, settings)`` filters a frame or a chunk. Dask needs three facts about it: it reads at most
        ``reach`` pixels away along (z, y, x), it commutes with shifts by multiples of ``grid``, and it returns
        ``dtype`` (by default the image's).
        """
        learners: list[Any] = list(learn) if isinstance(learn, Sequence) else [learn] * len(self.indices)
        if self.is_dask:
            result = self._run_lazily(learners, apply, reach[-self.ndim :], grid, dtype, learned)
        else:
            result = self._stack_frames(enumerate(self._run_eagerly(learners, apply, learned)))
        return self._wrap_like_input(result)

    def _wrap_like_input(self, result: Array) -> Array:
        dropped_axis = self.layout.channel if result.ndim < len(self.layout.shape) else None
        for marker in declared_markers(self.given) if dropped_axis is None and result.dtype != bool else ():
            result = step_off_marker(result, self.arrays.values, marker)
        return wrap_like_xarray(self.given, result, dropped_axis)

    def _run_eagerly(self, learners: Sequence[Any], apply: Callable, learned: list | None) -> Iterator[Array]:
        for (arrays, reader), learn in zip(self._frames(), learners, strict=True):
            image = reader.open(arrays)
            settings = learn(image) if learn else None
            if learned is not None:
                learned.append(settings)
            yield finish(apply(image, settings), image, arrays.values)

    def _stack_frames(self, frames: Iterator[tuple[int, Array]]) -> Array:
        """Assemble (number, frame) pairs into one array with the user's axes. Frames may lack the channel axis."""
        order, indices = self.layout.order, self.indices
        number, first = next(frames)
        if first.ndim < len(self.layout.within_frame):
            order = tuple(axis for axis in order if axis != self.layout.channel)
        if not self.layout.stacked and list(order) == sorted(order):
            return first
        result = np.empty(self.layout.lengths(sorted(order)), first.dtype)
        ordered = result.transpose([sorted(order).index(axis) for axis in order])
        ordered[indices[number]] = first
        for number, frame in frames:
            ordered[indices[number]] = frame
        return result if result.dtype == bool else masked_like(self.arrays.values, result)

    def _run_lazily(
        self,
        learners: Sequence[Any],
        apply: Callable,
        reach: Sequence[int],
        grid: int,
        dtype: DTypeLike | None,
        learned: list | None,
    ) -> Any:
        frames = [LazyFrame(*frame) for frame in self._frames()]
        settings: Sequence[Any] = learners
        if learners[0]:
            learners[0](frames[0].stand_in())  # Bad arguments should raise now, not later in a task.
            settings = [frame.learn(learn) for frame, learn in zip(frames, learners, strict=True)]
        if learned is not None:
            settings = import_extra("dask", "dask").compute(*settings)
            learned += settings
        dtype = np.dtype(self.arrays.values.dtype if dtype is None else dtype)
        results = [
            frame.map(apply, frame_settings, reach, grid, dtype)
            for frame, frame_settings in zip(frames, settings, strict=True)
        ]
        result = _stacked(results, self.layout.stack_shape).transpose(np.argsort(self.layout.order).tolist())
        return result.rechunk(self.arrays.values.chunks)


def _stacked(arrays: list[Any], shape: Sequence[int]) -> Any:
    """Stack Dask arrays along new leading axes of this shape."""
    for length in reversed(shape):
        arrays = [np.stack(arrays[start : start + length]) for start in range(0, len(arrays), length)]
    return arrays[0]
