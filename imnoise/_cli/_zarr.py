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

import numpy as np

from .._core import Array, import_extra, replacing, resolve_workers
from . import USER_ERRORS, one_line
from ._batch import bar_options
from ._picture import Picture

_VALUES_PER_TASK = 1 << 20  # tiny chunks would be mostly margin, so a task takes several
_LONGEST_WRITE = 60  # seconds; a worker that died never says that it is done


def convert_zarr(
    source: Path, target: Path, options: Namespace, operation: Callable[[Picture], tuple[Any, Any]]
) -> list[str]:
    """Store what ``operation`` makes of the array, and return what it says of that."""
    if target.suffix.lower() != ".zarr" or target.is_file():
        raise ValueError(f"{target}: the output of a Zarr array must be named .zarr, and replaces only another")
    zarr, dask_array = import_extra("zarr", "dask"), import_extra("dask.array", "dask")
    with _as_user_errors():
        stored = zarr.open(str(source.resolve()), mode="r")
        if not hasattr(stored, "shape"):
            raise ValueError(f"this is a Zarr group; name one of its arrays ({', '.join(stored)})")
        count = max(round((_VALUES_PER_TASK / math.prod(stored.chunks)) ** (1 / stored.ndim)), 1)
        chunks = tuple(count * side for side in stored.chunks)
        picture = Picture.of_zarr(source, dask_array.from_array(stored, chunks), _axis_names(stored), options)
        with replacing(target) as draft, _computing_on(options.scheduler):
            result, said = operation(picture)
            bar = (
                nullcontext()
                if options.scheduler
                else import_extra("tqdm.dask", "dask").TqdmCallback(**bar_options(source))
            )
            with _gated(_create_like(stored, result.dtype, draft), draft) as output, bar:
                dask_array.store(dask_array.rechunk(result, chunks), output, lock=False)
    return picture.lines(said)


def _dimension_names(stored: Any) -> Sequence[object]:
    return getattr(getattr(stored, "metadata", None), "dimension_names", None) or ()


def _axis_names(stored: Any) -> Sequence[object]:
    """Format 2 has no place for them, so xarray keeps them in an attribute."""
    return _dimension_names(stored) or stored.attrs.get("_ARRAY_DIMENSIONS", ())


def _create_like(stored: Any, dtype: np.dtype, path: Path) -> Any:
    version = {"zarr_format": stored.metadata.zarr_format} if hasattr(stored, "metadata") else {}
    if dtype == stored.dtype or stored.fill_value is None or np.can_cast(stored.dtype, dtype):
        version["fill_value"] = stored.fill_value
    if names := _dimension_names(stored):
        version["dimension_names"] = names
    output = import_extra("zarr", "dask").open_array(
        str(path), mode="w", shape=stored.shape, chunks=stored.chunks, dtype=dtype, **version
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
