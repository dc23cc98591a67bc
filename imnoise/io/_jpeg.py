"""JPEG, through Pillow."""

from typing import Any, BinaryIO

import numpy as np
from PIL import Image
from PIL.JpegImagePlugin import JpegImageFile

from .._core import Array
from ._metadata import Metadata, check_claim, flat_axes, upright, usable_resolution
from ._quiet import no_user_warnings


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata]:
    with no_user_warnings():
        picture = JpegImageFile(file)  # not Image.open, whose limit on pixels is global
    check_claim(picture.width * picture.height, max_pixels)
    if picture.mode == "CMYK":
        raise ValueError("CMYK JPEG is not supported; convert it to RGB, or save it as TIFF")
    pixels, info = np.array(picture), picture.info
    stated = info.get("jfif_unit") or info.get("dpi") != (72, 72)  # Pillow makes up 72
    metadata = Metadata(
        axes=flat_axes(pixels),
        resolution=usable_resolution(info.get("dpi")) if stated else None,
        icc_profile=info.get("icc_profile"),
        exif=info.get("exif"),
    )
    return upright(pixels, metadata)


def write(file: BinaryIO, pixels: Array, metadata: Metadata) -> None:
    options: dict[str, Any] = {"icc_profile": metadata.icc_profile, "exif": metadata.exif or b""}
    if metadata.resolution and metadata.resolution_in_inches and max(metadata.resolution) < 65535:
        options["dpi"] = metadata.resolution
    Image.fromarray(pixels).save(file, "JPEG", quality=95, subsampling=0, **options)
