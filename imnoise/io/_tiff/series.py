"""Find the pages of a TIFF that make up its image. No page is invented, dropped or moved."""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from ..._core import Array
from .._exif import ORIENTATION
from .._metadata import check_pixel_count
from .tags import MASK_PAGE, REDUCED_PAGE

_LEAST_TILE_LIMIT = 1 << 24  # A tile may reach far beyond a small image, so this many pixels are always allowed.
_OME_PIXELS = re.compile(r"<(?:\w+:)?Pixels\s[^>]*>")
_OME_SIZE = re.compile(r"\sSize[XYZCT]\s*=\s*[\"']\s*(\d+)")


class Stack(NamedTuple):
    """The image of a TIFF as it is stored, and the pages that it came from."""

    pixels: Array
    axes: str
    pages: list[Any]  # one for each plane, or the first alone if it stands for all
    kind: str  # the kind of series, as tifffile names it


def check_claimed_size(page: Any, max_pixels: int) -> None:
    """Raise if a page or its OME-XML claims too many pixels, before tifffile makes a list of all those planes."""
    sizes = [math.prod(map(int, _OME_SIZE.findall(element))) for element in _OME_PIXELS.findall(page.description)]
    check_pixel_count([sum(sizes) // min(page.samplesperpixel, 4)], max_pixels)
    check_pixel_count((page.imagedepth, page.imagelength, page.imagewidth), max_pixels, page.samplesperpixel)
    if page.is_tiled:
        tile_shape = page.tiledepth, page.tilelength, page.tilewidth
        check_pixel_count(tile_shape, max(max_pixels, _LEAST_TILE_LIMIT), page.samplesperpixel)


def is_companion(page: Any) -> bool:
    """Say whether a page declares itself an overview, a thumbnail or a mask."""
    return bool(page.subfiletype & (REDUCED_PAGE | MASK_PAGE))


def is_slide_label(series: Any) -> bool:
    """Say whether a series is one of the small pictures that a slide scanner adds."""
    return series.kind not in ("ome", "shaped") and series.name in ("Thumbnail", "Label", "Macro")


def read_stack(tiff: Any, max_pixels: int) -> Stack:
    images = [series for series in tiff.series if not (is_companion(series.keyframe) or is_slide_label(series))]
    images = images or tiff.series[:1]
    first, page = images[0], images[0].keyframe
    total_size = sum(series.size for series in images)
    check_pixel_count([total_size // page.samplesperpixel], max_pixels, page.samplesperpixel)
    is_plain = first.kind in ("generic", "uniform")
    if is_plain and (len(tiff.pages) > 1 or tiff.pages.first.subifds):
        return _read_page_by_page(tiff, max_pixels)
    if not are_alike(images):
        _refuse_unlike(images)
    pages = [plane for series in images for plane in series.pages]
    check_complete(pages)
    planes = first.size // page.size
    if (first.kind == "ome" and _count_unused(tiff, pages)) or (first.kind == "imagej" and len(tiff.pages) > planes):
        raise ValueError("it holds pages that its description does not list; convert it with Bio-Formats first")
    if len(images) == 1:
        return Stack(first.asarray(), first.axes, pages, first.kind)
    return Stack(np.stack([series.asarray() for series in images]), "R" + first.axes, pages, first.kind)


def are_alike(images: list[Any]) -> bool:
    return (
        len({(series.shape, series.dtype, series.axes) for series in images if not is_companion(series.keyframe)}) < 2
    )


def check_complete(pages: list[Any]) -> None:
    if missing := sum(plane is None for plane in pages):
        raise ValueError(
            f"{missing} of its {len(pages)} planes are in missing files; put all files of the set in one folder"
        )


def _count_unused(tiff: Any, pages: list[Any]) -> int:
    used = {page.offset for page in pages}
    return sum(page.offset not in used and not is_companion(page.aspage()) for page in tiff.pages)


def _read_page_by_page(tiff: Any, max_pixels: int) -> Stack:
    """Stack the pages in order. tifffile would group them by compression, and take any smaller one for an overview."""
    all_pages = []
    for page in tiff.pages:
        page = page.aspage()
        all_pages += [page, *(subpage.aspage() for subpage in page.pages or ())]
    pages = [page for page in all_pages if not is_companion(page)] or all_pages[:1]
    first = pages[0]
    if len(set(map(_pixel_format, pages))) > 1:
        _refuse_unlike(pages)
    check_pixel_count([len(pages), first.size // first.samplesperpixel], max_pixels, first.samplesperpixel)
    pixels = np.empty((len(pages), *first.shape), first.dtype)
    for plane, page in zip(pixels, pages, strict=True):
        check_claimed_size(page, max_pixels)
        plane[...] = page.asarray()
    if len(pages) == 1:
        return Stack(pixels[0], first.axes, pages, "generic")
    return Stack(pixels, "I" + first.axes, pages, "generic")


def _pixel_format(page: Any) -> tuple[Any, ...]:
    palette = page.colormap.tobytes() if page.colormap is not None else None
    return page.shape, page.dtype, page.photometric, page.bitspersample, palette, page.tags.valueof(ORIENTATION, 1)


def _refuse_unlike(images: list[Any]) -> None:
    distinct = list(dict.fromkeys(f"{image.shape} of {image.dtype}" for image in images))
    shapes = ", ".join(distinct[:4])
    raise ValueError(f"a TIFF of several unlike images ({shapes}) is not supported; save each in a file of its own")


def read_mask(tiff: Any, stack: Stack) -> Array | None:
    """Return the transparency mask of a single picture, as GDAL writes it, or None if there is none."""
    if len(stack.pages) > 1 or len(tiff.pages) == 1 or stack.kind == "imagej":
        return None
    shape = stack.pages[0].keyframe.imagelength, stack.pages[0].keyframe.imagewidth
    for page in tiff.pages:
        page = page.aspage()
        if page.subfiletype == MASK_PAGE and page.shape == shape:
            return page.asarray() != 0
    return None
