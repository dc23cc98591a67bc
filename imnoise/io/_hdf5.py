"""Read and write HDF5 through h5py. Each data set is a series. Only one is replaced, and all else in the file stays."""

import contextlib
import io
import json
from typing import Any, BinaryIO

import numpy as np

from .._core import Array, axis_letters, declared_in, import_extra
from ._metadata import Metadata, check_pixel_count, kept_only_by, read_at_most
from ._series import Series

_NEW_NAME = "image"
_RANGES = "actual_range", "IMAGE_MINMAXRANGE"  # These attributes are no longer true once the pixels change.
_SCALES = "DIMENSION_LIST"  # This attribute holds references, which must be made anew.


def read(file: BinaryIO, max_pixels: int, series: int | str | None) -> tuple[Array, Metadata]:
    h5py, names = import_extra("h5py", "hdf5"), []

    def note(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.ndim > 1 and item.size and item.dtype.kind in "uif":
            names.append(name)

    with h5py.File(file, "r") as store:
        store.visititems(note)
        names.sort(key=lambda name: -store[name].size)  # Tables and thumbnails are smaller than the image.
        chosen = Series.choose(names, series.lstrip("/") if isinstance(series, str) else series)
        dataset = store[name := names[chosen.number]]
        if dataset.external or dataset.is_virtual:
            raise ValueError(f"the values of {name!r} lie in other files; copy them in with h5repack")
        check_pixel_count(dataset.shape, max_pixels)
        pixels, axes, markers = dataset[...], _stated_axes(dataset), declared_in(dataset.attrs)
    file.seek(0)
    extra: dict[str, Any] = {"hdf5": (read_at_most(file, max_pixels), name), "series": chosen}
    extra |= kept_only_by("hdf5", {"the HDF5 file's attributes and other data sets": True})
    if len(set(markers)) > 1:
        extra["valid"] = ~np.isin(pixels, markers)
    no_data = markers[0].item() if markers else None
    return pixels.astype(pixels.dtype.newbyteorder("="), copy=False), Metadata(axes=axes, no_data=no_data, extra=extra)


def _stated_axes(dataset: Any) -> str | None:
    """Take the axes from the labels of the dimensions, from their scales as in netCDF, or from ilastik's tags."""
    with contextlib.suppress(Exception):  # A flaw in the attributes leaves the pixels intact.
        names = [dim.label or (dim[0].name.rpartition("/")[2] if len(dim) else "") for dim in dataset.dims]
        if "axistags" in dataset.attrs:
            names = [axis["key"] for axis in json.loads(dataset.attrs["axistags"])["axes"]]
        return axis_letters(names) if len(names) == dataset.ndim else None
    return None


def write(file: BinaryIO, pixels: Array, metadata: Metadata) -> list[str]:
    content, name = metadata.extra.get("hdf5", (b"", _NEW_NAME))
    buffer, lost = io.BytesIO(content), []
    with import_extra("h5py", "hdf5").File(buffer, "r+" if content else "w") as store:
        if not content:
            dataset = store.create_dataset(name, data=pixels, compression="gzip")
            for dim, letter in zip(dataset.dims, metadata.axes or "", strict=True):
                dim.label = letter.lower()
            if metadata.no_data is not None:
                dataset.attrs["_FillValue"] = pixels.dtype.type(metadata.no_data)
        elif (store[name].shape, store[name].dtype.newbyteorder("=")) == (pixels.shape, pixels.dtype):
            store[name][...] = pixels
        else:
            lost = _replace(store, name, pixels)
        lost += [f"the attribute {key}" for key in _RANGES if store[name].attrs.pop(key, None) is not None]
    file.write(buffer.getbuffer())
    return lost


def _replace(store: Any, name: str, pixels: Array) -> list[str]:
    """Make a data set of another dtype or shape in the place of the old one, and return what it lacks."""
    old = store[name]
    attributes = {key: value for key, value in old.attrs.items() if key != _SCALES}
    scales, is_resized = (
        [(axis, scale) for axis, dim in enumerate(old.dims) for scale in dim.values()],
        old.shape != pixels.shape,
    )
    coding = (
        {}
        if is_resized
        else {key: getattr(old, key) for key in ("chunks", "compression", "compression_opts", "fillvalue")}
    )
    if old.chunks and not is_resized:
        coding["maxshape"] = old.maxshape
    for axis, scale in scales:
        old.dims[axis].detach_scale(scale)
    paths: list[str] = []  # A data set may have several names, as in NeXus.

    def note(path: str, link: Any) -> None:
        if type(link).__name__ == "HardLink" and store[path] == old:
            paths.append(path)

    store.visititems_links(note)
    dataset = store.create_dataset(None, data=pixels, **coding)
    for path in paths:
        del store[path]
        store[path] = dataset
    if is_resized:
        return ["the data set's attributes and scales, for the shape has changed"]
    if "_FillValue" in attributes:  # netCDF requires the data's own type.
        attributes["_FillValue"] = np.asarray(attributes["_FillValue"]).astype(pixels.dtype)
    dataset.attrs.update(attributes)
    for axis, scale in scales:
        dataset.dims[axis].attach_scale(scale)
    return []
