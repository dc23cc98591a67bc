"""PNG. libpng codes the pixels, since Pillow would narrow 16-bit colour."""

import struct
import zlib
from typing import BinaryIO

import imagecodecs
import numpy as np

from .._core import Array
from ._exif import PREFIX, upright
from ._metadata import METRES_PER_INCH, Metadata, check_claim, flat_axes, only_in, usable_resolution, with_losses
from .formats import is_packed_png

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_HEADER_END = 33
_COLOR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV")
_XMP = b"XML:com.adobe.xmp\0"
_LARGEST_PROFILE = 1 << 24


def _chunks(data: bytes) -> list[tuple[bytes, memoryview]]:
    chunks: list[tuple[bytes, memoryview]] = []
    position = len(_SIGNATURE)
    while not chunks or chunks[-1][0] != b"IEND":
        length = int.from_bytes(data[position : position + 4])
        if position + 12 + length > len(data):
            raise ValueError("the file is truncated")
        chunks.append((data[position + 4 : position + 8], memoryview(data)[position + 8 : position + 8 + length]))
        position += 12 + length
    return chunks


def _inflated(data: bytes) -> bytes | None:
    """None if it is damaged, for the pixels are good regardless."""
    try:
        return zlib.decompressobj().decompress(data, _LARGEST_PROFILE) or None
    except zlib.error:
        return None


def _xmp(chunk: bytes) -> bytes | None:
    flag, text = chunk[len(_XMP) : len(_XMP) + 1], chunk[len(_XMP) + 2 :].split(b"\0", 2)[-1]
    return _inflated(text) if flag == b"\1" else text


def _chunk(name: bytes, body: bytes) -> bytes:
    return struct.pack(">I4s", len(body), name) + body + struct.pack(">I", zlib.crc32(name + body))


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata]:
    data = file.read()
    width, height, depth, color_type = struct.unpack_from(">IIBB", data, 16)
    check_claim((width, height), max_pixels)
    listed = _chunks(data)
    chunks = dict(listed)
    if b"acTL" in chunks:
        raise ValueError("animated PNG is not supported; save its frames as a TIFF stack")
    pixels, max_value = imagecodecs.png_decode(data), None
    if depth < 8 and color_type == 0 and pixels.ndim == 2:  # libpng stretched these to 8 bits
        max_value = 2**depth - 1
        pixels //= 255 // max_value
    x, y, in_metres = struct.unpack(">IIB", bytes(chunks.get(b"pHYs", b"")).ljust(9, b"\0")[:9])
    profile = bytes(chunks.get(b"iCCP", b"")).partition(b"\0")[2][1:]
    # A small last letter marks a chunk that stays true when the pixels change.
    copies = [(name, bytes(body)) for name, body in listed if name[3:].islower() and name not in (b"pHYs", b"eXIf")]
    xmp = next((body for name, body in copies if name == b"iTXt" and body.startswith(_XMP)), None)
    others, colours = (
        tuple(own for own in copies if own[1] is not xmp),
        {name: bytes(chunks[name]) for name in _COLOR_CHUNKS if name in chunks},
    )
    metadata = Metadata(
        axes=flat_axes(pixels),
        has_alpha=pixels.ndim == 3 and pixels.shape[2] in (2, 4),
        max_value=max_value,
        resolution=usable_resolution((x * METRES_PER_INCH, y * METRES_PER_INCH) if in_metres else (x, y)),
        resolution_in_inches=bool(in_metres),
        icc_profile=_inflated(profile),
        exif=PREFIX + chunks[b"eXIf"] if b"eXIf" in chunks else None,
        xmp=xmp and _xmp(xmp),
        extra={"png": colours, "png_chunks": others}
        | only_in(
            "png", colours.keys() - {b"sRGB"} and "the PNG's gamma and colour space", others and "the PNG's text"
        ),
    )
    return upright(pixels, with_losses(metadata, profile and not metadata.icc_profile and "a damaged ICC profile"))


def _encode_packed(pixels: Array, depth: int) -> bytes:
    """Grey of 1, 2 or 4 bits, which neither library writes."""
    rows = np.packbits(np.unpackbits(pixels[..., None], axis=2)[..., -depth:].reshape(len(pixels), -1), axis=1)
    header = struct.pack(">IIB4x", pixels.shape[1], len(pixels), depth)
    body = zlib.compress(np.pad(rows, [(0, 0), (1, 0)]).tobytes())
    return _SIGNATURE + _chunk(b"IHDR", header) + _chunk(b"IDAT", body) + _chunk(b"IEND", b"")


def write(file: BinaryIO, pixels: Array, metadata: Metadata) -> list[str]:
    if is_packed := is_packed_png(pixels, metadata.max_value):
        data = _encode_packed(pixels, (metadata.max_value or 1).bit_length())
    else:
        data = imagecodecs.png_encode(pixels, level=4)
    chunks = dict(metadata.extra.get("png", {}))
    if metadata.icc_profile:
        chunks[b"iCCP"] = b"ICC profile\0\0" + zlib.compress(metadata.icc_profile)
    if metadata.exif:
        chunks[b"eXIf"] = metadata.exif.removeprefix(PREFIX)
    if metadata.resolution:
        x, y = (value / METRES_PER_INCH if metadata.resolution_in_inches else value for value in metadata.resolution)
        scale = 1 if min(x, y) >= 1 else 1000 / min(x, y) * (not metadata.resolution_in_inches)
        if 1 <= round(x * scale) < 2**31 and 1 <= round(y * scale) < 2**31:
            chunks[b"pHYs"] = struct.pack(">IIB", round(x * scale), round(y * scale), metadata.resolution_in_inches)
    if metadata.xmp:
        chunks[b"iTXt"] = _XMP + bytes(4) + metadata.xmp
    listed = *chunks.items(), *metadata.extra.get("png_chunks", ())
    file.writelines([data[:_HEADER_END], *(_chunk(*item) for item in listed), data[_HEADER_END:]])
    return ["the resolution"] * bool(metadata.resolution and b"pHYs" not in chunks) + ["the white level"] * bool(
        metadata.max_value and not is_packed
    )
