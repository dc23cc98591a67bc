"""Read the pixels of a TIFF as intensities, and keep all its tags."""

import contextlib
import warnings
from dataclasses import replace
from functools import partial
from typing import Any, BinaryIO

import numpy as np
import tifffile

from ..._core import Array, ImnoiseWarning, intersect_masks
from .._directories import SHARED_WITH_EXIF, Entry, read_directory
from .._exif import (
    INCH,
    ORIENTATION,
    RESOLUTION_UNIT,
    UNITS_PER_INCH,
    X_RESOLUTION,
    Y_RESOLUTION,
    apply_orientation,
    first_number,
    pack_exif,
)
from .._metadata import Metadata, check_pixel_count, kept_only_by, usable_resolution, with_losses
from .._series import Series
from ..ome import ome_summary
from .series import Stack, are_alike, check_claimed_size, check_complete, is_slide_label, read_mask, read_stack
from .tags import (
    ALPHAS,
    CMYK,
    DESCRIPTION,
    GEO,
    ICC_PROFILE,
    MIN_IS_BLACK,
    MIN_IS_WHITE,
    NO_DATA,
    PALETTE,
    PREMULTIPLIED_ALPHA,
    RGB,
    XMP,
    YCBCR,
    Original,
    carried_entries,
    has_other_tags,
    is_movable,
    value_of,
)

# These are values of the tag Compression.
_UNCOMPRESSED = 1
_JPEG = 7
_DEFLATE = 8
_PACKBITS = 32773
# tifffile can write these lossless compressions. The numbers are LZW, the old Deflate, LZMA, PNG and Zstandard.
_LOSSLESS = {_UNCOMPRESSED, _DEFLATE, _PACKBITS, 5, 32946, 34925, 34933, 50000}

_MOSTLY_GREY = 0.75  # as a share of a palette's entries
_MOST_ANNOTATED = 0.001  # With a greater share of coloured pixels, the colours are part of the picture.
_PLANAR = 2  # the PlanarConfiguration in which each sample has a plane to itself
_TILE_MULTIPLE = 16  # TIFF requires a tile's sides to be multiples of this.
_OFFSETS = {273, 279, 324, 325}  # the tags with the offsets and lengths of the strips or tiles
_RAW_PHOTOMETRICS = {32803, 34892}  # a colour filter array, and linear raw
_DNG_VERSION = 50706  # a tag that only DNG files have
_IMAGEJ_SHAPE_KEYS = ("ImageJ", "images", "channels", "slices", "frames", "hyperstack")


def _is_camera_raw(tiff: Any) -> bool:
    with contextlib.suppress(Exception):  # If the file is damaged, reading it will say how.
        first = tiff.pages.first
        if _DNG_VERSION in first.tags:
            return True
        return any(page.photometric in _RAW_PHOTOMETRICS for page in (first, *(first.pages or ())))
    return False


