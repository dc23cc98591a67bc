"""Read and write NIfTI-1 and NIfTI-2 through NiBabel. The axes are in the file's order, with x first."""

import io
import math
from typing import BinaryIO

import numpy as np

from .._core import Array, import_extra
from ._metadata import NIFTI_AXES, Metadata, check_pixel_count, kept_only_by, read_at_most
from ._quiet import no_user_warnings
from ._scaling import Scaling

_NIFTI_2_HEADER_SIZE = 540  # A header starts with its size, in either byte order.
_LONGEST_NIFTI_1_SIDE = (1 << 15) - 1


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata]:
    nibabel, content = import_extra("nibabel", "nifti"), file.read(_NIFTI_2_HEADER_SIZE)
    version = 2 if _NIFTI_2_HEADER_SIZE in (int.from_bytes(content[:4], order) for order in ("little", "big")) else 1
    header_class = getattr(nibabel, f"Nifti{version}Header")
    with no_user_warnings():  # The header's extensions come later, and may be of any length.
        check_pixel_count(header_class(content[: header_class.sizeof_hdr], check=False).get_data_shape(), max_pixels)
    content += read_at_most(file, max_pixels)
    with no_user_warnings():
        header = header_class.from_fileobj(io.BytesIO(content))
    shape, dtype, start = header.get_data_shape(), header.get_data_dtype(), header.get_data_offset()
    if dtype.kind not in "uifV" or len(shape) < 2 or min(shape) < 1:
        raise ValueError(f"it holds {dtype} of shape {shape}, not an image of real numbers")
    start = start or header.single_vox_offset
    if start + math.prod(shape) * dtype.itemsize > len(content):
        raise ValueError("the file is truncated")
    stored = np.ndarray(shape, dtype, content, start, order="F")
    slope, intercept = header.get_slope_inter()
    colours = dtype.names or ()
    scaling = Scaling("uint8") if colours else Scaling(dtype.name, slope or 1, intercept or 0)
    pixels = scaling.values_of(np.stack([stored[name] for name in colours], axis=-1) if colours else stored)
    extra = {"nifti": (version, content[:start]), "scaling": scaling}
    extra |= kept_only_by("nifti", {"the NIfTI header, with its geometry": True})
    axes = NIFTI_AXES[: len(shape)]
    if colours:
        axes += "S"
    return pixels, Metadata(axes=axes, has_alpha=len(colours) == 4, extra=extra)


def write(file: BinaryIO, pixels: Array, metadata: Metadata) -> list[str]:
    nibabel = import_extra("nibabel", "nifti")
    version, old_header = metadata.extra.get("nifti", (1 if max(pixels.shape) <= _LONGEST_NIFTI_1_SIDE else 2, None))
    header_class = getattr(nibabel, f"Nifti{version}Header")
    scaling = metadata.extra.get("scaling") if old_header else None
    with no_user_warnings():
        header = header_class.from_fileobj(io.BytesIO(old_header)) if old_header else header_class()
    axes = metadata.axes or ""
    if axes.endswith("S") and pixels.dtype == np.uint8 and pixels.shape[-1] == (4 if metadata.has_alpha else 3):
        pixels, axes = pixels.view([(name, "u1") for name in "RGBA"[: pixels.shape[-1]]])[..., 0], axes[:-1]
    pixels = _x_first(pixels, axes)
    stored = scaling.stored_for(pixels) if scaling else None
    if stored is None:
        stored = pixels.astype(np.float32) if pixels.dtype == np.float16 else pixels
        header.set_slope_inter(1, 0)
    header.set_data_dtype(stored.dtype)
    is_resized = bool(old_header) and (*header.get_data_shape(), 1)[:3] != (*stored.shape, 1)[:3]
    if header.get_data_shape() != stored.shape:
        header.set_data_shape(stored.shape)
    header_buffer = io.BytesIO()
    header.write_to(header_buffer)
    data = stored.astype(header.get_data_dtype()).tobytes("F")
    file.writelines([header_buffer.getvalue().ljust(header.get_data_offset(), b"\0"), data])
    return ["a true geometry, for the shape has changed"] if is_resized else []


def _x_first(pixels: Array, axes: str) -> Array:
    """Order the axes as x, y, z, time and channels. A stack of no stated kind is taken for a volume."""
    depth = next((letter for letter in "ZQI" if letter in axes), None)
    space = [axes.rindex(letter) for letter in ("X", "Y", depth) if letter]
    others = sorted(set(range(pixels.ndim)) - set(space), key=lambda axis: (axes[axis] != "T", axis))
    ordered = pixels.transpose([*space, *others])
    if others and not depth:
        ordered = np.expand_dims(ordered, 2)
    if others and "T" not in axes:
        ordered = np.expand_dims(ordered, 3)
    return ordered
