"""Read and write PNG. libpng codes the pixels, because Pillow would narrow 16-bit colour to 8 bits."""

import struct
import zlib
from typing import BinaryIO

import imagecodecs
import numpy as np

from .._core import Array
from ._exif import EXIF_PREFIX, apply_orientation
from ._metadata import (
    METRES_PER_INCH,
    Metadata,
    check_pixel_count,
    kept_only_by,
    picture_axes,
    usable_resolution,
    with_losses,
)
from .formats import is_packed_png

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_HEADER_END = 33  # the offset just after the IHDR chunk
_CHUNK_OVERHEAD = 12  # four bytes each for the length, the name and the checksum
_GREY = 0  # the colour type
_COMPRESSION_LEVEL = 4
_COLOR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV")
_XMP_KEYWORD = b"XML:com.adobe.xmp\0"
_MOST_INFLATED_BYTES = 1 << 24  # for an ICC profile or XMP


def _split_chunks(data: bytes) -> list[tuple[bytes, memoryview]]:
    chunks: list[tuple[bytes, memoryview]] = []
    position = len(_SIGNATURE)
    while not chunks or chunks[-1][0] != b"IEND":
        length = int.from_bytes(data[position : position + 4])
        if position + _CHUNK_OVERHEAD + length > len(data):
            raise ValueError("the file is truncated")
        chunks.append((data[position + 4 : position + 8], memoryview(data)[position + 8 : position + 8 + length]))
        position += _CHUNK_OVERHEAD + length
    return chunks


def _inflated(data: bytes) -> bytes | None:
    """Decompress metadata. Return None if it is damaged, because the pixels are still good."""
    try:
        return zlib.decompressobj().decompress(data, _MOST_INFLATED_BYTES) or None
    except zlib.error:
        return None


def _xmp_text(chunk: bytes) -> bytes | None:
    """Return an iTXt chunk's text, which follows two bytes on compression, a language and a translated keyword."""
    body = chunk.removeprefix(_XMP_KEYWORD)
    is_compressed, text = body.startswith(b"\1"), body[2:].split(b"\0", 2)[-1]
    return _inflated(text) if is_compressed else text


def _pack_chunk(name: bytes, body: bytes) -> bytes:
    return struct.pack(">I4s", len(body), name) + body + struct.pack(">I", zlib.crc32(name + body))


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata]:
    data = file.read()
    width, height, depth, color_type = struct.unpack_from(">IIBB", data, 16)
    check_pixel_count((width, height), max_pixels)
    all_chunks = _split_chunks(data)
    chunks = dict(all_chunks)
    if b"acTL" in chunks:
        raise ValueError("animated PNG is not supported; save its frames as a TIFF stack")
    pixels, max_value = imagecodecs.png_decode(data), None
    if depth < 8 and color_type == _GREY and pixels.ndim == 2:  # libpng has stretched these to 8 bits.
        max_value = 2**depth - 1
        pixels //= 255 // max_value
    x, y, in_metres = struct.unpack(">IIB", bytes(chunks.get(b"pHYs", b"")).ljust(9, b"\0")[:9])
    profile = bytes(chunks.get(b"iCCP", b"")).partition(b"\0")[2][1:]
    # A last letter in lower case marks a chunk that stays true when the pixels change.
    safe_to_copy = [
        (name, bytes(body)) for name, body in all_chunks if name[3:].islower() and name not in (b"pHYs", b"eXIf")
    ]
    xmp = next((body for name, body in safe_to_copy if name == b"iTXt" and body.startswith(_XMP_KEYWORD)), None)
    carried = tuple((name, body) for name, body in safe_to_copy if body is not xmp)
    colours = {name: bytes(chunks[name]) for name in _COLOR_CHUNKS if name in chunks}
    contents = {"the PNG's gamma and colour space": colours.keys() - {b"sRGB"}, "the PNG's text": carried}
    metadata = Metadata(
        axes=picture_axes(pixels),
        has_alpha=pixels.ndim == 3 and pixels.shape[2] in (2, 4),
        max_value=max_value,
        resolution=usable_resolution((x * METRES_PER_INCH, y * METRES_PER_INCH) if in_metres else (x, y)),
        resolution_in_inches=bool(in_metres),
        icc_profile=_inflated(profile),
        exif=EXIF_PREFIX + chunks[b"eXIf"] if b"eXIf" in chunks else None,
        xmp=_xmp_text(xmp) if xmp else None,
        extra={"png": colours, "png_chunks": carried} | kept_only_by("png", contents),
    )
    if profile and not metadata.icc_profile:
        metadata = with_losses(metadata, "a damaged ICC profile")
    return apply_orientation(pixels, metadata)


def _encode_packed(pixels: Array, depth: int) -> bytes:
    """Encode grey of 1, 2 or 4 bits, which neither Pillow nor imagecodecs writes."""
    bits = np.unpackbits(pixels[..., None], axis=2)[..., -depth:]
    rows = np.packbits(bits.reshape(len(pixels), -1), axis=1)
    header = struct.pack(">IIB4x", pixels.shape[1], len(pixels), depth)
    body = zlib.compress(np.pad(rows, [(0, 0), (1, 0)]).tobytes())  # Each row starts with 0, for no filter.
    return _SIGNATURE + _pack_chunk(b"IHDR", header) + _pack_chunk(b"IDAT", body) + _pack_chunk(b"IEND", b"")


def write(file: BinaryIO, pixels: Array, metadata: Metadata) -> list[str]:
    if is_packed := is_packed_png(pixels, metadata.max_value):
        data = _encode_packed(pixels, (metadata.max_value or 1).bit_length())
    else:
        data = imagecodecs.png_encode(pixels, level=_COMPRESSION_LEVEL)
    chunks = dict(metadata.extra.get("png", {}))
    if metadata.icc_profile:
        chunks[b"iCCP"] = b"ICC profile\0\0" + zlib.compress(metadata.icc_profile)
    if metadata.exif:
        chunks[b"eXIf"] = metadata.exif.removeprefix(EXIF_PREFIX)
    if metadata.resolution:
        x, y = (value / METRES_PER_INCH if metadata.resolution_in_inches else value for value in metadata.resolution)
        scale = 1.0
        if min(x, y) < 1:
            # The chunk holds whole numbers. With no unit only their ratio counts; with one, they cannot be stored.
            scale = 0 if metadata.resolution_in_inches else 1000 / min(x, y)
        if 1 <= round(x * scale) < 2**31 and 1 <= round(y * scale) < 2**31:
            chunks[b"pHYs"] = struct.pack(">IIB", round(x * scale), round(y * scale), metadata.resolution_in_inches)
    if metadata.xmp:
        chunks[b"iTXt"] = _XMP_KEYWORD + bytes(4) + metadata.xmp
    inserted = [_pack_chunk(name, body) for name, body in (*chunks.items(), *metadata.extra.get("png_chunks", ()))]
    file.writelines([data[:_HEADER_END], *inserted, data[_HEADER_END:]])
    lost = []
    if metadata.resolution and b"pHYs" not in chunks:
        lost.append("the resolution")
    if metadata.max_value and not is_packed:
        lost.append("the white level")
    return lost