def read(file: BinaryIO, max_pixels: int, series: int | str | None) -> tuple[Array, Metadata] | None:
    """Return the pixels and metadata, or None if this TIFF is a camera's raw file."""
    with tifffile.TiffFile(file) as tiff:
        if _is_camera_raw(tiff):
            return None
        if not len(tiff.pages):
            raise ValueError("the file is truncated, or holds no image")
        check_claimed_size(tiff.pages.first, max_pixels)
        for frame in tiff.pages:
            if max(np.add(frame.dataoffsets, frame.databytecounts), default=0) > tiff.filehandle.size:
                raise ValueError("the file is truncated")
        if tiff.is_ome and len(tiff.series) > 1 and (series is not None or not are_alike(tiff.series)):
            return _read_one_of_several(file, tiff, max_pixels, series)
        Series.choose(["image"], series)
        stack = read_stack(tiff, max_pixels)
        if stack.pixels.dtype.kind not in "buif":
            raise ValueError(f"it holds {stack.pixels.dtype}, not real numbers")
        entries_at = partial(read_directory, file, order=tiff.byteorder, is_big=tiff.is_bigtiff, skipped=_OFFSETS)
        page = stack.pages[0].keyframe
        entries = entries_at((page if stack.kind == "generic" else tiff.pages.first).offset)
        pixels, axes, max_value = _as_intensities(stack.pixels, stack.axes, page, tiff.is_imagej)
        metadata = replace(_metadata_of(tiff, page, entries, axes, pixels.dtype), max_value=max_value)
        valid, has_palette = read_mask(tiff, stack), page.photometric == PALETTE and not tiff.is_imagej
        if has_palette and (index := _stated_no_data(entries, stack.pixels.dtype)) is not None:
            valid = intersect_masks(valid, stack.pixels != index)  # With a palette, the no-data value is an index.

        # Programs that read these kinds ignore the orientation, and the geometry refers to the pixels as stored.
        ignores_orientation = tiff.is_ome or tiff.is_imagej or any(entry.code in GEO for entry in entries)
        orientation = 1 if ignores_orientation else first_number(entries, ORIENTATION)
        stored_resolution = metadata.resolution
        pixels, metadata = apply_orientation(pixels, metadata, orientation)

        planes = _planes_by_page(tiff, stack)
        if planes:
            pages = [carried_entries(entries_at(stack.pages[plane].offset)) for plane in planes]
        else:
            pages = [carried_entries(entries)]
        if tiff.is_ome and pixels.ndim > stack.pixels.ndim:  # The XML describes one sample, and there are now three.
            pages[0] = [entry for entry in pages[0] if entry.code != DESCRIPTION]
        if ignores_orientation:
            pages[0] += [entry for entry in entries if entry.code == ORIENTATION and entry.value != (1,)]
        rationals = tuple(value_of(entries, code) for code in (X_RESOLUTION, Y_RESOLUTION))
        resolution = stored_resolution, {"resolution": rationals, "resolutionunit": page.resolutionunit}
        original = Original(pixels.shape, axes, tiff.byteorder, stack.kind, pages, planes, _coding(page), resolution)
        extra = {**metadata.extra, "tiff": original, **_tiff_only_contents(tiff, metadata, pages[0], valid is not None)}
        if valid is not None:
            extra["valid"] = apply_orientation(valid, Metadata(axes=axes[: valid.ndim]), orientation)[0]
        return pixels, with_losses(replace(metadata, extra=extra), *_left_behind(tiff, stack, entries))


def _read_one_of_several(
    file: BinaryIO, tiff: Any, max_pixels: int, series: int | str | None
) -> tuple[Array, Metadata]:
    """Read one image of an OME-TIFF. The XML describes them all, so of that only its calibration is kept."""
    chosen = Series.choose([image.name or str(number) for number, image in enumerate(tiff.series)], series)
    image = tiff.series[chosen.number]
    check_pixel_count(image.shape, max_pixels)
    check_complete(image.pages)
    page = image.keyframe
    pixels, axes, white = _as_intensities(image.asarray(), image.axes, page, is_imagej=False)
    entries = read_directory(file, page.offset, tiff.byteorder, is_big=tiff.is_bigtiff, skipped=_OFFSETS)
    metadata = _metadata_of(tiff, page, entries, axes, pixels.dtype)
    ome = ome_summary(tiff.ome_metadata, chosen.number) | {"Name": chosen.names[chosen.number]}
    extra = {**metadata.extra, "ome": ome, "series": chosen}
    extra |= kept_only_by("tiff", {"the pixel sizes and channel names": True})
    lost = ["the rest of the OME-XML", *["the overviews and previews"] * (len(image.levels) > 1)]
    return pixels, with_losses(replace(metadata, max_value=white, extra=extra), *lost)


