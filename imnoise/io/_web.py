"""Read and write WebP and AVIF through Pillow."""

import io
import re
from dataclasses import replace
from importlib import import_module
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
from PIL import Image, features

from .._core import Array
from ._exif import EXIF_PREFIX, apply_orientation, without_orientation
from ._metadata import Metadata, check_pixel_count, is_beyond_srgb, picture_axes, with_losses
from ._quiet import no_user_warnings

_QUALITY = 95
_COLOUR_SPACE = re.compile(rb"colrnclx(....)", re.DOTALL)
_HIGH_BIT_DEPTH = re.compile(rb"av1C\x81.[\x40-\x7f\xc0-\xff]", re.DOTALL)  # AV1's flag for more than 8 bits
_TWELVE_BITS = 0x20  # This flag in the same byte tells 12 bits from 10.


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata]:
    content = file.read()
    is_webp = content.startswith(b"RIFF")
    # The decoder allocates an extended WebP's canvas on opening. In any other WebP, a side has only 14 bits.
    if is_webp and content[12:16] == b"VP8X":
        check_pixel_count([int.from_bytes(content[start : start + 3], "little") + 1 for start in (24, 27)], max_pixels)
    with no_user_warnings():  # Image.open would apply Pillow's global limit on pixels.
        picture = _pillow_class("WebP" if is_webp else "Avif")(io.BytesIO(content))
    check_pixel_count(picture.size, max_pixels)
    if picture.n_frames > 1:
        raise ValueError("an animation is not supported; save its frames as a TIFF stack")
    high_depth = None if is_webp else _HIGH_BIT_DEPTH.search(content, 0, content.find(b"mdat"))
    if high_depth:  # Pillow would narrow it to 8 bits.
        white = 4095 if high_depth[0][-1] & _TWELVE_BITS else 1023
        pixels = np.rint(imagecodecs.avif_decode(content) * (65535 / white)).astype(np.uint16)
    else:
        pixels = np.array(picture)
    exif, xmp = picture.info.get("exif"), picture.info.get("xmp")
    metadata = Metadata(
        axes=picture_axes(pixels),
        has_alpha=pixels.shape[2:] in ((2,), (4,)),
        icc_profile=picture.info.get("icc_profile") or None,
        exif=EXIF_PREFIX + exif.removeprefix(EXIF_PREFIX) if exif else None,
        xmp=xmp or None,
    )
    profile = None if is_webp or metadata.icc_profile else _COLOUR_SPACE.search(content, 0, content.find(b"mdat"))
    if profile and is_beyond_srgb(primaries=profile[1][1], transfer=profile[1][3]):
        metadata = with_losses(metadata, "the colour space")
    return apply_orientation(pixels, metadata)


def _pillow_class(name: str) -> Any:
    if name.lower() not in features.modules or not features.check_module(name.lower()):
        raise ImportError(f"this Pillow was built without {name.upper()}; run: pip install --upgrade 'Pillow>=11.3'")
    return getattr(import_module(f"PIL.{name}ImagePlugin"), f"{name}ImageFile")


def _save(name: str, file: BinaryIO, pixels: Array, metadata: Metadata, **options: Any) -> None:
    _pillow_class(name)  # This raises if Pillow lacks the format.
    fields = {"icc_profile": metadata.icc_profile, "exif": metadata.exif, "xmp": metadata.xmp}
    options |= {key: value for key, value in fields.items() if value}
    Image.fromarray(pixels).save(file, name.upper(), **options)


def write_webp(file: BinaryIO, pixels: Array, metadata: Metadata) -> None:
    _save("WebP", file, pixels, metadata, lossless=True, exact=True)


def write_avif(file: BinaryIO, pixels: Array, metadata: Metadata) -> None:
    if metadata.exif:  # Pillow would remove the orientation itself, and mangle the other tags.
        metadata = replace(metadata, exif=without_orientation(metadata.exif))
    _save("Avif", file, pixels, metadata, quality=_QUALITY, subsampling="4:0:0" if pixels.ndim == 2 else "4:4:4")
