"""Read and write BMP, mostly through Pillow."""

import io
import struct
from typing import BinaryIO

import numpy as np
from PIL import Image
from PIL.BmpImagePlugin import BmpImageFile

from .._core import Array
from ._metadata import METRES_PER_INCH, Metadata, check_pixel_count, picture_axes, usable_resolution

_RUN_LENGTH_BITS = {1: 8, 2: 4}  # the depth that goes with each compression code for runs
_END_OF_ROW, _END_OF_PICTURE, _JUMP = range(3)  # what follows a run of no length; a higher code counts plain pixels
_BIT_FIELDS = 3  # the compression code which says that masks give each channel's bits
_DEFAULT_MASKS = 0x7C00, 0x3E0, 0x1F  # five bits each of red, green and blue
_FILE_HEADER = 14  # bytes before the bitmap header
# The size of the bitmap header tells its version.
_CORE_HEADER = 12
_INFO_HEADER = 40  # adds the compression and the resolution
_V3_HEADER = 56  # adds a mask for alpha
_V5_HEADER = 124  # adds an ICC profile


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata]:
    header = file.read(_FILE_HEADER + _V3_HEADER).ljust(_FILE_HEADER + _V3_HEADER, b"\0")
    start, header_size, width, height, bits, compression, *per_metre = struct.unpack_from("<IIii2xHI4xii", header, 10)
    if header_size >= _INFO_HEADER and (bits == 16 or (bits == 32 and compression == _BIT_FIELDS)):
        check_pixel_count((width, height), max_pixels)
        masks: tuple[int, ...] = _DEFAULT_MASKS
        if compression:
            masks = struct.unpack_from(
                "<4I" if header_size >= _V3_HEADER else "<3I", header, _FILE_HEADER + _INFO_HEADER
            )
        file.seek(start)
        pixels = _unpack_fields(file, width, height, bits, [mask for mask in masks if mask])
    else:
        if header_size <= _CORE_HEADER:  # Its width and height are shorter, so the depth comes earlier.
            bits = header[24]
        file.seek(0)
        pixels = _through_pillow(bytearray(file.read()), header_size, bits, max_pixels)
    resolution = [value * METRES_PER_INCH for value in per_metre]
    return pixels, Metadata(
        axes=picture_axes(pixels),
        has_alpha=pixels.shape[2:] == (4,),
        resolution=usable_resolution(resolution) if header_size >= _INFO_HEADER else None,
        icc_profile=_embedded_profile(file) if header_size >= _V5_HEADER else None,
    )


def _embedded_profile(file: BinaryIO) -> bytes | None:
    file.seek(0)
    content = file.read()
    start, length = struct.unpack_from("<II", content, _FILE_HEADER + 112)
    if content[70:74] != b"DEBM":  # The colour space "MBED", stored little-endian, marks an embedded profile.
        return None
    return content[_FILE_HEADER + start :][:length] or None


def _through_pillow(content: bytearray, header_size: int, bits: int, max_pixels: int) -> Array:
    """Decode with Pillow, but apply any palette here."""
    palette = None
    if bits <= 8:
        start = _FILE_HEADER + header_size
        if header_size > _CORE_HEADER:
            entry_size, count = 4, int.from_bytes(content[46:50], "little") or 1 << bits
        else:
            entry_size, count = 3, 1 << bits
        table = bytes(content[start : start + entry_size * min(count, 256)]).ljust(256 * entry_size, b"\0")
        palette = np.frombuffer(table, np.uint8).reshape(256, entry_size)[:, 2::-1]
        # Pillow infers the depth from a grey palette, and then misreads the rows. So give it a coloured one.
        content[start : start + 2] = b"\0\1"
    picture = BmpImageFile(io.BytesIO(content))
    check_pixel_count(picture.size, max_pixels)
    if palette is None:
        return np.array(picture)
    if (palette == palette[:, :1]).all():  # The picture is grey.
        palette = palette[:, 0]
    if _RUN_LENGTH_BITS.get(picture.info["compression"]) == bits:
        indices = _decode_runs(content[picture.tile[0][2] :], *picture.size, bits)
        return palette[indices[::-1] if int.from_bytes(content[22:26], "little", signed=True) > 0 else indices]
    return palette[np.array(picture)]


def _decode_runs(coded: bytearray, width: int, height: int, bits: int) -> Array:
    """Return the rows of palette indices as they are stored. Pillow before 13 misreads jumps and odd 4-bit runs."""
    indices, stream, y, x = np.zeros((height, width), np.uint8), io.BytesIO(coded), 0, 0

    def take(size: int) -> bytes:
        if len(taken := stream.read(size)) < size:
            raise ValueError("the BMP is truncated")
        return taken

    while y < height and (y, min(x, width)) != (height - 1, width):
        count, code = take(2)
        if count:
            packed = bytes([code]) * count
        elif code == _END_OF_PICTURE:
            break
        elif code in (_END_OF_ROW, _JUMP):
            right, down = take(2) if code == _JUMP else (-x, 1)
            y, x = y + down, x + right
            continue
        else:
            count, packed = code, take(2 * -(-code * bits // 16))
        values = np.frombuffer(packed, np.uint8)
        values = values if bits == 8 else np.stack([values >> 4, values & 15], axis=1).ravel()
        indices[y, x : x + count] = values[: min(count, max(width - x, 0))]
        x += count
    return indices


def _unpack_fields(file: BinaryIO, width: int, height: int, bits: int, masks: list[int]) -> Array:
    """Decode pixels that are stored as bit fields. Pillow knows only the common masks, and rounds 5-bit values down."""
    if width <= 0 or not height or len(masks) < 3 or max(mask.bit_count() for mask in masks) > 8:
        raise ValueError(f"a BMP of {width}x{height} with the bit fields {[hex(m) for m in masks]} is not supported")
    row_bytes = (width * bits + 31) // 32 * 4
    data = file.read(row_bytes * abs(height))
    if len(data) < row_bytes * abs(height):
        raise ValueError("the file is truncated")
    words = np.frombuffer(data, f"<u{bits // 8}").reshape(abs(height), -1)[:, :width]
    if height > 0:  # The rows are stored from the bottom up.
        words = words[::-1]
    return np.stack([np.rint((words & np.uint32(mask)) * (255 / mask)).astype(np.uint8) for mask in masks], axis=2)


def write(file: BinaryIO, pixels: Array, metadata: Metadata) -> list[str]:
    dpi = metadata.resolution if metadata.resolution and metadata.resolution_in_inches else (0, 0)
    Image.fromarray(pixels).save(file, "BMP", dpi=dpi)
    return ["the resolution"] if metadata.resolution and not metadata.resolution_in_inches else []
