"""From one Zarr array to another, chunk by chunk."""

import math
import shutil
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._core import Array, import_extra, replacing, resolve_workers
from . import USER_ERRORS, one_line

_VALUES_PER_TASK = 1 << 20  # tiny chunks would be mostly margin, so a task takes several
_LONGEST_WRITE = 60  # seconds; a worker that died never says that it is done


def convert_zarr(source: Path, target: Path, scheduler: str | None, operation: Callable[[Any], tuple[Any, str]]) -> str:
    """Store what ``operation`` makes of the Dask array, and return what it says of that."""
    if target.suffix.lower() != ".zarr" or target.is_file():
        raise ValueError(f"{target}: the output of a Zarr array must be named .zarr, and replaces only another")
    zarr, dask_array = import_extra("zarr", "dask"), import_extra("dask.array", "dask")
    with _as_user_errors():
        stored = zarr.open(str(source.resolve()), mode="r")
        if not hasattr(stored, "shape"):
            raise ValueError(f"this is a Zarr group; name one of its arrays ({', '.join(stored)})")
        count = max(round((_VALUES_PER_TASK / math.prod(stored.chunks)) ** (1 / stored.ndim)), 1)
        chunks = tuple(count * side for side in stored.chunks)
        with replacing(target) as draft, _computing_on(scheduler):
            result, said = operation(dask_array.from_array(stored, chunks))
            with _gated(_create_like(stored, draft), draft) as output:
                dask_array.store(dask_array.rechunk(result, chunks), output, lock=False)
    return said


def _create_like(stored: Any, path: Path) -> Any:
    version = {"zarr_format": stored.metadata.zarr_format} if hasattr(stored, "metadata") else {}
    if names := getattr(getattr(stored, "metadata", None), "dimension_names", None):
        version["dimension_names"] = names
    output = import_extra("zarr", "dask").open_array(
        str(path), mode="w", shape=stored.shape, chunks=stored.chunks, dtype=stored.dtype, **version
    )
    output.attrs.update(dict(stored.attrs))
    return output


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
        except FileNotFoundError:
            return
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
