"""A TIFF with the original's own tags, if the image still has its shape, and otherwise with new ones."""

import math
import os
import re
import struct
from typing import Any, BinaryIO

import numpy as np
import tifffile

from ..._core import Array
from .._directories import ASCII, DESCRIPTIVE, EXIF, GPS, LONG, Entry, count_of, pack_directory, read_directory
from .._exif import MAKER_NOTE, exif_entries
from .._metadata import Metadata
from .ome import ome_for
from .tags import (
    CMYK,
    DESCRIPTION,
    GEO,
    ICC_PROFILE,
    IMAGEJ,
    MASK_PAGE,
    MIN_IS_BLACK,
    MIN_IS_WHITE,
    NO_DATA,
    PALETTE,
    RGB,
    STRUCTURE,
    TRANSPARENCY_MASK,
    XMP,
    Original,
    still_true,
    value_of,
)

_LARGEST_CLASSIC = math.ldexp(0.97, 32)
_STAND_INS = {EXIF: EXIF - 1, GPS: GPS - 1}  # tifffile writes no pointer, so these are renamed afterwards


def write(file: BinaryIO, pixels: Array, metadata: Metadata) -> list[str]:
    axes, extra = metadata.axes or "", metadata.extra
    original: Original | None = extra.get("tiff")
    is_alike = original is not None and (original.shape, original.axes) == (pixels.shape, axes)
    options = _samples(pixels, metadata) | _resolution(metadata, original) | (original.coding if original else {})
    lost = ["the white level"] * (metadata.max_value is not None and metadata.max_value != 1)
    if (
        metadata.max_value == 1
        and pixels.dtype == np.uint8
        and not axes.endswith("S")
        and not extra.keys() & {"ome", "imagej"}
    ):
        pixels, options = pixels.astype(bool), options | {"predictor": None}
    if pixels.dtype.kind != "f" and pixels.itemsize > 4:
        options["predictor"] = None
    pages = [list(entries) for entries in original.pages] if original else [[]]
    description = value_of(pages[0], DESCRIPTION)
    if original and not _has_same_plane(original, pixels, axes) and any(entry.code in GEO for entry in pages[0]):
        pages[0], lost = [entry for entry in pages[0] if entry.code not in GEO], [*lost, "the GeoTIFF georeferencing"]
    shared = _from_metadata(metadata)
    pages[0] = [
        *shared,
        *(
            own
            for own in pages[0]
            if own.code not in {*DESCRIPTIVE, XMP, ICC_PROFILE, NO_DATA, *(e.code for e in shared)}
        ),
    ]
    is_big = pixels.nbytes > _LARGEST_CLASSIC
    if is_alike and "ome" in extra:
        description = ome_for(description or b"", pixels, axes.endswith("S"))
        is_alike = description is not None

    settings: dict[str, Any] = {"byteorder": original.order if original else None, "bigtiff": is_big}
    if is_alike and original and original.planes:
        planes = pixels.reshape(len(pages), *pixels.shape[axes.index("Y") :])
        with tifffile.TiffWriter(file, ome=False, **settings) as writer:
            for number, (index, entries) in enumerate(zip(original.planes, pages, strict=True)):
                text = value_of(entries, DESCRIPTION) if number else description
                writer.write(planes[index], **options, **_tags(entries, text, not number), metadata=None)
            if (valid := extra.get("valid")) is not None and valid.shape == pixels.shape[:2]:
                writer.write(
                    valid, subfiletype=MASK_PAGE, photometric=TRANSPARENCY_MASK, compression="zlib", metadata=None
                )
    elif is_alike and original and original.kind == "imagej" and _suits_imagej(pixels, axes) and not is_big:
        tifffile.imwrite(
            file, pixels, ome=False, metadata=None, **settings, **options, **_tags(pages[0], description, True)
        )
    else:
        flavour, more = _new_description(pixels, metadata, description)
        settings["bigtiff"] &= not flavour.get("imagej")  # which reads a large file by its first page alone
        entries = [entry for entry in pages[0] if entry.code not in IMAGEJ]
        tifffile.imwrite(file, pixels, **settings | options | _tags(entries, None, True) | flavour)
        lost += more + ["the mask"] * ("valid" in extra)
    directories = [entry for entry in shared if entry.code in _STAND_INS]
    _link_directories(file, directories)
    has_note = any(inner.code == MAKER_NOTE for entry in directories for inner in entry.value)
    return lost + ["the offsets within the EXIF maker note"] * has_note


def _has_same_plane(original: Original, pixels: Array, axes: str) -> bool:
    return all(
        letter in axes and original.shape[original.axes.index(letter)] == pixels.shape[axes.index(letter)]
        for letter in "YX"
    )


