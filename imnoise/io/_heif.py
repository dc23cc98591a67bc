"""HEIC, through pillow-heif."""

from collections.abc import Mapping
from typing import BinaryIO

import numpy as np

from .._core import Array, import_extra
from ._exif import marked_upright
from ._metadata import Metadata, check_claim, flat_axes, only_in, with_losses

_QUALITY = 95


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata]:
    picture = import_extra("pillow_heif", "heif").open_heif(file, convert_hdr_to_8bit=False)
    if len(picture) > 1:
        raise ValueError(f"it holds {len(picture)} pictures; save each in a file of its own")
    check_claim(picture.size, max_pixels)
    pixels, info = np.array(picture), picture.info
    extra = {"heif": info.get("nclx_profile")} | only_in(
        "heif", _is_wide(info.get("nclx_profile")) and "the colour space"
    )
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


def _is_wide(profile: Mapping[str, int] | None) -> bool:
    """Neither sRGB nor unstated, in the codes of ITU-T H.273."""
    return bool(
        profile and (profile["color_primaries"] > 2 or profile["transfer_characteristics"] not in (1, 2, 6, 13))
    )


def write(file: BinaryIO, pixels: Array, metadata: Metadata) -> None:
    samples = 1 if pixels.ndim == 2 else pixels.shape[2]
    mode = {1: "L", 3: "RGB", 4: "RGBa" if metadata.extra.get("premultiplied") else "RGBA"}[samples]
    picture = import_extra("pillow_heif", "heif").from_bytes(mode, pixels.shape[1::-1], pixels.tobytes())
    kept = {"icc_profile": metadata.icc_profile, "nclx_profile": metadata.extra.get("heif")}
    picture.info.update({name: value for name, value in kept.items() if value})
    picture.save(file, quality=_QUALITY, chroma=444, exif=metadata.exif, xmp=metadata.xmp)
