"""Read and write MRC through mrcfile. The header and its extension stay, with new statistics."""

import io
import math
import struct
import tempfile
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._core import Array, import_extra
from ._metadata import Metadata, check_pixel_count, history_line, kept_only_by, read_at_most
from ._quiet import no_user_warnings

_HEADER_BYTES, _LABEL_BYTES, _MOST_LABELS = 1024, 80, 10
_IMOD_STAMP, _IMOD_STAMP_OFFSET = 1146047817, 152
_SAMPLING = "mx", "my", "mz"  # The cell's sides over these are the voxel's.
_ANGSTROMS_PER_MICROMETRE = 1e4


def _opened(content: bytes, header_only: bool = False) -> Any:
    interpreter = import_extra("mrcfile.mrcinterpreter", "mrc").MrcInterpreter
    with no_user_warnings(RuntimeWarning):  # Microscopes often break the standard in small ways.
        return interpreter(io.BytesIO(content), permissive=True, header_only=header_only)


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata]:
    start = file.read(_HEADER_BYTES)
    # In the wrong byte order, the three sides are far longer.
    check_pixel_count(min((struct.unpack_from(f"{order}3I", start) for order in "<>"), key=math.prod), max_pixels)
    content = start + read_at_most(file, max_pixels)
    mrc = _opened(content)
    header, pixels = mrc.header, mrc.data
    if pixels is None:
        raise ValueError(f"the file is truncated, or its mode {header.mode} is not supported")
    if pixels.dtype.kind not in "uif" or not pixels.size:
        raise ValueError(f"it holds {pixels.dtype} of shape {pixels.shape}, not an image of real numbers")
    if pixels.dtype == np.int8 and _has_unsigned_bytes(header):
        pixels = pixels.view(np.uint8)
    # Space group 0 is a stack of pictures, such as particles or a tilt series, which are no slices of one volume.
    axes = ("RYX" if header.ispg == 0 else "RZYX")[-pixels.ndim :]
    cell = zip("XYZ", header.cella.item(), _SAMPLING, strict=True)
    sizes = {axis: side / int(header[count]) / _ANGSTROMS_PER_MICROMETRE for axis, side, count in cell if header[count]}
    extra = {"mrc": content[: _HEADER_BYTES + int(header.nsymbt)], "voxel": sizes}
    extra |= kept_only_by("mrc", {"the MRC header, with its voxel size": True})
    return pixels.astype(pixels.dtype.newbyteorder("=")), Metadata(axes=axes, extra=extra)


def _has_unsigned_bytes(header: Any) -> bool:
    """Say whether IMOD has stamped the header, and has not set its flag for signed bytes."""
    stamp, flags = np.frombuffer(header.tobytes(), header.mode.dtype, 2, _IMOD_STAMP_OFFSET)
    return stamp == _IMOD_STAMP and not flags & 1


def write(file: BinaryIO, pixels: Array, metadata: Metadata) -> list[str]:
    axes, old = metadata.axes or "", metadata.extra.get("mrc")
    if axes.endswith("S") or pixels.ndim > 4:
        raise ValueError(f"MRC holds no colours and at most four axes, not {axes}; use .tif")
    mrc = _opened(old or _blank_header(), header_only=True)
    before = mrc.header.copy()
    if pixels.ndim == 3 and not old:
        mrc.header.ispg = int(axes[0] == "Z")
    with no_user_warnings(RuntimeWarning):  # It warns of NaN.
        mrc.set_data(pixels.astype(pixels.dtype.newbyteorder(mrc.header.mode.dtype.byteorder)))
    is_resized = any(before[name] != mrc.header[name] for name in ("nx", "ny", "nz"))
    if old and not is_resized:
        for name in *_SAMPLING, "ispg":
            mrc.header[name] = before[name]
    if 0 <= (count := int(mrc.header.nlabl)) < _MOST_LABELS:
        mrc.header.label[count], mrc.header.nlabl = history_line(metadata)[:_LABEL_BYTES], count + 1
    stored = mrc.data
    if pixels.dtype == np.uint8 and _has_unsigned_bytes(before):  # mrcfile has widened them to 16 bits.
        stored, mrc.header.mode = pixels, 0
    file.writelines([mrc.header.tobytes(), (old or b"")[_HEADER_BYTES:], stored.tobytes()])
    lost = ["a true voxel size, for the shape has changed"] if old and is_resized else []
    if pixels.ndim == 4 and axes[1] != "Z":
        lost.append(f"that its axis {axes[1]} is no depth")
    return lost


def _blank_header() -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "blank.mrc")
        with import_extra("mrcfile", "mrc").new(path) as mrc:
            mrc.header.label[0], mrc.header.nlabl = "", 0
        return path.read_bytes()[:_HEADER_BYTES]
