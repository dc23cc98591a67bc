"""The metadata of an image file, and the helpers that all readers share."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, BinaryIO

from .. import __version__
from .._core import Array
from ._spacing import voxel_sizes

METRES_PER_INCH = 0.0254
NIFTI_AXES = "XYZTCQQ"  # in the order of the file
# These two bound the size of a file that is read whole.
_MOST_BYTES_PER_PIXEL = 16
_MOST_HEADER_BYTES = 1 << 24
_BYTES_PER_READ = 1 << 24


@dataclass(frozen=True, kw_only=True)
class Metadata:
    """The metadata of an image file, which :func:`imread` returns and :func:`imwrite` keeps where the format can.

    Attributes
    ----------
    axes : str or None
        A letter per axis, from the file's tags: ``Y`` and ``X``, ``S`` for colour samples, ``C`` for separate
        channels, ``Z``, ``T``, and others for a stack of no stated kind. It is None if the file is silent.
    has_alpha : bool
        Whether the last sample is alpha.
    max_value : int or None
        The white level, if the file states one below the dtype's maximum: a Netpbm maxval, or 15 for four bits.
    resolution : (float, float) or None
        Pixels per unit along x and y.
    resolution_in_inches : bool
        If false, the unit is unknown or is in ``extra``.
    icc_profile, exif, xmp : bytes or None
        These are as the file holds them, except that the orientation is reset, because it has been applied.
    no_data : float or None
        The value that the file declares for pixels without data. Pass ``mask=image != no_data`` to leave them out.
    history : str or None
        What was done to the image. FITS, MRC and DICOM record it.
    extra : mapping
        This holds what only the same format can keep, such as a FITS header or a GeoTIFF's place on the map.
        If the file has a mask, or a range of padding values, ``extra["valid"]`` is True where a pixel holds data.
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

    @property
    def spacing(self) -> tuple[float, ...] | None:
        """A voxel's size along each of the axes Z, Y and X, in their order here and in one unit, or None.

        Microscopes' files, MRC, NIfTI and DICOM can state it. :func:`imnoise.denoise` takes it.
        """
        letters = [letter for letter in self.axes or "" if letter in "ZYX"]
        sizes = voxel_sizes(self.extra, self.resolution) if len(letters) == 3 else None
        return tuple(sizes[letter] for letter in letters) if sizes else None


def picture_axes(pixels: Array) -> str:
    return "YX" if pixels.ndim == 2 else "YXS"


def usable_resolution(pair: Any) -> tuple[float, float] | None:
    """Return the pair as floats, or None unless both are positive and finite."""
    if pair and all(0 < float(value) < math.inf for value in pair):
        return float(pair[0]), float(pair[1])
    return None


def check_pixel_count(shape: Sequence[int], max_pixels: int, samples: int = 1) -> None:
    """Raise if a header claims more than ``max_pixels``.

    ``shape`` leaves out the samples. Up to four of those count as one pixel, so that the bytes are bounded too.
    """
    count = math.prod(abs(int(length)) for length in shape) * math.ceil(samples / 4)
    if count > max_pixels:
        raise ValueError(
            f"its header claims {count:,} pixels, over the limit of {max_pixels:,}; "
            "if you trust it, raise max_pixels (--max-pixels)"
        )


def kept_only_by(format_name: str, contents: Mapping[str, object]) -> dict[str, Any]:
    """Return the entries of ``Metadata.extra`` that list what an output of any other format loses.

    ``contents`` maps the description of each such thing to whether the file has it.
    """
    return {"format": format_name, "contents": tuple(text for text, is_present in contents.items() if is_present)}


def with_losses(metadata: Metadata, *descriptions: str) -> Metadata:
    """Record what the reader left behind, so that writing any output warns of it."""
    lost = (*metadata.extra.get("lost", ()), *descriptions)
    return replace(metadata, extra={**metadata.extra, "lost": lost}) if lost else metadata


def read_at_most(file: BinaryIO, max_pixels: int) -> bytes:
    """Read a whole file, which may be gzipped, but raise if it is larger than ``max_pixels`` and headers can take."""
    limit = _MOST_BYTES_PER_PIXEL * max_pixels + _MOST_HEADER_BYTES
    pieces: list[bytes] = []
    while piece := file.read(_BYTES_PER_READ):
        if len(pieces) * _BYTES_PER_READ > limit:
            raise ValueError(f"it holds over {limit:,} bytes; if you trust it, raise max_pixels (--max-pixels)")
        pieces.append(piece)
    return b"".join(pieces)


def history_line(metadata: Metadata) -> str:
    """Return the history as one line of printable ASCII, which every format that records it can hold."""
    words = (metadata.history or "written").encode("ascii", "backslashreplace").decode()
    return f"imnoise {__version__}: {' '.join(re.findall('[!-~]+', words))}"


def is_beyond_srgb(primaries: int, transfer: int) -> bool:
    """Say whether these codes of ITU-T H.273 name a colour space other than sRGB. The code 2 means unspecified."""
    return primaries > 2 or transfer not in (1, 2, 6, 13)
