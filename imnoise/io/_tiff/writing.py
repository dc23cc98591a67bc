"""Write a TIFF with the original's tags if the image still has its shape, and otherwise with new ones."""

import os
import re
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np
import tifffile

from ..._core import Array
from .._directories import (
    ASCII,
    BYTE,
    DOUBLE,
    EXIF,
    GPS,
    LONG,
    LONG8,
    SHARED_WITH_EXIF,
    UNDEFINED,
    Entry,
    count_of,
    pack_directory,
    read_directory,
)
from .._exif import INCH, MAKER_NOTE, NO_UNIT, exif_entries
from .._metadata import Metadata
from ..ome import updated_ome_xml
from .tags import (
    ALPHAS,
    CMYK,
    DESCRIPTION,
    GEO,
    ICC_PROFILE,
    IMAGEJ,
    MASK_PAGE,
    MIN_IS_BLACK,
    MIN_IS_WHITE,
    NO_DATA,
    OTHER_SAMPLE,
    PALETTE,
    PREMULTIPLIED_ALPHA,
    RGB,
    STRAIGHT_ALPHA,
    STRUCTURE,
    TRANSPARENCY_MASK,
    XMP,
    Original,
    carried_entries,
    value_of,
)

_LARGEST_CLASSIC = 0.97 * 2**32  # More bytes of pixels than this need BigTIFF, whose offsets have 64 bits.
# tifffile writes no pointer tags, so these codes hold their places until _link_directories replaces them.
_PLACEHOLDERS = {EXIF: EXIF - 1, GPS: GPS - 1}


def write(file: BinaryIO, pixels: Array, metadata: Metadata) -> list[str]:
    axes, extra = metadata.axes or "", metadata.extra
    original: Original | None = extra.get("tiff")
    options = _sample_options(pixels, metadata) | _resolution_options(metadata, original)
    if original:
        options |= original.coding
    lost = [] if metadata.max_value in (None, 1) else ["the white level"]
    is_bilevel = metadata.max_value == 1 and pixels.dtype == np.uint8 and not axes.endswith("S")
    if is_bilevel and not extra.keys() & {"ome", "imagej"}:
        pixels = pixels.astype(bool)
        options["predictor"] = None
    if pixels.dtype.kind != "f" and pixels.itemsize > 4:
        options["predictor"] = None

    pages = [list(entries) for entries in original.pages] if original else [[]]
    description = value_of(pages[0], DESCRIPTION)
    if original and not _has_same_plane(original, pixels, axes) and any(entry.code in GEO for entry in pages[0]):
        pages[0] = [entry for entry in pages[0] if entry.code not in GEO]
        lost.append("the GeoTIFF georeferencing")
    from_metadata = _entries_from_metadata(metadata)
    replaced = {*SHARED_WITH_EXIF, XMP, ICC_PROFILE, NO_DATA, *(entry.code for entry in from_metadata)}
    pages[0] = from_metadata + [entry for entry in pages[0] if entry.code not in replaced]
    keeps_layout = original is not None and (original.shape, original.axes) == (pixels.shape, axes)
    if keeps_layout and "ome" in extra:
        description = updated_ome_xml(description or b"", pixels, axes.endswith("S"))
        keeps_layout = description is not None

    is_big = pixels.nbytes > _LARGEST_CLASSIC
    file_options: dict[str, Any] = {"byteorder": original.order if original else None, "bigtiff": is_big}
    if keeps_layout and original and original.planes:
        planes = pixels.reshape(len(pages), *pixels.shape[axes.index("Y") :])
        with tifffile.TiffWriter(file, ome=False, **file_options) as writer:
            for number, (plane, entries) in enumerate(zip(original.planes, pages, strict=True)):
                text = description if number == 0 else value_of(entries, DESCRIPTION)
                tags = _tag_options(entries, text, is_first=number == 0)
                writer.write(planes[plane], **options, **tags, metadata=None)
            if (valid := extra.get("valid")) is not None and valid.shape == pixels.shape[:2]:
                writer.write(
                    valid, subfiletype=MASK_PAGE, photometric=TRANSPARENCY_MASK, compression="zlib", metadata=None
                )
    elif keeps_layout and original and original.kind == "imagej" and _suits_imagej(pixels, axes) and not is_big:
        tags = _tag_options(pages[0], description, is_first=True)
        tifffile.imwrite(file, pixels, ome=False, metadata=None, **file_options, **options, **tags)
    else:
        description_options, lost_from_description = _new_description(pixels, metadata, description)
        if description_options.get("imagej"):  # ImageJ reads a large file by its first page alone.
            file_options["bigtiff"] = False
        tags = _tag_options([entry for entry in pages[0] if entry.code not in IMAGEJ], None, is_first=True)
        tifffile.imwrite(file, pixels, **file_options | options | tags | description_options)
        lost += lost_from_description
        if "valid" in extra:
            lost.append("the mask")

    directories = [entry for entry in from_metadata if entry.code in _PLACEHOLDERS]
    _link_directories(file, directories)
    if any(entry.code == MAKER_NOTE for directory in directories for entry in directory.value):
        lost.append("the offsets within the EXIF maker note")
    return lost


