"""Read and write JPEG through Pillow."""

import io
import struct
from typing import Any, BinaryIO

import numpy as np
from PIL import Image
from PIL.JpegImagePlugin import JpegImageFile

from .._core import Array
from ._exif import EXIF_PREFIX, apply_orientation, exif_resolution
from ._metadata import Metadata, check_pixel_count, kept_only_by, picture_axes, usable_resolution, with_losses
from ._quiet import no_user_warnings

_XMP_PREFIX = b"http://ns.adobe.com/xap/1.0/\0"
_MULTI_PICTURE = b"MPF\0"  # This segment holds offsets that point past the first picture.
# These segments describe the coding, or have a field in Metadata.
_NOT_CARRIED = (b"JFIF\0", b"JFXX\0", EXIF_PREFIX, b"ICC_PROFILE\0", b"Adobe\0", _XMP_PREFIX, _MULTI_PICTURE)
_APP0, _COMMENT = 0xE0, 0xFE  # markers
_LONGEST_SEGMENT = 65533  # The length has 16 bits, and includes its own two bytes.
_MOST_DPI = 65535  # JFIF stores it in 16 bits.
_QUALITY = 95


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata]:
    with no_user_warnings():
        picture = _JpegWithoutExif(file)  # Image.open would apply Pillow's global limit on pixels.
    check_pixel_count(picture.size, max_pixels)
    if picture.mode == "CMYK":
        raise ValueError("CMYK JPEG is not supported; convert it to RGB, or save it as TIFF")
    pixels, info = np.array(picture), picture.info
    segments = [(_COMMENT if name == "COM" else _APP0 + int(name[3:]), body) for name, body in picture.applist]
    carried = tuple(segment for segment in segments if not segment[1].startswith(_NOT_CARRIED))
    metadata = Metadata(
        axes=picture_axes(pixels),
        resolution=usable_resolution(info.get("dpi")) if info.get("jfif_unit") else exif_resolution(info.get("exif")),
        icc_profile=info.get("icc_profile"),
        exif=info.get("exif"),
        xmp=next((body.removeprefix(_XMP_PREFIX) for _, body in segments if body.startswith(_XMP_PREFIX)), None),
        extra={"jpeg": carried} | kept_only_by("jpeg", {"the JPEG's comments and other segments": carried}),
    )
    if any(body.startswith(_MULTI_PICTURE) for _, body in segments):
        metadata = with_losses(metadata, "the previews or gain map after the picture")
    return apply_orientation(pixels, metadata)


class _JpegWithoutExif(JpegImageFile):
    def getexif(self) -> Any:
        """Return no tags, because Pillow would parse them on opening and fail on one of the wrong type."""
        return Image.Exif()


def write(file: BinaryIO, pixels: Array, metadata: Metadata) -> list[str]:
    options: dict[str, Any] = {"icc_profile": metadata.icc_profile}
    if metadata.resolution and metadata.resolution_in_inches and max(metadata.resolution) < _MOST_DPI:
        options["dpi"] = metadata.resolution
    encoded = io.BytesIO()
    Image.fromarray(pixels).save(encoded, "JPEG", quality=_QUALITY, subsampling=0, **options)
    bodies = {}
    if metadata.exif:
        bodies["EXIF"] = EXIF_PREFIX + metadata.exif.removeprefix(EXIF_PREFIX)
    if metadata.xmp:
        bodies["XMP"] = _XMP_PREFIX + metadata.xmp
    lost = [name for name, body in bodies.items() if len(body) > _LONGEST_SEGMENT]
    segments = [(_APP0 + 1, body) for name, body in bodies.items() if name not in lost]
    segments += metadata.extra.get("jpeg", ())
    inserted = [struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body for marker, body in segments]
    data = encoded.getvalue()
    jfif_end = 4 + int.from_bytes(data[4:6])
    file.writelines([data[:jfif_end], *inserted, data[jfif_end:]])
    if metadata.resolution and "dpi" not in options:
        lost.append("the resolution")
    return lost
