"""NIfTI-1 and NIfTI-2, through NiBabel. The axes are in the file's own order, x first."""

import io
import math
from typing import BinaryIO

import numpy as np

from .._core import Array, import_extra
from ._metadata import Metadata, check_claim, only_in, read_at_most
from ._quiet import no_user_warnings
from ._scaling import Scaling

_AXES = "XYZTQQQ"
_NIFTI_2_SIZE = 540


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata]:
    nibabel, content = import_extra("nibabel", "nifti"), read_at_most(file, max_pixels)
    version = 2 if _NIFTI_2_SIZE in (int.from_bytes(content[:4], order) for order in ("little", "big")) else 1
    with no_user_warnings():
        header = getattr(nibabel, f"Nifti{version}Header").from_fileobj(io.BytesIO(content))
    shape, dtype, start = header.get_data_shape(), header.get_data_dtype(), header.get_data_offset()
    check_claim(shape, max_pixels)
    if dtype.kind not in "uif" or len(shape) < 2 or min(shape) < 1:
        raise ValueError(f"it holds {dtype} of shape {shape}, not an image of real numbers")
    start = start or header.single_vox_offset
    if start + math.prod(shape) * dtype.itemsize > len(content):
        raise ValueError("the file is truncated")
    slope, intercept = header.get_slope_inter()
    scaling = Scaling(dtype.name, slope or 1, intercept or 0)
    pixels = scaling.values_of(np.ndarray(shape, dtype, content, start, order="F"))
    extra = {"nifti": (version, content[:start]), "scaling": scaling} | only_in(
        "nifti", "the NIfTI header, with its geometry"
    )
    return pixels, Metadata(axes=_AXES[: pixels.ndim], extra=extra)


def write(file: BinaryIO, pixels: Array, metadata: Metadata) -> None:
    nibabel = import_extra("nibabel", "nifti")
    version, original = metadata.extra.get("nifti", (1, None))
    kind, scaling = getattr(nibabel, f"Nifti{version}Header"), metadata.extra.get("scaling") if original else None
    with no_user_warnings():
        header = kind.from_fileobj(io.BytesIO(original)) if original else kind()
    pixels = _x_first(pixels, metadata.axes or "")
    if (stored := scaling and scaling.stored_for(pixels)) is None:
        stored = pixels.astype(np.float32) if pixels.dtype == np.float16 else pixels
        header.set_slope_inter(1, 0)
    header.set_data_dtype(stored.dtype)
    if header.get_data_shape() != stored.shape:
        header.set_data_shape(stored.shape)
    written = io.BytesIO()
    header.write_to(written)
    data = stored.astype(header.get_data_dtype()).tobytes("F")
    file.writelines([written.getvalue().ljust(header.get_data_offset(), b"\0"), data])


def _x_first(pixels: Array, axes: str) -> Array:
    """A stack of no stated kind is a volume. Any other axis comes after z, which may then be of length 1."""
    depth = next((letter for letter in "ZQI" if letter in axes), None)
    space = [axes.rindex(letter) for letter in ("X", "Y", depth) if letter]
    others = sorted(set(range(pixels.ndim)) - set(space), key=lambda axis: (axes[axis] != "T", axis))
    ordered = pixels.transpose([*space, *others])
    return np.expand_dims(ordered, 2) if others and not depth else ordered