def _metadata_of(tiff: Any, page: Any, entries: list[Entry], axes: str, dtype: np.dtype) -> Metadata:
    per_inch = UNITS_PER_INCH.get(int(first_number(entries, RESOLUTION_UNIT) or INCH))
    resolution = [(first_number(entries, code) or 0) * (per_inch or 1) for code in (X_RESOLUTION, Y_RESOLUTION)]
    extra_samples = tuple(map(int, page.extrasamples)) if axes.endswith("S") else ()
    no_data = None if page.photometric == PALETTE else _stated_no_data(entries, dtype)
    if no_data is not None and page.photometric == MIN_IS_WHITE and dtype.kind == "u":
        no_data = 2**page.bitspersample - 1 - no_data
    return Metadata(
        axes=axes,
        has_alpha=bool(extra_samples) and extra_samples[-1] in ALPHAS,
        resolution=None if resolution == [1, 1] else usable_resolution(resolution),
        resolution_in_inches=per_inch is not None,
        icc_profile=_bytes_of(entries, ICC_PROFILE),
        exif=pack_exif([entry for entry in entries if entry.code in SHARED_WITH_EXIF], tiff.byteorder),
        xmp=_bytes_of(entries, XMP),
        no_data=no_data,
        extra=_extra_metadata(tiff, page, extra_samples, dtype),
    )


def _planes_by_page(tiff: Any, stack: Stack) -> list[int] | None:
    """Return the index of each page's plane in the array, in the file's order.

    Return None unless each plane is a page of this file, and the description stays true if they are written back so.
    """
    page = stack.pages[0].keyframe
    if stack.kind in ("imagej", "shaped") or len(stack.pages) * page.size != stack.pixels.size or page.imagedepth > 1:
        return None
    if stack.kind == "generic":
        return list(range(len(stack.pages)))
    numbers = {page.offset: number for number, page in enumerate(tiff.pages)}
    if not all(page.parent is tiff and page.offset in numbers for page in stack.pages):
        return None
    return sorted(range(len(stack.pages)), key=lambda plane: numbers[stack.pages[plane].offset])


def _tiff_only_contents(tiff: Any, metadata: Metadata, entries: list[Entry], has_mask: bool) -> dict[str, Any]:
    has_structured_description = tiff.is_imagej or tiff.is_ome or tiff.is_shaped
    others = [entry for entry in entries if entry.code != DESCRIPTION or not has_structured_description]
    contents = {
        "the GeoTIFF georeferencing": any(entry.code in GEO for entry in entries),
        "the OME-XML": tiff.is_ome,
        "ImageJ's calibration": metadata.extra.get("imagej"),
        "the mask": has_mask,
        "the TIFF's other tags": metadata.extra.get("shaped") or has_other_tags(others),
    }
    return kept_only_by("tiff", contents)


def _left_behind(tiff: Any, stack: Stack, entries: list[Entry]) -> list[str]:
    """Describe what the file holds that no output can keep."""
    lost = []
    if any(series.keyframe.is_reduced or is_slide_label(series) or len(series.levels) > 1 for series in tiff.series):
        lost.append("the overviews and previews")
    if stack.kind == "generic" and len({page.resolution for page in stack.pages}) > 1:
        lost.append("the later pages' own resolutions")
    if stack.kind == "shaped" and any(fields.keys() - {"shape", "axes"} for fields in tiff.shaped_metadata[1:]):
        lost.append("the descriptions of the later images")
    if tiff.is_micromanager:
        lost.append("Micro-Manager's summary")
    if not all(map(is_movable, entries)):
        lost.append("the maker's private blocks")
    return lost


def _bytes_of(entries: list[Entry], code: int) -> bytes | None:
    value = value_of(entries, code)
    return value if isinstance(value, bytes) and value else None


