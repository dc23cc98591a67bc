"""From a TIFF to its pixels as light, and all its tags."""

import contextlib
from collections.abc import Collection
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
import tifffile

from ..._core import Array
from .._directories import Entry, read_directory
from .._exif import ORIENTATION, PER_INCH, RESOLUTION_UNIT, X_RESOLUTION, Y_RESOLUTION, exif_of, first_number, upright
from .._metadata import Metadata, only_in, usable_resolution, with_losses
from .ome import ome_summary
from .series import check_description, read_mask, read_stack
from .tags import (
    CMYK,
    DESCRIPTION,
    DESCRIPTIVE,
    GEO,
    ICC_PROFILE,
    MIN_IS_BLACK,
    MIN_IS_WHITE,
    NO_DATA,
    NOT_MOVABLE,
    PALETTE,
    RGB,
    STRUCTURE,
    XMP,
    YCBCR,
    Original,
    are_notable,
    still_true,
    value_of,
)

_JPEG, _PLANAR = 7, 2
_LOSSLESS = {
    1,
    5,
    8,
    32773,
    32946,
    34925,
    34933,
    50000,
}  # of those that tifffile writes: LZW, Deflate, PackBits and so on
_DEFLATE = 8
_RAW = {32803, 34892}  # photometric: a mosaic, and linear raw
_DNG_VERSION = 50706
_IMAGEJ_SHAPE = ("ImageJ", "images", "channels", "slices", "frames", "hyperstack")


def is_camera_raw(file: BinaryIO) -> bool:
    with contextlib.suppress(Exception), tifffile.TiffFile(file) as tiff:  # read() will name the fault
        first = tiff.pages.first
        return _DNG_VERSION in first.tags or any(page.photometric in _RAW for page in (first, *(first.pages or ())))
    return False


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata]:
    with tifffile.TiffFile(file) as tiff:
        if not len(tiff.pages):
            raise ValueError("the file is truncated, or holds no image")
        check_description(tiff.pages.first, max_pixels)
        for frame in tiff.pages:
            if max(np.add(frame.dataoffsets, frame.databytecounts), default=0) > tiff.filehandle.size:
                raise ValueError("the file is truncated")
        stack = read_stack(tiff, max_pixels)
        page = stack.pages[0].keyframe
        if stack.pixels.dtype.kind not in "buif":
            raise ValueError(f"it holds {stack.pixels.dtype}, not real numbers")
        pixels, axes, max_value = _as_light(stack.pixels, stack.axes, page, tiff.is_imagej)

        def entries_at(offset: int, skipped: Collection[int] = ()) -> list[Entry]:
            return read_directory(file, offset, tiff.byteorder, is_big=tiff.is_bigtiff, skipped=skipped)

        entries = entries_at(tiff.pages.first.offset, {273, 279, 324, 325})
        per_inch = PER_INCH.get(int(first_number(entries, RESOLUTION_UNIT) or 2))
        stated = [(first_number(entries, code) or 0) * (per_inch or 1) for code in (X_RESOLUTION, Y_RESOLUTION)]
        extras = tuple(map(int, page.extrasamples)) if axes.endswith("S") else ()
        metadata = Metadata(
            axes=axes,
            has_alpha=extras[-1:] in ((1,), (2,)),
            max_value=max_value,
            resolution=None if stated == [1, 1] else usable_resolution(stated),
            resolution_in_inches=per_inch is not None,
            icc_profile=_bytes(entries, ICC_PROFILE),
            exif=exif_of([entry for entry in entries if entry.code in DESCRIPTIVE], tiff.byteorder),
            xmp=_bytes(entries, XMP),
            no_data=_no_data(entries, page, pixels.dtype),
            extra=_meaning(tiff, page, extras, pixels.dtype),
        )
        if (valid := read_mask(tiff, stack)) is not None:
            valid = upright(valid, Metadata(axes="YX"), first_number(entries, ORIENTATION))[0]
        pixels, turned = upright(pixels, metadata, first_number(entries, ORIENTATION))

        offsets = [own.offset for own in stack.pages]
        is_by_page = stack.kind not in ("imagej", "shaped") and all(
            own.parent is tiff and own.offset for own in stack.pages
        )
        is_by_page &= len(offsets) * page.size == stack.pixels.size and page.imagedepth == 1
        numbers = {own.offset: number for number, own in enumerate(tiff.pages)}
        planes = (
            sorted(range(len(offsets)), key=lambda i: numbers[offsets[i]])
            if is_by_page and numbers.keys() >= set(offsets)
            else None
        )
        pages = [still_true(entries_at(offsets[i], STRUCTURE)) for i in planes] if planes else [still_true(entries)]
        unit = {"resolutionunit": page.resolutionunit}
        rationals = tuple(value_of(entries, code) for code in (X_RESOLUTION, Y_RESOLUTION))
        resolution = (
            (turned.resolution, {"resolution": rationals} | unit)
            if turned.resolution == metadata.resolution
            else (None, {})
        )
        original = Original(pixels.shape, axes, tiff.byteorder, stack.kind, pages, planes, _coding(page), resolution)

        codes = {entry.code for entry in entries}
        is_described = tiff.is_imagej or tiff.is_ome or tiff.is_shaped
        contents = only_in(
            "tiff",
            codes & GEO and "the GeoTIFF georeferencing",
            tiff.is_ome and "the OME-XML",
            turned.extra.get("imagej") and "ImageJ's calibration",
            valid is not None and "the mask",
            (
                turned.extra.get("shaped")
                or are_notable([e for e in pages[0] if e.code != DESCRIPTION or not is_described])
            )
            and "the TIFF's other tags",
        )
        extra = {**turned.extra, "tiff": original, **contents} | ({} if valid is None else {"valid": valid})
        has_overviews = any(own.keyframe.is_reduced or len(own.levels) > 1 for own in tiff.series)
        return pixels, with_losses(
            replace(turned, extra=extra),
            tiff.is_micromanager and "Micro-Manager's summary",
            has_overviews and "the overviews",
            codes & NOT_MOVABLE and "the maker's private blocks",
        )


