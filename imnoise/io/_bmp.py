"""BMP, through Pillow."""

import io
import struct
from dataclasses import replace
from typing import BinaryIO

import numpy as np
from PIL import Image
from PIL.BmpImagePlugin import BmpImageFile

from .._core import Array
from ._metadata import METRES_PER_INCH, Metadata, check_claim, flat_axes, usable_resolution

_BIT_FIELDS = 3
_FILE_HEADER, _OLDEST_HEADER = 14, 12


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata]:
    header = file.read(70).ljust(70, b"\0")
    start, size, width, height, _, bits, compression, _, *per_metre = struct.unpack_from("<IIiiHHIIii", header, 10)
    if size >= 40 and (bits == 16 or (bits == 32 and compression == _BIT_FIELDS)):
        check_claim((width, height), max_pixels)
        masks = (
            struct.unpack_from("<4I", header, 54)[: 4 if size >= 56 else 3] if compression else (0x7C00, 0x3E0, 0x1F)
        )
        file.seek(start)
        pixels = _unpack_fields(file, width, height, bits, [mask for mask in masks if mask])
    else:
        file.seek(0)
        pixels = _through_pillow(
            bytearray(file.read()), size, bits if size > _OLDEST_HEADER else header[24], max_pixels
        )
    resolution = usable_resolution([value * METRES_PER_INCH for value in per_metre]) if size >= 40 else None
    metadata = Metadata(axes=flat_axes(pixels), has_alpha=pixels.shape[2:] == (4,), resolution=resolution)
    return pixels, replace(metadata, icc_profile=_profile(file)) if size >= 124 else metadata


def _profile(file: BinaryIO) -> bytes | None:
    file.seek(0)
    content = file.read()
    start, length = struct.unpack_from("<II", content, _FILE_HEADER + 112)
    return content[_FILE_HEADER + start :][:length] or None if content[70:74] == b"DEBM" else None


def _through_pillow(content: bytearray, size: int, bits: int, max_pixels: int) -> Array:
    """Pillow takes a grey palette to give the depth, and then misreads the rows. So it is shown a coloured one."""
    start, step, palette = _FILE_HEADER + size, 4 if size > _OLDEST_HEADER else 3, None
    if bits <= 8:
        count = (size > _OLDEST_HEADER and int.from_bytes(content[46:50], "little")) or 1 << bits
        table = bytes(content[start : start + step * min(count, 256)]).ljust(256 * step, b"\0")
        palette = np.frombuffer(table, np.uint8).reshape(256, step)[:, 2::-1]
        content[start : start + 2] = b"\0\1"
    picture = BmpImageFile(io.BytesIO(content))
    check_claim(picture.size, max_pixels)
    if palette is None:
        return np.array(picture)
    return (palette[:, 0] if (palette == palette[:, :1]).all() else palette)[np.array(picture)]


def _unpack_fields(file: BinaryIO, width: int, height: int, bits: int, masks: list[int]) -> Array:
    """Pillow knows only the common masks, and rounds 5-bit values down."""
    if width <= 0 or not height or len(masks) < 3 or max(mask.bit_count() for mask in masks) > 8:
        raise ValueError(f"a BMP of {width}x{height} with the bit fields {[hex(m) for m in masks]} is not supported")
    pitch = (width * bits + 31) // 32 * 4
    data = file.read(pitch * abs(height))
    if len(data) < pitch * abs(height):
        raise ValueError("the file is truncated")
    words = np.frombuffer(data, f"<u{bits // 8}").reshape(abs(height), -1)[:: -1 if height > 0 else 1, :width]
    return np.stack([np.rint((words & np.uint32(mask)) * (255 / mask)).astype(np.uint8) for mask in masks], axis=2)


def write(file: BinaryIO, pixels: Array, metadata: Metadata) -> list[str]:
    dpi = metadata.resolution if metadata.resolution and metadata.resolution_in_inches else (0, 0)
    Image.fromarray(pixels).save(file, "BMP", dpi=dpi)
    return ["the resolution"] * bool(metadata.resolution and not metadata.resolution_in_inches)
