"""From one Zarr array to another, chunk by chunk."""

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
from ._batch import bar_options
from ._picture import Picture, off_the_marker
from ._zarr_layout import axis_names, copy_all_but, create_like, declared_no_data, find_pyramids, open_zarr, shrunk_to

_VALUES_PER_TASK = 1 << 20  # tiny chunks would be mostly margin, so a task takes several
_MOST_TASKS = 1 << 22
_LONGEST_WRITE = 60  # seconds; a worker that died never says that it is done

_Operation = Callable[[Picture], tuple[Any, Any]]


def convert_zarr(source: Path, target: Path, options: Namespace, operation: _Operation) -> list[str]:
    """Store what ``operation`` makes of the array, or of an OME-Zarr group's images, and return what it says."""
    if target.suffix.lower() != ".zarr" or target.is_file():
        raise ValueError(f"{target}: the output of a Zarr array must be named .zarr, and replaces only another")
    shown, source = source, source.resolve()
    with _as_user_errors():
        stored = open_zarr(source)
        pyramids = [] if hasattr(stored, "shape") else list(find_pyramids(source))
        if not hasattr(stored, "shape") and not pyramids:
            raise ValueError(
                f"this is a Zarr group but no OME-Zarr image; name one of its arrays ({', '.join(stored)})"
            )
        if target.resolve().is_relative_to(source) and pyramids:
            raise ValueError(f"{target}: lies inside the input; name an output outside it")
        with atomic_output(target) as draft, _computing_on(options.scheduler):
            if not pyramids:
                return _convert_array(shown, draft, axis_names(source), options, operation)
            copy_all_but(source, draft, [level for pyramid in pyramids for level in pyramid.levels])
            said = []
            for names, levels in pyramids:
                outputs = [draft / level.relative_to(source) for level in levels]
                said += _convert_array(shown / levels[0].relative_to(source), outputs[0], names, options, operation)
                for level, finer, output in zip(levels[1:], outputs, outputs[1:], strict=False):
                    pixels = _as_dask(made := open_zarr(finer), options.max_pixels)
                    _store(shrunk_to(pixels, open_zarr(level).shape, declared_no_data(made)), level, output, options)
            return said


def _convert_array(
    source: Path, target: Path, names: Sequence[object], options: Namespace, operation: _Operation
) -> list[str]:
    stored = open_zarr(source)
    picture = Picture.of_zarr(source, _as_dask(stored, options.max_pixels), names, declared_no_data(stored), options)
    result, said = operation(picture)
    _store(off_the_marker(picture, result), source, target, options)
    return picture.lines(said)


def _task_shape(stored: Any) -> tuple[int, ...]:
    """Whole shards, so that no two tasks write one file. Frames are not gathered."""
    unit = getattr(stored, "shards", None) or stored.chunks
    count = max(round((_VALUES_PER_TASK / math.prod(unit)) ** (1 / max(sum(side > 1 for side in unit), 1))), 1)
    return tuple(side * (count if side > 1 or max(unit) == 1 else 1) for side in unit)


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


def _store(result: Any, like: Path, target: Path, options: Namespace) -> None:
    dask_array, created = import_extra("dask.array", "dask"), create_like(like, result.dtype, target)
    bar = nullcontext() if options.scheduler else import_extra("tqdm.dask", "dask").TqdmCallback(**bar_options(like))
    with _gated(created, target) as output, bar:
        dask_array.store(dask_array.rechunk(result, _task_shape(created)), output, lock=False)


@contextmanager
def _as_user_errors() -> Iterator[None]:
    try:
        yield
    except USER_ERRORS:
        raise
    except Exception as error:  # codecs and clusters raise all kinds
        raise ValueError(f"damaged Zarr data, or a failed task ({one_line(error)})") from error


@contextmanager
def _computing_on(address: str | None) -> Iterator[None]:
    """A cluster, or local threads that have all ended when the block has."""
    if address is not None:
        with import_extra("distributed", "dask").Client(address, timeout=10):
            yield
    else:
        pool = ThreadPoolExecutor(resolve_workers(None), __name__)
        with pool, import_extra("dask", "dask").config.set(pool=pool):
            yield


@dataclass(frozen=True)
class _GatedArray:
    """Each write leaves a ticket in a folder while it lasts, and cannot start once that folder is closed."""

    array: Any
    tickets: Path

    @property
    def closed(self) -> Path:
        return self.tickets.with_suffix(".closed")

    def __setitem__(self, place: Any, values: Array) -> None:
        ticket = uuid.uuid4().hex
        try:
            (self.tickets / ticket).touch()
        except FileNotFoundError:  # if the gate was closed, the run has failed already and nobody hears this
            raise ValueError("a worker cannot see the output's folder; put it on a disk that all share") from None
        try:
            self.array[place] = values
        finally:
            for folder in self.tickets, self.closed:
                (folder / ticket).unlink(missing_ok=True)


@contextmanager
def _gated(array: Any, folder: Path) -> Iterator[_GatedArray]:
    """Dask reports a failure while other tasks still run, and they would write a removed draft anew."""
    gate = _GatedArray(array, folder / "writers")
    gate.tickets.mkdir()
    try:
        yield gate
    finally:
        gate.tickets.rename(gate.closed)
        deadline = time.monotonic() + _LONGEST_WRITE
        while any(gate.closed.iterdir()) and time.monotonic() < deadline:
            time.sleep(0.01)
    shutil.rmtree(gate.closed)
