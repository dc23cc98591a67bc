"""What a file says about its pixels."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, BinaryIO

from .. import __version__
from .._core import Array

METRES_PER_INCH = 0.0254
NIFTI_AXES = "XYZTCQQ"  # in the order of the file
_BYTES_PER_PIXEL, _HEADERS = 16, 1 << 24


@dataclass(frozen=True, kw_only=True)
class Metadata:
    """What :func:`imread` found beside the pixels, and :func:`imwrite` keeps where the format can.

    Attributes
    ----------
    axes : str or None
        A letter per axis, from the file's tags: ``Y`` and ``X``, ``S`` for colour samples, ``C`` for separate
        channels, ``Z``, ``T``, and others for a stack of no stated kind. None for .npy.
    has_alpha : bool
        Whether the last sample is alpha.
    max_value : int or None
        White, if the file states one below the dtype's: a Netpbm maxval, or 15 for four bits.
    resolution : (float, float) or None
        Pixels per unit along x and y.
    resolution_in_inches : bool
        If false, the unit is unknown or is in ``extra``.
    icc_profile, exif, xmp : bytes or None
        Their orientation is reset, for it has been applied.
    no_data : float or None
        The value that the file declares for pixels without data. Pass ``mask=image != no_data`` to leave them out.
    history : str or None
        What was done to the image. FITS and DICOM record it.
    extra : mapping
        What only the same format can keep, such as a FITS header or a GeoTIFF's place on the map. If the file
        has a mask, or a range of padding values, ``extra["valid"]`` is True where a pixel holds data.
    """

    axes: str | None = None
    has_alpha: bool = False
    max_value: int | None = None
    resolution: tuple[float, float] | None = None
    resolution_in_inches: bool = True
    icc_profile: bytes | None = field(default=None, repr=False)
    exif: bytes | None = field(default=None, repr=False)
    xmp: bytes | None = field(default=None, repr=False)
    no_data: float | None = field(default=None, repr=False)
    history: str | None = field(default=None, repr=False)
    extra: Mapping[str, Any] = field(default_factory=dict, repr=False)


def flat_axes(pixels: Array) -> str:
    return "YX" if pixels.ndim == 2 else "YXS"


def usable_resolution(pair: Any) -> tuple[float, float] | None:
    return (float(pair[0]), float(pair[1])) if pair and all(0 < float(value) < math.inf for value in pair) else None


def check_claim(shape: Sequence[int], max_pixels: int, samples: int = 1) -> None:
    """``shape`` is without the samples. Up to four of those count as one pixel, so the bytes are bounded too."""
    count = math.prod(abs(int(length)) for length in shape) * math.ceil(samples / 4)
    if count > max_pixels:
        raise ValueError(
            f"its header claims {count:,} pixels, over the limit of {max_pixels:,}; "
            "if you trust it, raise max_pixels (--max-pixels)"
        )


def only_in(name: str, *descriptions: object) -> dict[str, Any]:
    """For ``extra``: what is lost unless the output is of the format ``name``. Those that are false are not there."""
    return {"format": name, "contents": tuple(text for text in descriptions if text)}


def with_losses(metadata: Metadata, *descriptions: object) -> Metadata:
    """What no output can have, for it was left behind in reading."""
    lost = (*metadata.extra.get("lost", ()), *(text for text in descriptions if text))
    return replace(metadata, extra={**metadata.extra, "lost": lost}) if lost else metadata


def read_at_most(file: BinaryIO, max_pixels: int) -> bytes:
    """All of a file, which may be inflating, unless that is more than so many pixels and their headers can take."""
    limit, pieces = _BYTES_PER_PIXEL * max_pixels + _HEADERS, []
    while piece := file.read(_HEADERS):
        pieces.append(piece)
        if len(pieces) * _HEADERS > limit + _HEADERS:
            raise ValueError(f"it holds over {limit:,} bytes; if you trust it, raise max_pixels (--max-pixels)")
    return b"".join(pieces)


def history_line(metadata: Metadata) -> str:
    return f"imnoise {__version__}: {metadata.history or 'written'}"


def is_beyond_srgb(primaries: int, transfer: int) -> bool:
    """By the codes of ITU-T H.273, in which 2 is unstated."""
    return primaries > 2 or transfer not in (1, 2, 6, 13)
