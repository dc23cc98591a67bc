"""PNG. libpng codes the pixels, since Pillow would narrow 16-bit colour."""

import struct
import zlib
from typing import BinaryIO

import imagecodecs
import numpy as np

from .._core import Array
from ._metadata import METRES_PER_INCH, Metadata, check_claim, flat_axes, upright, usable_resolution

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_HEADER_END = 33
_COLOR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP")
_LARGEST_PROFILE = 1 << 24


def _chunks(data: bytes) -> dict[bytes, memoryview]:
    chunks: dict[bytes, memoryview] = {}
    position = len(_SIGNATURE)
    while b"IEND" not in chunks:
        length = int.from_bytes(data[position : position + 4])
        if position + 12 + length > len(data):
            raise ValueError("the file is truncated")
        chunks[data[position + 4 : position + 8]] = memoryview(data)[position + 8 : position + 8 + length]
        position += 12 + length
    return chunks


def _chunk(name: bytes, body: bytes) -> bytes:
    return struct.pack(">I4s", len(body), name) + body + struct.pack(">I", zlib.crc32(name + body))


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata]:
    data = file.read()
    width, height, depth, color_type = struct.unpack_from(">IIBB", data, 16)
    check_claim(width * height, max_pixels)
    chunks = _chunks(data)
    if b"acTL" in chunks:
        raise ValueError("animated PNG is not supported; save its frames as a TIFF stack")
    pixels, max_value = imagecodecs.png_decode(data), None
    if depth < 8 and color_type == 0 and pixels.ndim == 2:  # libpng stretched these to 8 bits
        max_value = 2**depth - 1
        pixels //= 255 // max_value
    x, y, in_metres = struct.unpack(">IIB", chunks.get(b"pHYs", bytes(9)))
    profile = bytes(chunks.get(b"iCCP", b"")).partition(b"\0")[2][1:]
    metadata = Metadata(
        axes=flat_axes(pixels),
        has_alpha=pixels.ndim == 3 and pixels.shape[2] in (2, 4),
        max_value=max_value,
        resolution=usable_resolution((x * METRES_PER_INCH, y * METRES_PER_INCH) if in_metres else (x, y)),
        resolution_in_inches=bool(in_metres),
        icc_profile=zlib.decompressobj().decompress(profile, _LARGEST_PROFILE) or None,
        exif=b"Exif\0\0" + chunks[b"eXIf"] if b"eXIf" in chunks else None,
        extra={"png": {name: bytes(chunks[name]) for name in _COLOR_CHUNKS if name in chunks}},
    )
    return upright(pixels, metadata)


def _encode_packed(pixels: Array, depth: int) -> bytes:
    """Grey of 1, 2 or 4 bits, which neither library writes."""
    rows = np.packbits(np.unpackbits(pixels[..., None], axis=2)[..., -depth:].reshape(len(pixels), -1), axis=1)
    header = struct.pack(">IIB4x", pixels.shape[1], len(pixels), depth)
    body = zlib.compress(np.pad(rows, [(0, 0), (1, 0)]).tobytes())
    return _SIGNATURE + _chunk(b"IHDR", header) + _chunk(b"IDAT", body) + _chunk(b"IEND", b"")


def write(file: BinaryIO, pixels: Array, metadata: Metadata) -> None:
    if pixels.ndim == 2 and pixels.dtype == np.uint8 and metadata.max_value in (1, 3, 15):
        data = _encode_packed(pixels, metadata.max_value.bit_length())
    else:
        data = imagecodecs.png_encode(pixels, level=4)
    chunks = dict(metadata.extra.get("png", {}))
    if metadata.icc_profile:
        chunks[b"iCCP"] = b"ICC profile\0\0" + zlib.compress(metadata.icc_profile)
    if metadata.exif:
        chunks[b"eXIf"] = metadata.exif.removeprefix(b"Exif\0\0")
    if metadata.resolution:
        x, y = (value / METRES_PER_INCH if metadata.resolution_in_inches else value for value in metadata.resolution)
        scale = 1 if min(x, y) >= 1 else 1000 / min(x, y) * (not metadata.resolution_in_inches)
        if 1 <= round(x * scale) < 2**31 and 1 <= round(y * scale) < 2**31:
            chunks[b"pHYs"] = struct.pack(">IIB", round(x * scale), round(y * scale), metadata.resolution_in_inches)
    file.writelines([data[:_HEADER_END], *(_chunk(*item) for item in chunks.items()), data[_HEADER_END:]])
