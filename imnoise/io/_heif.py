"""Read and write HEIC through pillow-heif."""

from typing import BinaryIO

import numpy as np

from .._core import Array, import_extra
from ._exif import reset_orientation
from ._metadata import Metadata, check_pixel_count, is_beyond_srgb, kept_only_by, picture_axes, with_losses

_QUALITY = 95


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata]:
    picture = import_extra("pillow_heif", "heif").open_heif(file, convert_hdr_to_8bit=False)
    if len(picture) > 1:
        raise ValueError(f"it holds {len(picture)} pictures; save each in a file of its own")
    check_pixel_count(picture.size, max_pixels)
    pixels, info = np.array(picture), picture.info
    profile = info.get("nclx_profile")
    is_wide = bool(profile) and is_beyond_srgb(profile["color_primaries"], profile["transfer_characteristics"])
    extra = {"heif": profile} | kept_only_by("heif", {"the colour space": is_wide})
    if pixels.dtype == np.uint16:  # The library only shifts the values up, which leaves white short of 65535.
        pixels |= pixels >> info["bit_depth"]
        extra["deep"] = ".heic", info["bit_depth"]
    metadata = Metadata(
        axes=picture_axes(pixels),
        has_alpha=picture.has_alpha,
        icc_profile=info.get("icc_profile"),
        exif=info.get("exif"),
        xmp=info.get("xmp"),
        extra=extra | {"premultiplied": picture.premultiplied_alpha},
    )
    metadata = reset_orientation(metadata)  # libheif has already turned the pixels.
    if info.get("depth_images") or info.get("aux"):
        metadata = with_losses(metadata, "the depth and gain maps")
    return pixels, metadata


def write(file: BinaryIO, pixels: Array, metadata: Metadata) -> list[str]:
    samples = 1 if pixels.ndim == 2 else pixels.shape[2]
    mode = {1: "L", 3: "RGB", 4: "RGBa" if metadata.extra.get("premultiplied") else "RGBA"}[samples]
    if pixels.dtype == np.uint16:
        mode += ";16"
    picture = import_extra("pillow_heif", "heif").from_bytes(mode, pixels.shape[1::-1], pixels.tobytes())
    profiles = {"icc_profile": metadata.icc_profile, "nclx_profile": metadata.extra.get("heif")}
    picture.info.update({name: value for name, value in profiles.items() if value})
    picture.save(file, quality=_QUALITY, chroma=444, exif=metadata.exif, xmp=metadata.xmp)
    return ["more than 10 bits"] if pixels.dtype == np.uint16 and metadata.extra["deep"][1] > 10 else []
