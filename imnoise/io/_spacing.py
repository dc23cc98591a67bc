"""Find the size of a voxel in what a file's reader kept."""

import contextlib
import io
import math
from collections.abc import Mapping
from typing import Any

from .._core import import_extra

_MICROMETRES = {"nm": 1e-3, "µm": 1, "mm": 1e3, "cm": 1e4, "m": 1e6}  # in each of OME's units


def voxel_sizes(extra: Mapping[str, Any], resolution: tuple[float, float] | None) -> dict[str, float] | None:
    """Return the sizes along X, Y and Z in one unit, or None if the file does not state them all."""
    with contextlib.suppress(KeyError, AttributeError, TypeError, ValueError):
        sizes = dict(zip("XYZ", map(float, _stated_sizes(extra, resolution or (1, 1))), strict=True))
        # Writers that know no geometry put 1 everywhere.
        if all(0 < size < math.inf for size in sizes.values()) and set(sizes.values()) != {1}:
            return sizes
    return None


def _stated_sizes(extra: Mapping[str, Any], resolution: tuple[float, float]) -> list[Any]:
    if ome := extra.get("ome"):
        units = [_MICROMETRES[ome.get(f"PhysicalSize{axis}Unit", "µm")] for axis in "XYZ"]
        return [float(ome[f"PhysicalSize{axis}"]) * unit for axis, unit in zip("XYZ", units, strict=True)]
    if "voxel" in extra:
        return [extra["voxel"][axis] for axis in "XYZ"]
    if "imagej" in extra:
        return [1 / resolution[0], 1 / resolution[1], abs(extra["imagej"]["spacing"])]
    if "nifti" in extra:
        version, content = extra["nifti"]
        header = getattr(import_extra("nibabel", "nifti"), f"Nifti{version}Header")
        return list(abs(header.from_fileobj(io.BytesIO(content), check=False)["pixdim"][1:4]))
    measures = extra["dicom"]
    if "SharedFunctionalGroupsSequence" in measures:
        (measures,), *_ = (group.PixelMeasuresSequence for group in measures.SharedFunctionalGroupsSequence)
    return [*measures.PixelSpacing[::-1], abs(measures.get("SpacingBetweenSlices") or measures.SliceThickness)]
