"""Apply an operation to a Zarr array chunk by chunk, and store the result as another."""

import math
import shutil
import time
import uuid
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._core import Array, atomic_output, import_extra, resolve_workers
from ..io.files import MAX_PIXELS
from . import USER_ERRORS, one_line
from ._batch import progress_options
from ._picture import Picture, avoid_no_data_value
from ._zarr_layout import (
    axis_names,
    copy_all_but,
    create_like,
    declared_markers,
    declared_no_data,
    downsample_to,
    find_pyramids,
    open_zarr,
    state_pixel_type,
)

_VALUES_PER_TASK = 1 << 20  # Tiny chunks would be mostly margin, so a task takes several.
_MOST_TASKS = 1 << 22  # An array that needs more is refused, unless --max-pixels allows it.
_LONGEST_WRITE = 60  # Wait this many seconds for a write, because a worker that died never reports its end.
_POLL_SECONDS = 0.01
_CONNECT_SECONDS = 10  # the time limit for reaching a Dask scheduler

_Operation = Callable[[Picture], tuple[Any, Any]]


def convert_zarr(source: Path, target: Path, options: Namespace, operation: _Operation) -> list[str]:
    """Apply ``operation`` to an array, or to the images of an OME-Zarr group, and return the lines to print."""
    if target.suffix.lower() != ".zarr" or target.is_file():
        raise ValueError(f"{target}: the output of a Zarr array must be named .zarr, and replaces only another")
    if options.series is not None:
        raise ValueError("--series does not apply to Zarr; name the array or image within the store")
    given_path, source = source, source.resolve()  # Messages show the path as it was given.
    with _as_user_errors():
        stored = open_zarr(source)
        is_group = not hasattr(stored, "shape")
        pyramids = list(find_pyramids(source)) if is_group else []
        if is_group and not pyramids:
            raise ValueError(
                f"this is a Zarr group but no OME-Zarr image; name one of its arrays ({', '.join(stored)})"
            )
        if target.resolve().is_relative_to(source) and pyramids:
            raise ValueError(f"{target}: lies inside the input; name an output outside it")
        with atomic_output(target) as draft, _computing_on(options.scheduler, options.workers):
            if not pyramids:
                return _convert_array(given_path, draft, axis_names(source), options, operation)
            copy_all_but(source, draft, [level for pyramid in pyramids for level in pyramid.levels])
            lines = []
            for names, levels in pyramids:
                outputs = [draft / level.relative_to(source) for level in levels]
                finest = given_path / levels[0].relative_to(source)
                lines += _convert_array(finest, outputs[0], names, options, operation)
                # Each coarser level is made from the output's level above it.
                for level, finer_path, output in zip(levels[1:], outputs, outputs[1:], strict=False):
                    finer = open_zarr(finer_path)
                    pixels = _as_dask(finer, options.max_pixels)
                    coarser = downsample_to(pixels, open_zarr(level).shape, declared_no_data(finer))
                    _store(coarser, level, output, options)
            state_pixel_type(draft, open_zarr(outputs[0]).dtype)
            return lines


def _convert_array(
    source: Path, target: Path, names: Sequence[object], options: Namespace, operation: _Operation
) -> list[str]:
    stored = open_zarr(source)
    picture = Picture.of_zarr(source, _as_dask(stored, options.max_pixels), names, declared_markers(stored), options)
    result, messages = operation(picture)
    _store(avoid_no_data_value(picture, result), source, target, options)
    return picture.lines(messages)


def _task_shape(stored: Any) -> tuple[int, ...]:
    """Return the shape of one task. It holds whole chunks or shards, so that no two tasks write one file."""
    unit = getattr(stored, "shards", None) or stored.chunks
    growing_axes = max(sum(side > 1 for side in unit), 1)
    factor = max(round((_VALUES_PER_TASK / math.prod(unit)) ** (1 / growing_axes)), 1)
    # Frames are not gathered, so a side of 1 stays, unless all sides are 1.
    return tuple(side * factor if side > 1 or max(unit) == 1 else side for side in unit)


def _as_dask(stored: Any, max_pixels: int | None) -> Any:
    size, task = math.prod(stored.shape), _task_shape(stored)
    tasks = math.prod(math.ceil(length / side) for length, side in zip(stored.shape, task, strict=True))
    if size > (max_pixels or math.inf):
        raise ValueError(f"it holds {size:,} values, over the limit of {max_pixels:,}; raise --max-pixels")
    if max_pixels is None and (tasks > _MOST_TASKS or math.prod(task) > MAX_PIXELS):
        raise ValueError(
            f"its header claims the shape {stored.shape} in chunks of {stored.chunks}, which is beyond belief; "
            "if you trust it, allow its size with --max-pixels"
        )
    return import_extra("dask.array", "dask").from_array(stored, task)


def _store(result: Any, template: Path, target: Path, options: Namespace) -> None:
    dask_array = import_extra("dask.array", "dask")
    created = create_like(template, result.dtype, target)
    bar: Any = nullcontext()
    if not options.scheduler:
        bar = import_extra("tqdm.dask", "dask").TqdmCallback(**progress_options(template))
    with _gated(created, target) as output, bar:
        dask_array.store(dask_array.rechunk(result, _task_shape(created)), output, lock=False)


@contextmanager
def _as_user_errors() -> Iterator[None]:
    try:
        yield
    except USER_ERRORS:
        raise
    except Exception as error:  # Codecs and clusters raise exceptions of all types.
        raise ValueError(f"damaged Zarr data, or a failed task ({one_line(error)})") from error


@contextmanager
def _computing_on(address: str | None, workers: int | None) -> Iterator[None]:
    """Make Dask compute on the cluster at ``address``, or else on local threads that end with the block."""
    if address is not None:
        with import_extra("distributed", "dask").Client(address, timeout=_CONNECT_SECONDS):
            yield
    else:
        pool = ThreadPoolExecutor(resolve_workers(workers), __name__)
        with pool, import_extra("dask", "dask").config.set(pool=pool):
            yield


@dataclass(frozen=True)
class _GatedArray:
    """An array whose writes can be stopped, also from another process.

    Each write keeps a lock file in a folder while it lasts. Renaming that folder to ``closed`` stops new writes, and
    the files left in it show which are still running.
    """

    array: Any
    lock_folder: Path

    @property
    def closed(self) -> Path:
        return self.lock_folder.with_suffix(".closed")

    def __setitem__(self, place: Any, values: Array) -> None:
        lock_name = uuid.uuid4().hex
        try:
            (self.lock_folder / lock_name).touch()
        except FileNotFoundError:
            # If the gate was closed instead, the run has already failed and this error is never shown.
            raise ValueError("a worker cannot see the output's folder; put it on a disk that all share") from None
        try:
            self.array[place] = values
        finally:
            for folder in self.lock_folder, self.closed:
                (folder / lock_name).unlink(missing_ok=True)


@contextmanager
def _gated(array: Any, folder: Path) -> Iterator[_GatedArray]:
    """Let the array be written only within the block, and wait at its end for the writes that are running.

    Dask reports a failure while other tasks still run, and those would create the deleted output again.
    """
    gate = _GatedArray(array, folder / "writers")
    gate.lock_folder.mkdir()
    try:
        yield gate
    finally:
        gate.lock_folder.rename(gate.closed)
        deadline = time.monotonic() + _LONGEST_WRITE
        while any(gate.closed.iterdir()) and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
    shutil.rmtree(gate.closed)
