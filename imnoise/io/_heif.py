"""HEIC, through pillow-heif."""

from typing import BinaryIO

import numpy as np

from .._core import Array, import_extra
from ._exif import marked_upright
from ._metadata import Metadata, check_claim, flat_axes, is_beyond_srgb, only_in, with_losses

_QUALITY = 95


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata]:
    picture = import_extra("pillow_heif", "heif").open_heif(file, convert_hdr_to_8bit=False)
    if len(picture) > 1:
        raise ValueError(f"it holds {len(picture)} pictures; save each in a file of its own")
    check_claim(picture.size, max_pixels)
    pixels, info = np.array(picture), picture.info
    profile = info.get("nclx_profile")
    is_wide = profile and is_beyond_srgb(profile["color_primaries"], profile["transfer_characteristics"])
    extra = {"heif": profile} | only_in("heif", is_wide and "the colour space")
    metadata = Metadata(
        axes=flat_axes(pixels),
        has_alpha=picture.has_alpha,
        icc_profile=info.get("icc_profile"),
        exif=info.get("exif"),
        xmp=info.get("xmp"),
        extra=extra | {"premultiplied": picture.premultiplied_alpha},
    )
    others = info.get("depth_images") or info.get("aux")
    return pixels, with_losses(marked_upright(metadata), others and "the depth and gain maps")  # libheif has turned it


def write(file: BinaryIO, pixels: Array, metadata: Metadata) -> None:
    samples = 1 if pixels.ndim == 2 else pixels.shape[2]
    mode = {1: "L", 3: "RGB", 4: "RGBa" if metadata.extra.get("premultiplied") else "RGBA"}[samples]
    picture = import_extra("pillow_heif", "heif").from_bytes(mode, pixels.shape[1::-1], pixels.tobytes())
    kept = {"icc_profile": metadata.icc_profile, "nclx_profile": metadata.extra.get("heif")}
    picture.info.update({name: value for name, value in kept.items() if value})
    picture.save(file, quality=_QUALITY, chroma=444, exif=metadata.exif, xmp=metadata.xmp)
