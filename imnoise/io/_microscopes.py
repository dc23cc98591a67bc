"""What the readers of microscope makers' files share: OME's axes, calibration and the stitching of tiles."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._core import Array
from ._metadata import Metadata, check_pixel_count, kept_only_by, with_losses
from ._series import Series

OME_AXES = "TCZYXS"


def positions_beyond_ome(sizes: Mapping[str, int]) -> Iterator[dict[str, int]]:
    """Yield each position along the axes that OME lacks. Each becomes a series."""
    others = {axis: size for axis, size in sizes.items() if axis not in tuple(OME_AXES) and size > 1}
    for index in np.ndindex(*others.values()):
        yield dict(zip(others, index, strict=True))


def series_name(name: str, position: Mapping[str, int]) -> str:
    return " ".join([name, *(f"{axis}={index}" for axis, index in position.items())]).strip() or "image"


def in_ome_order(pixels: Array, axes: Sequence[str], position: Mapping[str, int]) -> tuple[Array, str]:
    """Return the part at a position beyond OME's axes, with those in order. Of the short ones, only Y and X stay."""
    letters = list(axes)
    for letter in "YX":
        if letter not in letters:
            pixels, letters = pixels[..., None], [*letters, letter]
    kept = [axis for axis, size in zip(letters, pixels.shape, strict=True) if axis in ("Y", "X") or size > 1]
    kept = [axis for axis in kept if axis not in position]
    part = pixels[*(slice(None) if axis in kept else position.get(axis, 0) for axis in letters)]
    ordered = sorted(kept, key=OME_AXES.index)
    return np.ascontiguousarray(part.transpose([kept.index(axis) for axis in ordered])), "".join(ordered)


def stitched(
    corners: Array, shapes: Array, read_tile: Callable[[int], Array], dtype: np.dtype, max_pixels: int
) -> tuple[Array, Array | None]:
    """Lay each tile at its corner, later ones on top. Return the whole, and a mask of what they cover if not all."""
    starts = corners - corners.min(axis=0)
    shape = (starts + shapes).max(axis=0).tolist()
    check_pixel_count(shape, max_pixels)
    pixels, valid = np.zeros(shape, dtype), np.zeros(shape, bool)
    for number, (start, stop) in enumerate(zip(starts, starts + shapes, strict=True)):
        place = tuple(map(slice, start, stop))
        pixels[place], valid[place] = read_tile(number), True
    return pixels, None if valid.all() else valid


def ome_metadata(
    axes: str,
    series: Series,
    micrometres: Mapping[str, float | None],
    seconds: float | None,
    channels: Sequence[str | None],
    valid: Array | None = None,
) -> Metadata:
    """Describe an image as ``Metadata`` does an OME-TIFF's. ``seconds`` lie between its time points."""
    ome: dict[str, Any] = {"Name": series.names[series.number]}
    steps = {f"PhysicalSize{axis}": size for axis, size in micrometres.items() if axis in axes}
    if "T" in axes:
        steps["TimeIncrement"] = seconds
    ome |= {name: abs(float(step)) for name, step in steps.items() if step and math.isfinite(step)}
    if channels and all(channels):
        ome["Channel"] = {"Name": list(channels)}
    extra = {"ome": ome, "series": series} | kept_only_by("tiff", {"the pixel sizes and channel names": True})
    if valid is not None:
        extra["valid"] = valid
    return with_losses(Metadata(axes=axes, extra=extra), "the microscope's other settings")
