"""NIfTI-1 and NIfTI-2, through NiBabel. The axes are in the file's own order, x first."""

import io
import math
from typing import BinaryIO

import numpy as np

from .._core import Array, import_extra
from ._metadata import NIFTI_AXES, Metadata, check_claim, only_in, read_at_most
from ._quiet import no_user_warnings
from ._scaling import Scaling

_NIFTI_2_SIZE = 540


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata]:
    nibabel, content = import_extra("nibabel", "nifti"), read_at_most(file, max_pixels)
    version = 2 if _NIFTI_2_SIZE in (int.from_bytes(content[:4], order) for order in ("little", "big")) else 1
    with no_user_warnings():
        header = getattr(nibabel, f"Nifti{version}Header").from_fileobj(io.BytesIO(content))
    shape, dtype, start = header.get_data_shape(), header.get_data_dtype(), header.get_data_offset()
    check_claim(shape, max_pixels)
    if dtype.kind not in "uifV" or len(shape) < 2 or min(shape) < 1:
        raise ValueError(f"it holds {dtype} of shape {shape}, not an image of real numbers")
    start = start or header.single_vox_offset
    if start + math.prod(shape) * dtype.itemsize > len(content):
        raise ValueError("the file is truncated")
    stored, (slope, intercept) = np.ndarray(shape, dtype, content, start, order="F"), header.get_slope_inter()
    colours = dtype.names or ()
    scaling = Scaling("uint8") if colours else Scaling(dtype.name, slope or 1, intercept or 0)
    pixels = scaling.values_of(np.stack([stored[name] for name in colours], axis=-1) if colours else stored)
    extra = {"nifti": (version, content[:start]), "scaling": scaling} | only_in(
        "nifti", "the NIfTI header, with its geometry"
    )
    return pixels, Metadata(
        axes=NIFTI_AXES[: len(shape)] + "S" * bool(colours), has_alpha=len(colours) == 4, extra=extra
    )


def write(file: BinaryIO, pixels: Array, metadata: Metadata) -> list[str]:
    nibabel = import_extra("nibabel", "nifti")
    version, original = metadata.extra.get("nifti", (1 if max(pixels.shape) < 1 << 15 else 2, None))
    kind, scaling = getattr(nibabel, f"Nifti{version}Header"), metadata.extra.get("scaling") if original else None
    with no_user_warnings():
        header = kind.from_fileobj(io.BytesIO(original)) if original else kind()
    axes = metadata.axes or ""
    if axes.endswith("S") and pixels.dtype == np.uint8 and pixels.shape[-1] == 3 + metadata.has_alpha:
        pixels, axes = pixels.view([(name, "u1") for name in "RGBA"[: pixels.shape[-1]]])[..., 0], axes[:-1]
    pixels = _x_first(pixels, axes)
    if (stored := scaling and scaling.stored_for(pixels)) is None:
        stored = pixels.astype(np.float32) if pixels.dtype == np.float16 else pixels
        header.set_slope_inter(1, 0)
    header.set_data_dtype(stored.dtype)
    is_resized = original and (*header.get_data_shape(), 1)[:3] != (*stored.shape, 1)[:3]
    if header.get_data_shape() != stored.shape:
        header.set_data_shape(stored.shape)
    written = io.BytesIO()
    header.write_to(written)
    data = stored.astype(header.get_data_dtype()).tobytes("F")
    file.writelines([written.getvalue().ljust(header.get_data_offset(), b"\0"), data])
    return ["a true geometry, for the shape has changed"] if is_resized else []


def _x_first(pixels: Array, axes: str) -> Array:
    """A stack of no stated kind is a volume. Time is the fourth axis, and channels come after it."""
    depth = next((letter for letter in "ZQI" if letter in axes), None)
    space = [axes.rindex(letter) for letter in ("X", "Y", depth) if letter]
    others = sorted(set(range(pixels.ndim)) - set(space), key=lambda axis: (axes[axis] != "T", axis))
    ordered = pixels.transpose([*space, *others])
    lacking = [2] * (not depth) + [3] * ("T" not in axes)
    return np.expand_dims(ordered, lacking) if others else ordered
