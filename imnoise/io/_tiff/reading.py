"""From a TIFF to its pixels as light, and all its tags."""

import contextlib
from dataclasses import replace
from functools import partial
from typing import Any, BinaryIO

import numpy as np
import tifffile

from ..._core import Array, intersect_masks
from .._directories import DESCRIPTIVE, Entry, read_directory
from .._exif import ORIENTATION, PER_INCH, RESOLUTION_UNIT, X_RESOLUTION, Y_RESOLUTION, exif_of, first_number, upright
from .._metadata import Metadata, only_in, usable_resolution, with_losses
from .ome import ome_summary
from .series import Stack, check_description, is_slide_label, read_mask, read_stack
from .tags import (
    CMYK,
    DESCRIPTION,
    GEO,
    ICC_PROFILE,
    MIN_IS_BLACK,
    MIN_IS_WHITE,
    NO_DATA,
    NOT_MOVABLE,
    PALETTE,
    RGB,
    XMP,
    YCBCR,
    Original,
    are_notable,
    still_true,
    value_of,
)

_JPEG, _PLANAR = 7, 2
_LOSSLESS = {1, 5, 8, 32773, 32946, 34925, 34933, 50000}  # of those that tifffile writes, such as LZW
_DEFLATE = 8
_OFFSETS = {273, 279, 324, 325}  # of the strips or tiles, with their lengths
_RAW = {32803, 34892}  # photometric: a mosaic, and linear raw
_DNG_VERSION = 50706
_IMAGEJ_SHAPE = ("ImageJ", "images", "channels", "slices", "frames", "hyperstack")


def _is_camera_raw(tiff: Any) -> bool:
    with contextlib.suppress(Exception):  # read() will name the fault
        first = tiff.pages.first
        return _DNG_VERSION in first.tags or any(page.photometric in _RAW for page in (first, *(first.pages or ())))
    return False


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata] | None:
    """Return the pixels and metadata, or None if this TIFF is a camera's raw file."""
    with tifffile.TiffFile(file) as tiff:
        if _is_camera_raw(tiff):
            return None
        if not len(tiff.pages):
            raise ValueError("the file is truncated, or holds no image")
        check_description(tiff.pages.first, max_pixels)
        for frame in tiff.pages:
            if max(np.add(frame.dataoffsets, frame.databytecounts), default=0) > tiff.filehandle.size:
                raise ValueError("the file is truncated")
        stack = read_stack(tiff, max_pixels)
        if stack.pixels.dtype.kind not in "buif":
            raise ValueError(f"it holds {stack.pixels.dtype}, not real numbers")
        entries_at = partial(read_directory, file, order=tiff.byteorder, is_big=tiff.is_bigtiff, skipped=_OFFSETS)
        page = stack.pages[0].keyframe
        entries = entries_at((page if stack.kind == "generic" else tiff.pages.first).offset)
        pixels, axes, max_value = _as_light(stack.pixels, stack.axes, page, tiff.is_imagej)
        metadata = replace(_named_fields(tiff, page, entries, axes, pixels.dtype), max_value=max_value)
        valid = read_mask(tiff, stack)
        if pixels.ndim > stack.pixels.ndim and (index := _stated_no_data(entries, stack.pixels.dtype)) is not None:
            valid = intersect_masks(valid, stack.pixels != index)  # of a palette

        # The readers of these kinds ignore an orientation, and their geometry is that of the stored pixels.
        is_fixed = tiff.is_ome or tiff.is_imagej or any(entry.code in GEO for entry in entries)
        orientation = 1 if is_fixed else first_number(entries, ORIENTATION)
        pixels, turned = upright(pixels, metadata, orientation)
        planes = _planes_by_page(tiff, stack)
        pages = [still_true(entries_at(stack.pages[i].offset)) for i in planes] if planes else [still_true(entries)]
        pages[0] += [entry for entry in entries if is_fixed and entry.code == ORIENTATION and entry.value != (1,)]
        rationals = tuple(value_of(entries, code) for code in (X_RESOLUTION, Y_RESOLUTION))
        as_stated = metadata.resolution, {"resolution": rationals, "resolutionunit": page.resolutionunit}
        original = Original(pixels.shape, axes, tiff.byteorder, stack.kind, pages, planes, _coding(page), as_stated)
        extra = {**turned.extra, "tiff": original, **_contents(tiff, turned, pages[0], valid is not None)}
        if valid is not None:
            extra["valid"] = upright(valid, Metadata(axes=axes[: valid.ndim]), orientation)[0]
        return pixels, with_losses(replace(turned, extra=extra), *_left_behind(tiff, stack, entries))


