"""BMP, through Pillow."""

import struct
from typing import BinaryIO

import numpy as np
from PIL import Image
from PIL.BmpImagePlugin import BmpImageFile

from .._core import Array
from ._metadata import METRES_PER_INCH, Metadata, check_claim, flat_axes, usable_resolution

_BIT_FIELDS = 3


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata]:
    header = file.read(70).ljust(70, b"\0")
    start, size, width, height, _, bits, compression, _, *per_metre = struct.unpack_from("<IIiiHHIIii", header, 10)
    if size >= 40 and (bits == 16 or (bits == 32 and compression == _BIT_FIELDS)):
        check_claim(abs(width * height), max_pixels)
        masks = (
            struct.unpack_from("<4I", header, 54)[: 4 if size >= 56 else 3] if compression else (0x7C00, 0x3E0, 0x1F)
        )
        file.seek(start)
        pixels = _unpack_fields(file, width, height, bits, [mask for mask in masks if mask])
    else:
        file.seek(0)
        picture = BmpImageFile(file)
        check_claim(picture.width * picture.height, max_pixels)
        pixels = np.array(picture.convert({"1": "L", "P": "RGB"}.get(picture.mode, picture.mode)))
    resolution = usable_resolution([value * METRES_PER_INCH for value in per_metre]) if size >= 40 else None
    return pixels, Metadata(axes=flat_axes(pixels), has_alpha=pixels.shape[2:] == (4,), resolution=resolution)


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


def write(file: BinaryIO, pixels: Array, metadata: Metadata) -> None:
    dpi = metadata.resolution if metadata.resolution and metadata.resolution_in_inches else (0, 0)
    Image.fromarray(pixels).save(file, "BMP", dpi=dpi)
