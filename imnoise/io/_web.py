"""WebP and AVIF, through Pillow."""

import io
import re
from dataclasses import replace
from importlib import import_module
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
from PIL import Image, features

from .._core import Array
from ._exif import PREFIX, upright, without_orientation
from ._metadata import Metadata, check_claim, flat_axes, is_beyond_srgb, with_losses
from ._quiet import no_user_warnings

_QUALITY = 95
_COLOUR_SPACE = re.compile(rb"colrnclx(....)", re.DOTALL)
_DEEP_AV1 = re.compile(rb"av1C\x81.[\x40-\x7f\xc0-\xff]", re.DOTALL)  # the flag for over 8 bits


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata]:
    content = file.read()
    is_webp = content.startswith(b"RIFF")
    check_claim(_webp_size(content) if is_webp else (1,), max_pixels)
    with no_user_warnings():
        picture = _plugin("WebP" if is_webp else "Avif")(io.BytesIO(content))  # not Image.open, whose limit is global
    check_claim(picture.size, max_pixels)
    if picture.n_frames > 1:
        raise ValueError("an animation is not supported; save its frames as a TIFF stack")
    if not is_webp and (deep := _DEEP_AV1.search(content, 0, content.find(b"mdat"))):  # Pillow would narrow it
        pixels = imagecodecs.avif_decode(content)
        pixels = np.rint(pixels * (65535 / (4095 if deep[0][-1] & 0x20 else 1023))).astype(np.uint16)
    else:
        pixels = np.array(picture)
    exif, xmp = picture.info.get("exif"), picture.info.get("xmp")
    metadata = Metadata(
        axes=flat_axes(pixels),
        has_alpha=pixels.shape[2:] in ((2,), (4,)),
        icc_profile=picture.info.get("icc_profile") or None,
        exif=PREFIX + exif.removeprefix(PREFIX) if exif else None,
        xmp=xmp or None,
    )
    profile = None if is_webp or metadata.icc_profile else _COLOUR_SPACE.search(content, 0, content.find(b"mdat"))
    return upright(pixels, with_losses(metadata, profile and is_beyond_srgb(*profile[1][1::2]) and "the colour space"))


def _webp_size(content: bytes) -> tuple[int, ...]:
    """Of the canvas, which the decoder takes at once. Without that chunk, a side has only 14 bits."""
    return (
        tuple(int.from_bytes(content[at : at + 3], "little") + 1 for at in (24, 27))
        if content[12:16] == b"VP8X"
        else (1,)
    )


def _plugin(name: str) -> Any:
    if name.lower() not in features.modules or not features.check_module(name.lower()):
        raise ImportError(f"this Pillow was built without {name.upper()}; run: pip install --upgrade 'Pillow>=11.3'")
    return getattr(import_module(f"PIL.{name}ImagePlugin"), f"{name}ImageFile")


def _save(name: str, file: BinaryIO, pixels: Array, metadata: Metadata, **options: Any) -> None:
    _plugin(name)
    kept = {"icc_profile": metadata.icc_profile, "exif": metadata.exif, "xmp": metadata.xmp}
    Image.fromarray(pixels).save(file, name.upper(), **{key: value for key, value in kept.items() if value}, **options)


def write_webp(file: BinaryIO, pixels: Array, metadata: Metadata) -> None:
    _save("WebP", file, pixels, metadata, lossless=True, exact=True)


def write_avif(file: BinaryIO, pixels: Array, metadata: Metadata) -> None:
    if metadata.exif:  # Pillow would take that tag out itself, and mangle the rest
        metadata = replace(metadata, exif=without_orientation(metadata.exif))
    _save("Avif", file, pixels, metadata, quality=_QUALITY, subsampling="4:0:0" if pixels.ndim == 2 else "4:4:4")
