"""Read a camera's raw file through LibRaw, and develop it to 16-bit sRGB with the camera's white balance."""

import io
from collections.abc import Callable
from typing import Any, BinaryIO

import numpy as np

from .._core import Array, import_extra
from ._directories import SHARED_WITH_EXIF
from ._exif import exif_entries, pack_exif
from ._metadata import Metadata, check_pixel_count, with_losses

_SRGB_CURVE = 2.4, 12.92  # the power, and the slope near black


def read(file: BinaryIO, max_pixels: int, as_mosaic: bool) -> tuple[Array, Metadata, Callable[[Array], Array] | None]:
    """Return the developed picture, its metadata and None.

    With ``as_mosaic``, a sensor with a 2x2 pattern gives its counts instead, and a function that develops such counts.
    """
    content = file.read()

    def develop(mosaic: Array) -> Array:
        with _opened(content, max_pixels) as raw:
            raw.raw_image_visible[...] = mosaic
            return _developed(raw)

    with _opened(content, max_pixels) as raw:
        if as_mosaic and raw.raw_image.ndim == 2 and np.shape(raw.raw_pattern) == (2, 2):
            return raw.raw_image_visible.copy(), _metadata(content), develop
        return _developed(raw), _metadata(content), None


def _opened(content: bytes, max_pixels: int) -> Any:
    raw = import_extra("rawpy", "raw").RawPy()
    raw.open_buffer(io.BytesIO(content))
    check_pixel_count((raw.sizes.raw_height, raw.sizes.raw_width), max_pixels)
    raw.unpack()
    return raw


def _developed(raw: Any) -> Array:
    """Develop with settings that do not depend on the content, so that the shots of a series stay alike."""
    return raw.postprocess(
        use_camera_wb=True, no_auto_bright=True, adjust_maximum_thr=0, output_bps=16, gamma=_SRGB_CURVE
    )


def _metadata(content: bytes) -> Metadata:
    entries = [entry for entry in exif_entries(content) if entry.code in SHARED_WITH_EXIF]
    metadata = Metadata(
        axes="YXS", exif=pack_exif(entries, "<" if content.startswith(b"II") else ">"), extra={"is_raw": True}
    )
    return with_losses(metadata, "the raw file's own tags and previews")
