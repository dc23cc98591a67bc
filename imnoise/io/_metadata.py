"""What a file says about its pixels."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._core import Array
from ._quiet import no_user_warnings

ORIENTATION = 0x0112
METRES_PER_INCH = 0.0254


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
    icc_profile, exif : bytes or None
        The EXIF orientation is reset, for it has been applied.
    extra : mapping
        What only the same format can keep, such as ImageJ's spacing and look-up tables.
    """

    axes: str | None = None
    has_alpha: bool = False
    max_value: int | None = None
    resolution: tuple[float, float] | None = None
    resolution_in_inches: bool = True
    icc_profile: bytes | None = field(default=None, repr=False)
    exif: bytes | None = field(default=None, repr=False)
    extra: Mapping[str, Any] = field(default_factory=dict, repr=False)


def flat_axes(pixels: Array) -> str:
    return "YX" if pixels.ndim == 2 else "YXS"


def usable_resolution(pair: Any) -> tuple[float, float] | None:
    return (float(pair[0]), float(pair[1])) if pair and all(0 < float(value) < math.inf for value in pair) else None


def check_claim(pixel_count: int, max_pixels: int) -> None:
    if pixel_count > max_pixels:
        raise ValueError(
            f"its header claims {pixel_count:,} pixels, over the limit of {max_pixels:,}; "
            "if you trust it, raise max_pixels (--max-pixels)"
        )


def parse_exif(data: bytes | None) -> Any:
    """Pillow's view of EXIF data; empty if that is damaged."""
    from PIL.Image import Exif

    exif = Exif()
    try:
        with no_user_warnings():
            exif.load(data or b"")
            dict(exif)
    except Exception:  # Pillow raises many kinds here, and the pixels are good regardless
        return Exif()
    return exif


def upright(pixels: Array, metadata: Metadata, orientation: object = None) -> tuple[Array, Metadata]:
    """Apply an orientation, by default the EXIF one, and reset the tag so that nothing applies it again."""
    exif = parse_exif(metadata.exif)
    orientation = orientation or exif.get(ORIENTATION)
    if exif.get(ORIENTATION, 1) != 1:
        exif[ORIENTATION] = 1
        metadata = replace(metadata, exif=exif.tobytes())
    if orientation not in range(2, 9) or metadata.axes is None:
        return pixels, metadata
    y, x = metadata.axes.index("Y"), metadata.axes.index("X")
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(y, x)
        metadata = replace(metadata, resolution=metadata.resolution and metadata.resolution[::-1])
    flips = [axis for axis, cases in ((y, (3, 4, 7, 8)), (x, (2, 3, 6, 7))) if orientation in cases]
    return np.ascontiguousarray(np.flip(pixels, tuple(flips))), metadata