def _stated_no_data(entries: list[Entry], dtype: np.dtype) -> float | None:
    """Return GDAL's no-data value, or None if there is none or no pixel can hold it."""
    text = (_bytes_of(entries, NO_DATA) or b"").strip(b"\0 ").replace(b",", b".")
    with contextlib.suppress(ValueError, OverflowError):
        if dtype.kind == "f":
            return float(text)
        value = int(text) if text.lstrip(b"-").isdigit() else float(text)
        return int(value) if value == int(value) and np.iinfo(dtype).min <= value <= np.iinfo(dtype).max else None
    return None


def _as_intensities(pixels: Array, axes: str, page: Any, is_imagej: bool) -> tuple[Array, str, int | None]:
    """Return the pixels, their axes and any white level. Colour samples come last, and 0 is black if unsigned."""
    is_decoded_to_rgb = page.photometric == YCBCR and page.compression == _JPEG and page.planarconfig != _PLANAR
    if page.photometric not in (MIN_IS_WHITE, MIN_IS_BLACK, RGB, PALETTE, CMYK) and not is_decoded_to_rgb:
        name = getattr(page.photometric, "name", page.photometric)
        raise ValueError(f"TIFF in the colour space {name} is not supported; convert it to RGB")
    pixels = pixels.astype(np.uint8) if pixels.dtype.kind == "b" else pixels
    if page.photometric == PALETTE and not is_imagej:  # ImageJ's palettes are only for display.
        colors = page.colormap.T
        if colors.max() < 256:
            colors = colors.astype("u1")
        elif not (colors % 257).any() or not (colors % 256).any():  # These are 8-bit colours, scaled to 16 bits.
            colors = (colors >> 8).astype("u1")
        else:
            colors = colors.astype("u2")
        is_grey = (colors == colors[:, :1]).all(axis=1)
        # Microscopes save grey with a palette, in which a few colours are kept for annotations.
        if is_grey.mean() > _MOSTLY_GREY and (marked := np.mean(~is_grey[pixels])) < _MOST_ANNOTATED:
            if marked:
                warnings.warn("the few coloured annotations of this grey TIFF are read as grey", ImnoiseWarning, 1)
            return colors.max(axis=1)[pixels], axes, None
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


def _extra_metadata(tiff: Any, page: Any, extra_samples: tuple[int, ...], dtype: np.dtype) -> dict[str, Any]:
    """Return what the samples mean, and the calibration, which an output of another shape can still use."""
    extra: dict[str, Any] = {
        "cmyk": page.photometric == CMYK,
        "premultiplied": PREMULTIPLIED_ALPHA in extra_samples,
        "extra_samples": extra_samples,
        "min_is_white": page.photometric == MIN_IS_WHITE and dtype.kind != "u",
    }
    if page.photometric == PALETTE and tiff.is_imagej:
        extra["color_map"] = page.colormap
    with contextlib.suppress(Exception):  # A flaw in the description leaves the pixels intact.
        if tiff.is_ome:
            extra["ome"] = ome_summary(tiff.ome_metadata)
        elif tiff.is_imagej:
            extra["imagej"] = {
                key: value for key, value in tiff.imagej_metadata.items() if key not in _IMAGEJ_SHAPE_KEYS
            }
        elif tiff.is_shaped:
            fields = tiff.shaped_metadata[0]
            extra["shaped"] = {key: value for key, value in fields.items() if key not in ("shape", "axes", "truncated")}
    return extra


def _coding(page: Any) -> dict[str, Any]:
    """Return tifffile's arguments to compress and tile like this page. Deflate replaces a lossy compression."""
    coding: dict[str, Any] = {"compression": int(page.compression) if page.compression in _LOSSLESS else _DEFLATE}
    if page.predictor > 1 and page.compression in _LOSSLESS - {_UNCOMPRESSED, _PACKBITS}:
        coding["predictor"] = True
    if page.is_tiled and page.tilelength % _TILE_MULTIPLE == 0 and page.tilewidth % _TILE_MULTIPLE == 0:
        coding["tile"] = page.tilelength, page.tilewidth
    return coding
