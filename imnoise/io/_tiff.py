"""TIFF, with ImageJ and OME stacks, through tifffile."""

import math
from typing import Any, BinaryIO

import numpy as np
import tifffile

from .._core import Array
from ._metadata import ORIENTATION, Metadata, check_claim, parse_exif, upright, usable_resolution

_MIN_IS_WHITE, _MIN_IS_BLACK, _RGB, _PALETTE, _CMYK, _YCBCR = 0, 1, 2, 3, 5, 6
_X_RESOLUTION, _ICC_PROFILE = 282, 34675
_EXIF_TEXT = (271, 272, 306, 315, 33432)  # make, model, date, artist, copyright
_PER_INCH = {2: 1, 3: 2.54}
_IMAGEJ_KEPT = ("spacing", "unit", "yunit", "zunit", "finterval", "fps", "mode", "LUTs", "Ranges", "Labels", "Info")


def read(file: BinaryIO, max_pixels: int) -> tuple[Array, Metadata]:
    with tifffile.TiffFile(file) as tiff:
        if not len(tiff.pages):
            raise ValueError("the file is truncated, or holds no image")
        series, page = _main_series(tiff), tiff.series[0].keyframe
        check_claim(len(series) * series[0].size // page.samplesperpixel, max_pixels)
        if page.photometric not in (_MIN_IS_WHITE, _MIN_IS_BLACK, _RGB, _PALETTE, _CMYK) and not (
            page.photometric == _YCBCR and page.compression == 7
        ):
            raise ValueError(
                f"TIFF in the colour space {getattr(page.photometric, 'name', page.photometric)} is not supported"
            )
        for frame in tiff.pages:
            if max(np.add(frame.dataoffsets, frame.databytecounts), default=0) > tiff.filehandle.size:
                raise ValueError("the file is truncated")
        pixels, axes = series[0].asarray(), series[0].axes
        if len(series) > 1:
            pixels, axes = np.stack([pixels, *(other.asarray() for other in series[1:])]), "Q" + axes
        if pixels.dtype.kind not in "buif":
            raise ValueError(f"it holds {pixels.dtype}, not real numbers")
        pixels, axes, max_value = _as_light(pixels, axes, page, tiff.is_imagej)

        exif, per_inch = parse_exif(None), _PER_INCH.get(int(page.resolutionunit))
        exif.update({code: page.tags[code].value for code in _EXIF_TEXT if isinstance(page.tags.valueof(code), str)})
        resolution = [value * (per_inch or 1) for value in page.resolution] if _X_RESOLUTION in page.tags else None
        metadata = Metadata(
            axes=axes,
            has_alpha=bool(page.extrasamples) and page.extrasamples[-1] in (1, 2),
            max_value=max_value,
            resolution=None if resolution == [1, 1] else usable_resolution(resolution),
            resolution_in_inches=per_inch is not None,
            icc_profile=page.tags.valueof(_ICC_PROFILE),
            exif=exif.tobytes() if len(exif) else None,
            extra=_extra(tiff, page),
        )
        return upright(pixels, metadata, page.tags.valueof(ORIENTATION))


def _main_series(tiff: Any) -> list[Any]:
    """The first image and any of its kind. Thumbnails are left out, but nothing else may be lost."""
    first = tiff.series[0]
    series = [s for s in tiff.series if s is first or not (s.keyframe.is_reduced or s.size < first.size / 16)]
    if any((s.shape, s.dtype) != (first.shape, first.dtype) for s in series):
        raise ValueError(
            f"a TIFF of several unlike images ({', '.join(str(s.shape) for s in series[:4])}) is not supported"
        )
    return series


def _as_light(pixels: Array, axes: str, page: Any, is_imagej: bool) -> tuple[Array, str, int | None]:
    """With 0 for black and colour samples last."""
    pixels = pixels.astype(np.uint8) if pixels.dtype.kind == "b" else pixels
    if page.photometric == _PALETTE and not is_imagej:  # ImageJ's palettes only display the counts
        colors = page.colormap.T
        is_8_bit = colors.max() < 256 or not (colors % 257).any() or not (colors % 256).any()
        return (
            (colors >> 8 * int(colors.max() > 255) if is_8_bit else colors).astype("u1" if is_8_bit else "u2")[pixels],
            axes + "S",
            None,
        )
    max_value = None
    if pixels.dtype.kind == "u" and isinstance(page.bitspersample, int):
        white = 2**page.bitspersample - 1
        max_value = white if white < np.iinfo(pixels.dtype).max else None
        if page.photometric == _MIN_IS_WHITE:
            pixels = white - pixels
    if "S" in axes:
        pixels, axes = np.ascontiguousarray(np.moveaxis(pixels, axes.index("S"), -1)), axes.replace("S", "") + "S"
    return pixels, axes, max_value


def _extra(tiff: Any, page: Any) -> dict[str, Any]:
    extra: dict[str, Any] = {"cmyk": page.photometric == _CMYK, "premultiplied": page.extrasamples[-1:] == (1,)}
    if tiff.is_imagej:
        extra["imagej"] = {key: value for key, value in tiff.imagej_metadata.items() if key in _IMAGEJ_KEPT}
    elif tiff.is_ome:
        images = tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"]
        found = (images[0] if isinstance(images, list) else images)["Pixels"]
        extra["ome"] = {key: value for key, value in found.items() if key.startswith(("PhysicalSize", "TimeIncrement"))}
        channels = found.get("Channel", [])
        if isinstance(channels, list) and channels and all("Name" in channel for channel in channels):
            extra["ome"]["Channel"] = {"Name": [str(channel["Name"]) for channel in channels]}
    return extra


def write(file: BinaryIO, pixels: Array, metadata: Metadata) -> None:
    axes, extra = metadata.axes or "", metadata.extra
    samples = pixels.shape[-1] if axes.endswith("S") else 1
    colors = 4 if extra.get("cmyk") and samples >= 4 else 3 if samples - metadata.has_alpha >= 3 else 1
    options: dict[str, Any] = {"photometric": {1: _MIN_IS_BLACK, 3: _RGB, 4: _CMYK}[colors], "metadata": {"axes": axes}}
    if samples > 1:
        options["planarconfig"] = "contig"
    if samples > colors:
        alpha = (1 if extra.get("premultiplied") else 2) * metadata.has_alpha
        options["extrasamples"] = [0] * (samples - colors - 1) + [alpha]

    is_stack = set(axes) <= set("TZCYXS") and axes.removesuffix("S") != "YX"
    suits_imagej = "".join(a for a in "TZCYXS" if a in axes) == axes and pixels.dtype in (
        ("u1", "u2", "i2", "f4") if samples == 1 else ("u1",) if samples == 3 else ()
    )
    if suits_imagej and "ome" not in extra and (is_stack or "imagej" in extra):
        options |= {"imagej": True, "metadata": {**extra.get("imagej", {}), "axes": axes}}
    elif (
        pixels.dtype.name not in ("float16", "int64", "uint64")
        and set(axes) <= set("TZCYXS")
        and (is_stack or "ome" in extra)
    ):
        options |= {"ome": True, "metadata": {**extra.get("ome", {}), "axes": axes}}
    else:
        options |= {"ome": False, "bigtiff": pixels.nbytes > math.ldexp(0.99, 32)}

    if metadata.resolution:
        options |= {"resolution": metadata.resolution, "resolutionunit": 2 if metadata.resolution_in_inches else 1}
    exif = parse_exif(metadata.exif)
    tags = [(code, "s", 0, exif[code].encode(), True) for code in _EXIF_TEXT if isinstance(exif.get(code), str)]
    tifffile.imwrite(file, pixels, iccprofile=metadata.icc_profile, extratags=tags, **options)
