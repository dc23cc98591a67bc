"""Read Nikon's ND2 through the nd2 package. Each position of the stage is a series."""

from typing import BinaryIO

import numpy as np

from .._core import Array, import_extra
from ._metadata import Metadata, check_pixel_count
from ._microscopes import in_ome_order, ome_metadata, positions_beyond_ome, series_name
from ._series import Series

_POSITION = "P"
_TIME_LOOP = "TimeLoop"


def read(file: BinaryIO, max_pixels: int, series: int | str | None) -> tuple[Array, Metadata]:
    with import_extra("nd2", "nd2").ND2File(file) as nd2:
        sizes = dict(nd2.sizes)
        positions = list(positions_beyond_ome(sizes))
        chosen = Series.choose([series_name("", position) for position in positions], series)
        position = positions[chosen.number]
        stage = position.pop(_POSITION, None)
        if stage is not None:
            sizes[_POSITION] = 1
        check_pixel_count(list(sizes.values()), max_pixels)
        # The copy frees the pixels from the file, which is mapped into memory.
        pixels, axes = in_ome_order(np.array(nd2.asarray(stage)).reshape(*sizes.values()), list(sizes), position)
        channels = getattr(nd2.metadata, "channels", None) or []
        is_calibrated = channels[0].volume.axesCalibrated if channels else [False] * 3
        micrometres = {
            axis: size * known for axis, size, known in zip("XYZ", nd2.voxel_size(), is_calibrated, strict=True)
        }
        seconds = next((loop.parameters.periodMs / 1000 for loop in nd2.experiment if loop.type == _TIME_LOOP), None)
    return pixels, ome_metadata(axes, chosen, micrometres, seconds, [entry.channel.name for entry in channels])
