"""Which pages of a TIFF make its image. None is invented, dropped or moved."""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from ..._core import Array
from .._exif import ORIENTATION
from .._metadata import check_claim
from .tags import MASK_PAGE, REDUCED_PAGE

_OME_SIZES = re.compile(r"<(?:\w+:)?Pixels\s[^>]*>")
_SIZE = re.compile(r"\sSize[XYZCT]\s*=\s*[\"']\s*(\d+)")


class Stack(NamedTuple):
    pixels: Array
    axes: str
    pages: list[Any]  # by plane; or the first alone, if it stands for all
    kind: str


def check_description(page: Any, max_pixels: int) -> None:
    """Before tifffile makes a list with an item for each plane that it claims."""
    sizes = [math.prod(map(int, _SIZE.findall(element))) for element in _OME_SIZES.findall(page.description)]
    check_claim([sum(sizes) // min(page.samplesperpixel, 4)], max_pixels)
    check_claim((page.imagedepth, page.imagelength, page.imagewidth), max_pixels, page.samplesperpixel)
    if page.is_tiled:  # a tile may reach far beyond the image
        check_claim((page.tiledepth, page.tilelength, page.tilewidth), max(max_pixels, 1 << 24), page.samplesperpixel)


def is_companion(page: Any) -> bool:
    """An overview, a thumbnail or a mask, by the page's own word."""
    return bool(page.subfiletype & (REDUCED_PAGE | MASK_PAGE))


def is_slide_label(series: Any) -> bool:
    """The small pictures that a slide scanner adds."""
    return series.kind not in ("ome", "shaped") and series.name in ("Thumbnail", "Label", "Macro")


def read_stack(tiff: Any, max_pixels: int) -> Stack:
    found = [own for own in tiff.series if not (is_companion(own.keyframe) or is_slide_label(own))] or tiff.series[:1]
    first, page = found[0], found[0].keyframe
    check_claim([sum(own.size for own in found) // page.samplesperpixel], max_pixels, page.samplesperpixel)
    is_plain = first.kind in ("generic", "uniform")
    if is_plain and (len(tiff.pages) > 1 or tiff.pages.first.subifds):
        return _page_by_page(tiff, max_pixels)
    if any((own.shape, own.dtype, own.axes) != (first.shape, first.dtype, first.axes) for own in found):
        _refuse_unlike(found)
    pages = [plane for own in found for plane in own.pages]
    if missing := sum(plane is None for plane in pages):
        raise ValueError(
            f"{missing} of its {len(pages)} planes are in missing files; put all files of the set in one folder"
        )
    planes = first.size // page.size
    if _count_unused(tiff, pages) if first.kind == "ome" else first.kind == "imagej" and len(tiff.pages) > planes:
        raise ValueError("it holds pages that its description does not list; convert it with Bio-Formats first")
    if len(found) == 1:
        return Stack(first.asarray(), first.axes, pages, first.kind)
    return Stack(np.stack([own.asarray() for own in found]), "R" + first.axes, pages, first.kind)


def _count_unused(tiff: Any, pages: list[Any]) -> int:
    used = {page.offset for page in pages}
    return sum(page.offset not in used and not is_companion(page.aspage()) for page in tiff.pages)


def _page_by_page(tiff: Any, max_pixels: int) -> Stack:
    """tifffile would group the pages by their compression, and take any smaller one for an overview."""
    every = [own.aspage() for page in tiff.pages for own in (page, *(page.aspage().pages or ()))]
    pages = [page for page in every if not is_companion(page)] or every[:1]
    first = pages[0]
    if len(set(map(_meaning, pages))) > 1:
        _refuse_unlike(pages)
    check_claim([len(pages), first.size // first.samplesperpixel], max_pixels, first.samplesperpixel)
    pixels = np.empty((len(pages), *first.shape), first.dtype)
    for plane, page in zip(pixels, pages, strict=True):
        check_description(page, max_pixels)
        plane[...] = page.asarray()
    if len(pages) == 1:
        return Stack(pixels[0], first.axes, pages, "generic")
    return Stack(pixels, "I" + first.axes, pages, "generic")


def _meaning(page: Any) -> tuple[Any, ...]:
    palette = page.colormap.tobytes() if page.colormap is not None else None
    return page.shape, page.dtype, page.photometric, page.bitspersample, palette, page.tags.valueof(ORIENTATION, 1)


def _refuse_unlike(images: list[Any]) -> None:
    shapes = ", ".join(list(dict.fromkeys(f"{own.shape} of {own.dtype}" for own in images))[:4])
    raise ValueError(f"a TIFF of several unlike images ({shapes}) is not supported; save each in a file of its own")


def read_mask(tiff: Any, stack: Stack) -> Array | None:
    """The transparency mask of a single picture, as GDAL writes it."""
    if len(stack.pages) > 1 or len(tiff.pages) == 1 or stack.kind == "imagej":
        return None
    shape = stack.pages[0].keyframe.imagelength, stack.pages[0].keyframe.imagewidth
    masks = (page for page in map(lambda own: own.aspage(), tiff.pages) if page.subfiletype == MASK_PAGE)
    return next((page.asarray() != 0 for page in masks if page.shape == shape), None)
