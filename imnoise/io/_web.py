"""Read and write WebP and AVIF through Pillow."""

import io
from dataclasses import replace
from importlib import import_module
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
from PIL import Image, features

from .._core import Array
from ._boxes import clean_aperture, read_items
from ._exif import EXIF_PREFIX, apply_orientation, exif_entries, without_orientation
from ._metadata import Metadata, check_pixel_count, is_beyond_srgb, picture_axes, with_losses
from ._quiet import no_user_warnings

_QUALITY = 95
_HIGH_DEPTH, _TWELVE_BITS = 0x40, 0x20  # flags in the third byte of AV1's configuration
_WHITE = 65535  # Pictures of over 8 bits are stretched to this.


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
    properties, kinds = ([], []) if is_webp else read_items(content)
    if (bits := _bit_depth(dict(properties))) > 8:  # Pillow would narrow it to 8 bits.
        pixels = np.rint(imagecodecs.avif_decode(content) * (_WHITE / (2**bits - 1))).astype(np.uint16)
    else:
        pixels = np.array(picture)
    if clap := dict(properties).get(b"clap"):
        pixels = np.ascontiguousarray(pixels[clean_aperture(clap, pixels.shape)])
    exif, xmp = picture.info.get("exif"), picture.info.get("xmp")
    metadata = Metadata(
        axes=picture_axes(pixels),
        has_alpha=pixels.shape[2:] in ((2,), (4,)),
        icc_profile=picture.info.get("icc_profile") or None,
        exif=EXIF_PREFIX + exif.removeprefix(EXIF_PREFIX) if exif else None,
        xmp=xmp or None,
        extra={"deep": (".avif", bits)} if bits > 8 else {},
    )
    profiles = [body for kind, body in properties if kind == b"colr" and body.startswith(b"nclx")]
    if profiles and not metadata.icc_profile and is_beyond_srgb(primaries=profiles[0][5], transfer=profiles[0][7]):
        metadata = with_losses(metadata, "the colour space")
    if b"tmap" in kinds:
        metadata = with_losses(metadata, "the gain map")
    return apply_orientation(pixels, metadata)


def _bit_depth(properties: dict[bytes, bytes]) -> int:
    """Return the depth of a coded picture, or else that which a grid of them states."""
    if coding := properties.get(b"av1C"):
        return (12 if coding[2] & _TWELVE_BITS else 10) if coding[2] & _HIGH_DEPTH else 8
    return properties[b"pixi"][5] if b"pixi" in properties else 8


def _pillow_class(name: str) -> Any:
    if name.lower() not in features.modules or not features.check_module(name.lower()):
        raise ImportError(f"this Pillow was built without {name.upper()}; run: pip install --upgrade 'Pillow>=11.3'")
    return getattr(import_module(f"PIL.{name}ImagePlugin"), f"{name}ImageFile")


def _save(name: str, file: BinaryIO, pixels: Array, metadata: Metadata, **options: Any) -> None:
    _pillow_class(name)  # This raises if Pillow lacks the format.
    fields = {"icc_profile": metadata.icc_profile, "exif": metadata.exif, "xmp": metadata.xmp}
    options |= {key: value for key, value in fields.items() if value}
    Image.fromarray(pixels).save(file, name.upper(), **options)


def write_webp(file: BinaryIO, pixels: Array, metadata: Metadata) -> list[str]:
    has_grey_profile = (metadata.icc_profile or b"")[16:20] == b"GRAY"  # WebP stores grey as RGB.
    _save(
        "WebP",
        file,
        pixels,
        replace(metadata, icc_profile=None) if has_grey_profile else metadata,
        lossless=True,
        exact=True,
    )
    return ["the ICC profile"] * has_grey_profile


def write_avif(file: BinaryIO, pixels: Array, metadata: Metadata) -> list[str]:
    if pixels.dtype == np.uint16:  # Pillow cannot write it, and imagecodecs writes nothing but the pixels.
        bits = metadata.extra["deep"][1]
        levels = np.rint(pixels * ((2**bits - 1) / _WHITE)).astype(np.uint16)
        file.write(imagecodecs.avif_encode(levels, level=_QUALITY, bitspersample=bits))
        return [
            name
            for name, value in {
                "the ICC profile": metadata.icc_profile,
                "EXIF": metadata.exif,
                "XMP": metadata.xmp,
            }.items()
            if value
        ]
    # Pillow would remove the orientation itself, and mangle the other tags.
    exif = without_orientation(metadata.exif) if metadata.exif and exif_entries(metadata.exif) else None
    subsampling = "4:0:0" if pixels.ndim == 2 else "4:4:4"
    _save("Avif", file, pixels, replace(metadata, exif=exif), quality=_QUALITY, subsampling=subsampling)
    return ["EXIF"] if metadata.exif and not exif else []