def _named_fields(tiff: Any, page: Any, entries: list[Entry], axes: str, dtype: np.dtype) -> Metadata:
    per_inch = PER_INCH.get(int(first_number(entries, RESOLUTION_UNIT) or 2))
    stated = [(first_number(entries, code) or 0) * (per_inch or 1) for code in (X_RESOLUTION, Y_RESOLUTION)]
    extras = tuple(map(int, page.extrasamples)) if axes.endswith("S") else ()
    no_data = None if page.photometric == PALETTE else _stated_no_data(entries, dtype)
    if no_data is not None and page.photometric == MIN_IS_WHITE and dtype.kind == "u":
        no_data = 2**page.bitspersample - 1 - no_data
    return Metadata(
        axes=axes,
        has_alpha=extras[-1:] in ((1,), (2,)),
        resolution=None if stated == [1, 1] else usable_resolution(stated),
        resolution_in_inches=per_inch is not None,
        icc_profile=_bytes(entries, ICC_PROFILE),
        exif=exif_of([entry for entry in entries if entry.code in DESCRIPTIVE], tiff.byteorder),
        xmp=_bytes(entries, XMP),
        no_data=no_data,
        extra=_meaning(tiff, page, extras, dtype),
    )


def _planes_by_page(tiff: Any, stack: Stack) -> list[int] | None:
    """None unless each plane is a page of this file, whose description stays true if they are written back so."""
    page = stack.pages[0].keyframe
    if stack.kind in ("imagej", "shaped") or len(stack.pages) * page.size != stack.pixels.size or page.imagedepth > 1:
        return None
    if stack.kind == "generic":
        return list(range(len(stack.pages)))
    numbers = {own.offset: number for number, own in enumerate(tiff.pages)}
    if not all(own.parent is tiff and own.offset in numbers for own in stack.pages):
        return None
    return sorted(range(len(stack.pages)), key=lambda plane: numbers[stack.pages[plane].offset])


def _contents(tiff: Any, metadata: Metadata, entries: list[Entry], has_mask: bool) -> dict[str, Any]:
    is_described = tiff.is_imagej or tiff.is_ome or tiff.is_shaped
    others = [entry for entry in entries if entry.code != DESCRIPTION or not is_described]
    return only_in(
        "tiff",
        any(entry.code in GEO for entry in entries) and "the GeoTIFF georeferencing",
        tiff.is_ome and "the OME-XML",
        metadata.extra.get("imagej") and "ImageJ's calibration",
        has_mask and "the mask",
        (metadata.extra.get("shaped") or are_notable(others)) and "the TIFF's other tags",
    )


def _left_behind(tiff: Any, stack: Stack, entries: list[Entry]) -> list[object]:
    has_overviews = any(own.keyframe.is_reduced or is_slide_label(own) or len(own.levels) > 1 for own in tiff.series)
    is_uneven = stack.kind == "generic" and len({page.resolution for page in stack.pages}) > 1
    is_described_apart = stack.kind == "shaped" and any(
        own.keys() - {"shape", "axes"} for own in tiff.shaped_metadata[1:]
    )
    return [
        has_overviews and "the overviews and previews",
        is_uneven and "the later pages' own resolutions",
        is_described_apart and "the descriptions of the later images",
        tiff.is_micromanager and "Micro-Manager's summary",
        any(entry.code in NOT_MOVABLE for entry in entries) and "the maker's private blocks",
    ]


def _bytes(entries: list[Entry], code: int) -> bytes | None:
    return value if isinstance(value := value_of(entries, code), bytes) and value else None


def _stated_no_data(entries: list[Entry], dtype: np.dtype) -> float | None:
    """None too if no pixel can hold it."""
    text = (_bytes(entries, NO_DATA) or b"").strip(b"\0 ").replace(b",", b".")
    with contextlib.suppress(ValueError, OverflowError):
        if dtype.kind == "f":
            return float(text)
        value = int(text) if text.lstrip(b"-").isdigit() else float(text)
        return int(value) if value == int(value) and np.iinfo(dtype).min <= value <= np.iinfo(dtype).max else None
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