def _has_same_plane(original: Original, pixels: Array, axes: str) -> bool:
    return all(
        letter in axes and original.shape[original.axes.index(letter)] == pixels.shape[axes.index(letter)]
        for letter in "YX"
    )


def _sample_options(pixels: Array, metadata: Metadata) -> dict[str, Any]:
    """Return tifffile's arguments that say which samples are colours, and what the others are."""
    extra, samples = metadata.extra, pixels.shape[-1] if (metadata.axes or "").endswith("S") else 1
    roles = list(extra.get("extra_samples", ()))
    colors = samples - len(roles)
    if not roles or colors not in (1, 3, 4) or metadata.has_alpha != (roles[-1] in ALPHAS):
        if extra.get("cmyk") and samples >= 4:
            colors = 4
        elif samples >= (4 if metadata.has_alpha else 3):
            colors = 3
        else:
            colors = 1
        alpha = PREMULTIPLIED_ALPHA if extra.get("premultiplied") else STRAIGHT_ALPHA
        roles = [OTHER_SAMPLE] * (samples - colors - 1) + [alpha if metadata.has_alpha else OTHER_SAMPLE]
    grey = MIN_IS_WHITE if extra.get("min_is_white") else MIN_IS_BLACK
    options: dict[str, Any] = {"photometric": {1: grey, 3: RGB, 4: CMYK}[colors]}
    if "color_map" in extra and samples == 1 and pixels.dtype == np.uint8:
        options = {"photometric": PALETTE, "colormap": extra["color_map"]}
    if samples > 1:
        options["planarconfig"] = "contig"
    if samples > colors:
        options["extrasamples"] = roles
    return options


def _resolution_options(metadata: Metadata, original: Original | None) -> dict[str, Any]:
    if not metadata.resolution:
        return {}
    if original and original.resolution[0] == metadata.resolution:  # Keep the exact rationals and their unit.
        return original.resolution[1]
    return {"resolution": metadata.resolution, "resolutionunit": INCH if metadata.resolution_in_inches else NO_UNIT}


def _entries_from_metadata(metadata: Metadata) -> list[Entry]:
    no_data = None if metadata.no_data is None else str(metadata.no_data).removesuffix(".0").encode()
    fields = [
        Entry(ICC_PROFILE, UNDEFINED, metadata.icc_profile),
        Entry(XMP, BYTE, metadata.xmp),
        Entry(NO_DATA, ASCII, no_data),
    ]
    # The data types up to DOUBLE are those of classic TIFF.
    exif = [entry for entry in exif_entries(metadata.exif) if entry.kind <= DOUBLE or entry.code in _PLACEHOLDERS]
    return [entry for entry in fields if entry.value] + carried_entries(exif)


def _tag_options(entries: list[Entry], description: bytes | None, *, is_first: bool) -> dict[str, Any]:
    """Return tifffile's arguments that give a page these tags. Only the first page gets placeholders for pointers."""
    tags = {
        entry.code: (entry.code, entry.kind, count_of(entry), entry.value, True)
        for entry in entries
        if not isinstance(entry.value, list) and len(entry.value)
    }
    for entry in entries:
        if is_first and entry.code in _PLACEHOLDERS:
            tags[entry.code] = (_PLACEHOLDERS[entry.code], LONG, 1, 0, True)
    tags.pop(DESCRIPTION, None)
    return {
        "extratags": list(tags.values()),
        "software": False,
        "description": description if isinstance(description, bytes) else None,
    }


def _suits_imagej(pixels: Array, axes: str) -> bool:
    samples = pixels.shape[-1] if axes.endswith("S") else 1
    return pixels.dtype.name in {1: ("uint8", "uint16", "int16", "float32"), 3: ("uint8",)}.get(samples, ())