def _samples(pixels: Array, metadata: Metadata) -> dict[str, Any]:
    extra, samples = metadata.extra, pixels.shape[-1] if (metadata.axes or "").endswith("S") else 1
    roles = list(extra.get("extra_samples", ()))
    colors = samples - len(roles)
    if not roles or colors not in (1, 3, 4) or metadata.has_alpha != (roles[-1] in (1, 2)):
        colors = 4 if extra.get("cmyk") and samples >= 4 else 3 if samples - metadata.has_alpha >= 3 else 1
        roles = [0] * (samples - colors - 1) + [(1 if extra.get("premultiplied") else 2) * metadata.has_alpha]
    grey = MIN_IS_WHITE if extra.get("min_is_white") else MIN_IS_BLACK
    options: dict[str, Any] = {"photometric": {1: grey, 3: RGB, 4: CMYK}[colors]}
    if "color_map" in extra and samples == 1 and pixels.dtype == np.uint8:
        options = {"photometric": PALETTE, "colormap": extra["color_map"]}
    if samples > 1:
        options["planarconfig"] = "contig"
    return options | ({"extrasamples": roles} if samples > colors else {})


def _resolution(metadata: Metadata, original: Original | None) -> dict[str, Any]:
    if not metadata.resolution:
        return {}
    if original and original.resolution[0] == metadata.resolution:
        return original.resolution[1]
    return {"resolution": metadata.resolution, "resolutionunit": 2 if metadata.resolution_in_inches else 1}


def _from_metadata(metadata: Metadata) -> list[Entry]:
    entries = still_true(
        [entry for entry in exif_entries(metadata.exif) if entry.kind <= 12 or entry.code in _STAND_INS]
    )
    no_data = None if metadata.no_data is None else str(metadata.no_data).removesuffix(".0").encode()
    named = (ICC_PROFILE, 7, metadata.icc_profile), (XMP, 1, metadata.xmp), (NO_DATA, ASCII, no_data)
    return [*(Entry(*own) for own in named if own[2]), *entries]


def _tags(entries: list[Entry], description: bytes | None, is_first: bool) -> dict[str, Any]:
    tags = {
        entry.code: (entry.code, entry.kind, count_of(entry), entry.value, True)
        for entry in entries
        if not isinstance(entry.value, list) and len(entry.value)
    }
    tags |= {
        entry.code: (_STAND_INS[entry.code], LONG, 1, 0, True)
        for entry in entries
        if is_first and entry.code in _STAND_INS
    }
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
    """tifffile's arguments for one that states the axes, and what that leaves out."""
    axes, extra = metadata.axes or "", metadata.extra
    is_named = set(axes) <= set("TZCYXS") and axes.removesuffix("S").endswith("YX")
    is_stack = is_named and axes.removesuffix("S") != "YX"
    lost = ["the rest of the OME-XML"] * ("the OME-XML" in extra.get("contents", ()))
    is_ordered = "".join(letter for letter in "TZCYXS" if letter in axes) == axes
    if (
        is_ordered
        and _suits_imagej(pixels, axes)
        and "ome" not in extra
        and (is_stack or "imagej" in extra)
        and not extra.get("shaped")
    ):
        escaped = {
            key: re.sub(r"[^\0-\x7f]", lambda letter: f"\\u{ord(letter[0]):04X}", value)
            if isinstance(value, str) and key != "Info"
            else value
            for key, value in extra.get("imagej", {}).items()
        }
        return {"imagej": True, "metadata": escaped | {"axes": axes}}, lost
    lost += ["ImageJ's calibration"] * bool(extra.get("imagej"))
    if (
        is_named
        and (is_stack or "ome" in extra)
        and pixels.dtype.name not in ("float16", "int64", "uint64")
        and not extra.get("shaped")
    ):
        summary = dict(extra.get("ome", {}))
        channels = pixels.shape[axes.index("C")] if "C" in axes else 1
        if len(summary.get("Channel", {}).get("Name", ())) != channels:
            summary.pop("Channel", None)
        return {"ome": True, "metadata": summary | {"axes": axes}}, lost
    text = value_of(exif_entries(metadata.exif), DESCRIPTION) or (
        None if extra.keys() & {"ome", "imagej", "shaped"} else old
    )
    plain = {"description": text} if isinstance(text, bytes) else {}
    lost += ["the form of OME"] * ("ome" in extra and not lost)
    return {"ome": False, "metadata": {**extra.get("shaped", {}), "axes": axes}} | plain, lost


def _link_directories(file: BinaryIO, directories: list[Entry]) -> None:
    """Append those of EXIF and GPS, and point the first page's stand-ins at them."""
    if not directories:
        return
    file.seek(0)
    header = file.read(16)
    order, is_big = "<" if header.startswith(b"II") else ">", b"+" in header[2:4]
    (first,) = struct.unpack_from(order + ("Q" if is_big else "I"), header, 8 if is_big else 4)
    places = {entry.code: entry.place for entry in read_directory(file, first, order, is_big=is_big, skipped=STRUCTURE)}
    for entry in directories:
        end = file.seek(0, os.SEEK_END)
        file.write(bytes(end % 2) + pack_directory(entry.value, end + end % 2, order, is_big=is_big))
        file.seek(places[_STAND_INS[entry.code]])
        file.write(
            struct.pack(order + ("HHQQ" if is_big else "HHII"), entry.code, 16 if is_big else LONG, 1, end + end % 2)
        )
