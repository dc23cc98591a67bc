"""Present the planes of a decoded frame as arrays, in the file's own colours and bit depth."""

from typing import Any

import numpy as np

from ..._core import Array

_SUBSAMPLINGS = {(1, 1): "444", (2, 1): "422", (2, 2): "420", (1, 2): "440", (4, 1): "411", (4, 4): "410"}  # by x and y
_PROBE = 64  # pixels; every subsampling divides this


def planar_name(pixel_format: Any) -> str:
    """Return the format that holds the same values with a plane for each component, and alpha last."""
    parts = pixel_format.components
    bits, has_alpha = max(part.bits for part in parts), any(part.is_alpha for part in parts)
    depth = f"{bits}le" if bits > 8 else ""
    if pixel_format.has_palette:
        return "gbrap"
    if pixel_format.is_bayer or bits > 16 or "f16" in pixel_format.name or len(parts) == 2:
        raise ValueError(f"its pixel format, {pixel_format.name}, is not supported; convert it to YUV, RGB or grey")
    if pixel_format.is_rgb:
        return f"gbr{'a' * has_alpha}p{depth}"
    if len(parts) == 1:
        return f"gray{depth}"
    steps = _PROBE // pixel_format.chroma_width(_PROBE), _PROBE // pixel_format.chroma_height(_PROBE)
    return f"yuv{'a' * has_alpha}{_SUBSAMPLINGS[steps]}p{depth}"


def pictures_of(frame: Any) -> list[Array]:
    """Return a planar frame's Y, U and V, or of its one picture in grey or RGB. Alpha is left out."""
    planes = _views(frame)
    return [np.stack(planes[:3], axis=-1)] if frame.format.is_rgb else planes[:3]


def frame_with(av: Any, old: Any, name: str, pictures: list[Array]) -> Any:
    """Return a frame of the planar format ``name`` with new pictures, and the alpha of the ``old`` one."""
    frame = av.VideoFrame(old.width, old.height, name)
    planes = list(np.moveaxis(pictures[0], -1, 0)) if old.format.is_rgb else pictures
    for view, plane in zip(_views(frame), [*planes, *_views(old)[3:]], strict=True):
        np.minimum(plane, 2 ** old.format.components[0].bits - 1, out=view)
    return frame


def _views(frame: Any) -> list[Array]:
    """Return the planes in the order of the components, which is RGB even where the planes are stored as GBR."""
    views = []
    for part in frame.format.components:
        plane, dtype = frame.planes[part.plane], np.dtype("<u2" if part.bits > 8 else "u1")
        views.append(np.ndarray((plane.height, plane.width), dtype, plane, strides=(plane.line_size, dtype.itemsize)))
    return views
