"""Read and write OpenEXR. Each layer of colour is a series. Only one is replaced, and all else in the file stays."""

import io
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from .._core import Array, import_extra
from ._metadata import Metadata, check_pixel_count, kept_only_by, picture_axes, read_at_most
from ._series import Series

_NAMES = {1: "Y", 2: "YA", 3: "RGB", 4: "RGBA"}  # of the channels, by their number
_LOSSLESS = "NO", "RLE", "ZIPS", "ZIP", "PIZ"


def read(file: BinaryIO, max_pixels: int, series: int | str | None) -> tuple[Array, Metadata]:
    openexr, content = import_extra("OpenEXR", "exr"), read_at_most(file, max_pixels)
    headers = [part.header for part in openexr.File(io.BytesIO(content), True, header_only=True).parts]
    for header in headers:
        first, last = (corner.astype(np.int64) for corner in header["dataWindow"])
        check_pixel_count((*(last - first + 1), len(headers)), max_pixels, len(header["channels"]))
        if "deep" in str(header.get("type")) or any(max(c.xSampling, c.ySampling) > 1 for c in header["channels"]):
            raise ValueError("deep or subsampled OpenEXR is not supported; save it as flat RGB")
    layers = [(part, names) for part, header in enumerate(headers) for names in _layers(header)]
    titles = [
        ".".join(
            filter(None, [headers[part].get("name"), names[0] if _is_plain(names) else names[0].rpartition(".")[0]])
        )
        or "image"
        for part, names in layers
    ]
    chosen = Series.choose(titles, series)
    part, names = layers[chosen.number]
    channels = openexr.File(io.BytesIO(content), True).channels(part)
    pixels = (
        np.stack([channels[name].pixels for name in names], axis=-1) if len(names) > 1 else channels[names[0]].pixels
    )
    has_alpha, has_others = len(names) in (2, 4), sum(len(header["channels"]) for header in headers) > len(names)
    extra = {"exr": (content, part, names), "series": chosen, "premultiplied": has_alpha}
    extra |= kept_only_by("exr", {"the OpenEXR attributes": True, "the other channels": has_others})
    return np.array(pixels), Metadata(axes=picture_axes(pixels), has_alpha=has_alpha, extra=extra)


def _is_plain(names: list[str]) -> bool:
    return len(names) == 1 and names[0].rpartition(".")[2] != "Y"


def _layers(header: Any) -> Iterator[list[str]]:
    """Yield the channels of each layer of colour or brightness, the unnamed one first. Else yield each alone."""
    names = {channel.name for channel in header["channels"]}
    prefixes, is_found = sorted({name[: name.rfind(".") + 1] for name in names}), False
    for prefix in prefixes:
        for letters in *reversed(_NAMES.values()), ("red", "green", "blue"):
            # Beside X, a Y is part of a vector.
            if {prefix + letter for letter in letters} <= names and f"{prefix}X" not in names:
                yield [prefix + letter for letter in letters]
                is_found = True
                break
    if not is_found:
        yield from ([name] for name in sorted(names))


def write(file: BinaryIO, pixels: Array, metadata: Metadata) -> list[str]:
    openexr, planes = import_extra("OpenEXR", "exr"), np.ascontiguousarray(np.moveaxis(np.atleast_3d(pixels), -1, 0))
    content, number, names = metadata.extra.get("exr", (None, 0, ()))
    old = openexr.File(io.BytesIO(content), True).parts if content else []
    lost = ["that its alpha is straight"] if metadata.has_alpha and not metadata.extra.get("premultiplied") else []
    if old and planes.shape == (len(names), *old[number].channels[names[0]].pixels.shape):
        parts = [(dict(part.header), {name: own.pixels for name, own in part.channels.items()}) for part in old]
        parts[number][1].update(zip(names, planes, strict=True))
    else:
        header = {"compression": openexr.ZIP_COMPRESSION, "type": openexr.scanlineimage}
        parts = [(header, dict(zip(_NAMES[len(planes)], planes, strict=True)))]
        lost += metadata.extra["contents"] if old else []
    for header, _ in parts:
        header.pop("channels", None)
        if header.pop("preview", None) is not None:
            lost.append("the preview")
        if header["compression"].name.removesuffix("_COMPRESSION") not in _LOSSLESS:
            header["compression"] = openexr.ZIP_COMPRESSION
        if "tiles" in header and header["tiles"].mode != openexr.ONE_LEVEL:
            header["tiles"].mode = openexr.ONE_LEVEL
            lost.append("the overviews and previews")
    openexr.File([openexr.Part(*part, part[0].get("name", "")) for part in parts]).write(buffer := io.BytesIO())
    file.write(buffer.getbuffer())
    return lost
