"""JPEG, through Pillow."""

import io
import struct
from typing import Any, BinaryIO

import numpy as np
from PIL import Image
from PIL.JpegImagePlugin import JpegImageFile

from .._core import Array
from ._exif import PREFIX, exif_resolution, upright
from ._metadata import Metadata, check_claim, flat_axes, only_in, usable_resolution, with_losses
from ._quiet import no_user_warnings

_XMP = b"http://ns.adobe.com/xap/1.0/\0"
_MANY_PICTURES = b"MPF\0"  # whose offsets point past the first picture
# Segments that describe the coding, or that Metadata holds by name.
_NOT_CARRIED = (b"JFIF\0", b"JFXX\0", PREFIX, b"ICC_PROFILE\0", b"Adobe\0", _XMP, _MANY_PICTURES)
_APP0, _COMMENT, _LONGEST_SEGMENT = 0xE0, 0xFE, 65533


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata]:
    with no_user_warnings():
        picture = _Picture(file)  # not Image.open, whose limit on pixels is global
    check_claim(picture.size, max_pixels)
    if picture.mode == "CMYK":
        raise ValueError("CMYK JPEG is not supported; convert it to RGB, or save it as TIFF")
    pixels, info = np.array(picture), picture.info
    segments = [(_COMMENT if name == "COM" else _APP0 + int(name[3:]), body) for name, body in picture.applist]
    others = tuple(segment for segment in segments if not segment[1].startswith(_NOT_CARRIED))
    metadata = Metadata(
        axes=flat_axes(pixels),
        resolution=usable_resolution(info.get("dpi")) if info.get("jfif_unit") else exif_resolution(info.get("exif")),
        icc_profile=info.get("icc_profile"),
        exif=info.get("exif"),
        xmp=next((body.removeprefix(_XMP) for _, body in segments if body.startswith(_XMP)), None),
        extra={"jpeg": others} | only_in("jpeg", others and "the JPEG's comments and other segments"),
    )
    has_more = any(body.startswith(_MANY_PICTURES) for _, body in segments)
    return upright(pixels, with_losses(metadata, has_more and "the previews or gain map after the picture"))


class _Picture(JpegImageFile):
    def getexif(self) -> Any:
        """Pillow would parse EXIF on opening, and fail on a tag of the wrong type."""
        return Image.Exif()


def write(file: BinaryIO, pixels: Array, metadata: Metadata) -> list[str]:
    options: dict[str, Any] = {"icc_profile": metadata.icc_profile}
    if has_dpi := bool(metadata.resolution and metadata.resolution_in_inches and max(metadata.resolution) < 65535):
        options["dpi"] = metadata.resolution
    Image.fromarray(pixels).save(coded := io.BytesIO(), "JPEG", quality=95, subsampling=0, **options)
    named = {
        "EXIF": metadata.exif and PREFIX + metadata.exif.removeprefix(PREFIX),
        "XMP": metadata.xmp and _XMP + metadata.xmp,
    }
    lost = [name for name, body in named.items() if len(body or b"") > _LONGEST_SEGMENT]
    segments = [
        *((_APP0 + 1, body) for name, body in named.items() if body and name not in lost),
        *metadata.extra.get("jpeg", ()),
    ]
    data = coded.getvalue()
    end = 4 + int.from_bytes(data[4:6])  # of the JFIF segment
    file.writelines(
        [data[:end], *(struct.pack(">BBH", 255, mark, len(body) + 2) + body for mark, body in segments), data[end:]]
    )
    return lost + ["the resolution"] * bool(metadata.resolution and not has_dpi)