def _bytes(entries: list[Entry], code: int) -> bytes | None:
    return value if isinstance(value := value_of(entries, code), bytes) and value else None


def _no_data(entries: list[Entry], page: Any, dtype: np.dtype) -> float | None:
    with contextlib.suppress(ValueError):
        value = float((_bytes(entries, NO_DATA) or b"").strip(b"\0 ").replace(b",", b"."))
        is_inverted = page.photometric == MIN_IS_WHITE and dtype.kind == "u"
        return None if page.photometric == PALETTE else 2**page.bitspersample - 1 - value if is_inverted else value
    return None


def _as_light(pixels: Array, axes: str, page: Any, is_imagej: bool) -> tuple[Array, str, int | None]:
    """With 0 for black if the values are unsigned, and colour samples last."""
    is_decoded = page.photometric == YCBCR and page.compression == _JPEG and page.planarconfig != _PLANAR
    if page.photometric not in (MIN_IS_WHITE, MIN_IS_BLACK, RGB, PALETTE, CMYK) and not is_decoded:
        name = getattr(page.photometric, "name", page.photometric)
        raise ValueError(f"TIFF in the colour space {name} is not supported; convert it to RGB")
    pixels = pixels.astype(np.uint8) if pixels.dtype.kind == "b" else pixels
    if page.photometric == PALETTE and not is_imagej:  # ImageJ's palettes only display the counts
        colors = page.colormap.T
        is_8_bit = colors.max() < 256 or not (colors % 257).any() or not (colors % 256).any()
        colors = (colors >> 8 * int(colors.max() > 255)).astype("u1") if is_8_bit else colors.astype("u2")
        return colors[pixels], axes + "S", None
    if "S" in axes:
        pixels, axes = np.ascontiguousarray(np.moveaxis(pixels, axes.index("S"), -1)), axes.replace("S", "") + "S"
    if pixels.dtype.kind != "u" or not isinstance(page.bitspersample, int):
        return pixels, axes, None
    white = 2**page.bitspersample - 1
    if page.photometric == MIN_IS_WHITE:
        grey = pixels[..., :1] if "S" in axes else pixels
        grey[...] = white - grey
    return pixels, axes, white if white < np.iinfo(pixels.dtype).max else None


def _meaning(tiff: Any, page: Any, extras: tuple[int, ...], dtype: np.dtype) -> dict[str, Any]:
    """What the samples are; and the calibration, for an output of another shape."""
    extra: dict[str, Any] = {"cmyk": page.photometric == CMYK, "premultiplied": 1 in extras, "extra_samples": extras}
    extra["min_is_white"] = page.photometric == MIN_IS_WHITE and dtype.kind != "u"
    if page.photometric == PALETTE and tiff.is_imagej:
        extra["color_map"] = page.colormap
    with contextlib.suppress(Exception):  # a flaw in these spoils no pixel
        if tiff.is_ome:
            extra["ome"] = ome_summary(tiff.ome_metadata)
        elif tiff.is_imagej:
            extra["imagej"] = {key: value for key, value in tiff.imagej_metadata.items() if key not in _IMAGEJ_SHAPE}
        elif tiff.is_shaped:
            extra["shaped"] = {
                k: v for k, v in tiff.shaped_metadata[0].items() if k not in ("shape", "axes", "truncated")
            }
    return extra


def _coding(page: Any) -> dict[str, Any]:
    coding: dict[str, Any] = {"compression": int(page.compression) if page.compression in _LOSSLESS else _DEFLATE}
    if page.predictor > 1 and page.compression in _LOSSLESS - {1, 32773}:
        coding["predictor"] = True
    if page.is_tiled and not (page.tilelength % 16 or page.tilewidth % 16):
        coding["tile"] = page.tilelength, page.tilewidth
    return coding