def _new_description(pixels: Array, metadata: Metadata, old: bytes | None) -> tuple[dict[str, Any], list[str]]:
    """Return tifffile's arguments for a description that states the axes, and a list of what it leaves out.

    It is in ImageJ's form if possible, or else in OME's, or else in tifffile's "shaped" form.
    """
    axes, extra = metadata.axes or "", metadata.extra
    has_standard_axes = set(axes) <= set("TZCYXS") and axes.removesuffix("S").endswith("YX")
    is_stack = has_standard_axes and axes.removesuffix("S") != "YX"
    lost = ["the rest of the OME-XML"] if "the OME-XML" in extra.get("contents", ()) else []

    has_imagej_order = "".join(letter for letter in "TZCYXS" if letter in axes) == axes
    prefers_imagej = (is_stack or "imagej" in extra) and "ome" not in extra and not extra.get("shaped")
    if prefers_imagej and has_imagej_order and _suits_imagej(pixels, axes):
        fields = dict(extra.get("imagej", {}))
        for key, value in fields.items():
            if isinstance(value, str) and key != "Info":
                fields[key] = re.sub(r"[^\0-\x7f]", lambda letter: f"\\u{ord(letter[0]):04X}", value)
        return {"imagej": True, "metadata": fields | {"axes": axes}}, lost
    if extra.get("imagej"):
        lost.append("ImageJ's calibration")

    prefers_ome = (is_stack or "ome" in extra) and not extra.get("shaped")
    if prefers_ome and has_standard_axes and pixels.dtype.name not in ("float16", "int64", "uint64"):
        return {"ome": True, "metadata": _ome_fields(pixels, metadata)}, lost
    if "ome" in extra and not lost:
        lost.append("the form of OME")

    options: dict[str, Any] = {"ome": False, "metadata": {**extra.get("shaped", {}), "axes": axes}}
    text = value_of(carried_entries(exif_entries(metadata.exif)), DESCRIPTION)
    if not text:
        text = None if extra.keys() & {"ome", "imagej", "shaped"} else old
    if isinstance(text, bytes):
        options["description"] = text
    return options, lost


def _ome_fields(pixels: Array, metadata: Metadata) -> dict[str, Any]:
    axes, summary = metadata.axes or "", dict(metadata.extra.get("ome", {}))
    if len(summary.get("Channel", {}).get("Name", ())) != (pixels.shape[axes.index("C")] if "C" in axes else 1):
        summary.pop("Channel", None)
    return summary | {"axes": axes}


@contextmanager
def series_writer(file: BinaryIO) -> Iterator[Callable[[Array, Metadata], list[str]]]:
    """Yield a function that adds an image to an OME-TIFF, and returns what it left out."""
    with tifffile.TiffWriter(file, bigtiff=True, ome=True) as writer:  # The size of all is not known ahead.

        def add(pixels: Array, metadata: Metadata) -> list[str]:
            entries = [entry for entry in _entries_from_metadata(metadata) if entry.code not in _PLACEHOLDERS]
            options = _sample_options(pixels, metadata) | _resolution_options(metadata, None)
            options["extratags"] = _tag_options(entries, None, is_first=False)["extratags"]
            writer.write(pixels, metadata=_ome_fields(pixels, metadata), compression="zlib", **options)
            return ["the mask"] if "valid" in metadata.extra else []

        yield add


def _link_directories(file: BinaryIO, directories: list[Entry]) -> None:
    """Append the EXIF and GPS directories, and turn the first page's placeholders into pointers to them."""
    if not directories:
        return
    file.seek(0)
    header = file.read(16)
    order = "<" if header.startswith(b"II") else ">"
    is_big = b"+" in header[2:4]
    (first_page,) = struct.unpack_from(order + ("Q" if is_big else "I"), header, 8 if is_big else 4)
    entry_format, pointer_type = ("HHQQ", LONG8) if is_big else ("HHII", LONG)
    first_entries = read_directory(file, first_page, order, is_big=is_big, skipped=STRUCTURE)
    offsets = {entry.code: entry.place for entry in first_entries}
    for directory in directories:
        end = file.seek(0, os.SEEK_END)
        start = end + end % 2
        file.write(bytes(start - end) + pack_directory(directory.value, start, order, is_big=is_big))
        file.seek(offsets[_PLACEHOLDERS[directory.code]])
        file.write(struct.pack(order + entry_format, directory.code, pointer_type, 1, start))
