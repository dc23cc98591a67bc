"""The user's array as frames. A method is written for one image; masks, maps, axes, Dask and xarray are met here."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .arguments import check_per_channel
from .arrays import Array, check_values, is_dask
from .axes import ChannelAxis, Layout, is_automatic
from .dataarray import unwrap_xarray, wrap_like_xarray, xarray_axes
from .errors import import_extra
from .frame import FrameArrays, FrameReader, finish, masked_like
from .image import Image
from .lazy import LazyFrame, as_dask, check_lazy
from .mask import check_mask
from .progress import track_progress
from .threads import resolve_workers

Settings = TypeVar("Settings")


@dataclass(frozen=True, eq=False)
class Source:
    given: Any
    arrays: FrameArrays  # in the user's order
    layout: Layout
    reading: FrameReader
    workers: int
    sigmas: Sequence[Array] | None = None  # by frame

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
        """``keep_order`` is for methods with an argument for each axis. ``prepare`` may mask more of each frame."""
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
        source = cls(
            image,
            FrameArrays(values),
            layout,
            FrameReader(name, layout.channel_axis, None, prepare),
            resolve_workers(workers),
        )
        if mask is None:
            return source
        mask = source._by_pixel("mask", check_mask(unwrap_xarray(mask, image, spread=True)), per_sample=True)
        return replace(source, arrays=FrameArrays(values, mask))

    def with_sigma(self, sigma: ArrayLike | None, *, takes_map: bool = True, name: str = "sigma") -> Self:
        """Each frame's image then carries its share of ``sigma``, or of another strength of that ``name``."""
        if sigma is None:
            return self
        sigma = unwrap_xarray(sigma, self.given, spread=xarray_axes(self.given) is not None)
        is_signal_map = (
            self.ndim == 1 and np.shape(sigma) == self.shape and self.shape[0] not in (1, self.layout.channels)
        )
        if np.ndim(sigma) < 2 and not is_signal_map:
            numbers = [check_per_channel(name, value, self.layout.channels) for value in self.per_frame(name, sigma)]
            return replace(self, sigmas=[values[: np.size(sigma)] for values in numbers])
        if not takes_map:
            raise ValueError("sigma must be one number or one per channel, for this method takes no map")
        sigma_map = self._by_pixel(
            name, sigma if is_dask(sigma) else np.ma.filled(check_values(name, sigma), 0), per_sample=False
        )
        arrays = self.arrays._replace(sigma_map=sigma_map)
        return replace(self, arrays=arrays, sigmas=[np.ones(1)] * len(self.indices))

    def _by_pixel(self, name: str, values: Any, *, per_sample: bool) -> Any:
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
        """An argument for each frame. Values per channel are dealt out along C, if the frames have no channels."""
        places = [self.layout.separate_channel(index) for index in self.indices]
        if places[0] is None or np.size(value) == 1:
            return [value] * len(places)
        if np.shape(value) != (places[0][1],):
            raise ValueError(
                f"{name} must be one number or one per channel ({places[0][1]} here), not of shape {np.shape(value)}"
            )
        return [value[place[0]] for place in places if place]

    def _frame(self, number: int) -> tuple[FrameArrays, FrameReader]:
        index = np.unravel_index(number, self.layout.stack_shape)
        arrays = self.arrays.map(lambda array: array.transpose(self.layout.order)[*map(int, index), ...])
        return arrays, replace(self.reading, sigma=self.sigmas[number] if self.sigmas else None)

    def _frames(self) -> Iterator[tuple[FrameArrays, FrameReader]]:
        return map(self._frame, track_progress(range(len(self.indices))))

    def images(self) -> Iterator[Image]:
        return (reading.open(arrays) for arrays, reading in self._frames())

    def _open(self, run: list[int]) -> list[Image]:
        return [reading.open(arrays) for arrays, reading in map(self._frame, run)]

    def filter(self, function: Callable[[Image], Image]) -> Array:
        """The user's result, for an array in memory."""
        return self.run(None, lambda image, _: function(image))

    def filter_runs(self, runs: list[list[int]], function: Callable[[list[Image], list[int]], list[Image]]) -> Array:
        """Likewise, for a method that takes several frames at once, and their numbers."""

        def results() -> Iterator[tuple[int, Array]]:
            for run in track_progress(runs):
                images = self._open(run)
                for number, image, result in zip(run, images, function(images, run), strict=True):
                    yield number, finish(result, image, self._frame(number)[0].values)

        return self._labelled(self._joined(results()))

    def measure(self, function: Callable[[Image], Any]) -> Any:
        """What ``function`` finds; for a stack, an array of that by frame."""
        return self.measure_runs([[number] for number in range(len(self.indices))], lambda run: [function(run[0])])

    def measure_runs(self, runs: list[list[int]], function: Callable[[list[Image]], Sequence[Any]]) -> Any:
        found: dict[int, Any] = {}
        any_valid = False
        for run in track_progress(runs):
            images = self._open(run)
            found |= dict(zip(run, function(images), strict=True))
            any_valid |= any(image.valid is None or image.valid.any() for image in images)
        if not any_valid:
            raise ValueError(
                "image has no valid pixel to measure; check mask, which must be True where pixels are valid"
            )
        return self.by_frame([found[number] for number in sorted(found)])

    def by_frame(self, found: Sequence[Any]) -> Any:
        if not self.layout.stacked:
            return found[0]
        stacked = np.array(found)
        return stacked.reshape(*self.layout.stack_shape, *stacked.shape[1:])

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
        """The user's result of a method in two steps, which is written once for NumPy and for Dask.

        ``learn``, or each frame's own, works out settings from an image, which for Dask is a sample. It may be
        None. ``apply`` looks at most ``reach`` away along (z, y, x), repeats every ``grid``, and gives ``dtype``
        if that is not the image's. The settings are appended to ``learned``; for that, a sample is read at once.
        """
        learners: list[Any] = list(learn) if isinstance(learn, Sequence) else [learn] * len(self.indices)
        if self.is_dask:
            result = self._run_lazily(learners, apply, reach[-self.ndim :], grid, dtype, learned)
        else:
            result = self._joined(enumerate(self._run_now(learners, apply, learned)))
        return self._labelled(result)

    def _labelled(self, result: Array) -> Array:
        return wrap_like_xarray(
            self.given, result, self.layout.channel if result.ndim < len(self.layout.shape) else None
        )

    def _run_now(self, learners: Sequence[Any], apply: Callable, learned: list | None) -> Iterator[Array]:
        for (arrays, reading), learn in zip(self._frames(), learners, strict=True):
            image = reading.open(arrays)
            settings = learn(image) if learn else None
            if learned is not None:
                learned.append(settings)
            yield finish(apply(image, settings), image, arrays.values)

    def _joined(self, frames: Iterator[tuple[int, Array]]) -> Array:
        """The numbered frames, which may have lost their channels, with the user's axes."""
        order, indices, (number, first) = self.layout.order, self.indices, next(frames)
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
            learners[0](frames[0].stand_in())  # so that mistakes show here and not in some task
            settings = [frame.learn(learn) for frame, learn in zip(frames, learners, strict=True)]
        if learned is not None:
            settings = import_extra("dask", "dask").compute(*settings)
            learned += settings
        dtype = np.dtype(self.arrays.values.dtype if dtype is None else dtype)
        results = [frame.map(apply, own, reach, grid, dtype) for frame, own in zip(frames, settings, strict=True)]
        for length in reversed(self.layout.stack_shape):
            results = [np.stack(results[start : start + length]) for start in range(0, len(results), length)]
        return results[0].transpose(np.argsort(self.layout.order).tolist())
