"""Read Zeiss's CZI through czifile. Each scene is a series, and its tiles are stitched."""

import contextlib
from collections import defaultdict
from typing import Any, BinaryIO
from xml.etree import ElementTree

import imagecodecs
import numpy as np

from .._core import Array, import_extra
from ._metadata import Metadata
from ._microscopes import OME_AXES, in_ome_order, ome_metadata, series_name, stitched
from ._quiet import no_user_warnings
from ._series import Series

_ZSTD, _ZSTD_WITH_HEADER = 5, 6  # These compressions are newer than czifile.
_SPLIT_BYTES = b"\x03\x01\x01"  # After this header, all low bytes come first and then all high ones.
_SAMPLES = "0"  # czifile's letter for them


def read(file: BinaryIO, max_pixels: int, series: int | str | None) -> tuple[Array, Metadata]:
    with import_extra("czifile", "czi").CziFile(file) as czi:
        with no_user_warnings():
            entries, xml = czi.filtered_subblock_directory, czi.metadata()
        if any(entry.file_part for entry in entries):
            raise ValueError("a CZI in several files is not supported; save it as one")
        groups = _by_series([entry for entry in entries if not entry.pyramid_type])
        chosen = Series.choose(list(groups), series)
        blocks = groups[chosen.names[chosen.number]]
        # A block may be stored smaller than it is shown, as a wide-field view among super-resolved ones is.
        corners, shapes = (np.array([getattr(block, name) for block in blocks]) for name in ("start", "shape"))
        dtype = np.result_type(*{np.dtype(block.dtype).base for block in blocks})
        pixels, valid = stitched(corners, shapes, lambda number: _decoded(blocks[number]), dtype, max_pixels)
    if dtype.kind not in "uif":
        raise ValueError(f"it holds {dtype}, not real numbers")
    letters = [{"S": "scene", _SAMPLES: "S"}.get(axis, axis) for axis in blocks[0].axes]
    pixels, axes = in_ome_order(pixels, letters, {})
    if valid is not None:
        valid = in_ome_order(valid, letters, {})[0]
    return pixels, ome_metadata(axes, chosen, *_calibration(xml), valid)


def _by_series(entries: list[Any]) -> dict[str, list[Any]]:
    """Group the blocks by their place along the axes that OME lacks. Here S is the scene."""
    places = [dict(zip(entry.axes, entry.start, strict=True)) for entry in entries]
    others = [axis for axis in entries[0].axes if axis not in OME_AXES.replace("S", _SAMPLES)]
    varying = [axis for axis in others if len({place[axis] for place in places}) > 1]
    groups = defaultdict(list)
    for entry, place in zip(entries, places, strict=True):
        groups[tuple(place[axis] for axis in varying)].append(entry)
    return {series_name("", dict(zip(varying, key, strict=True))): groups[key] for key in sorted(groups)}


def _decoded(entry: Any) -> Array:
    segment = entry.data_segment()
    if entry.compression not in (_ZSTD, _ZSTD_WITH_HEADER):
        return segment.data()
    packed = segment.data(raw=True)
    header = packed[: packed[0]] if entry.compression == _ZSTD_WITH_HEADER else b""
    content = np.frombuffer(imagecodecs.zstd_decode(packed[len(header) :]), np.uint8)
    if header == _SPLIT_BYTES:
        content = content.reshape(2, -1).T.ravel()
    values = content.view(np.dtype(entry.dtype).base).reshape(entry.shape)
    return values[..., ::-1] if values.shape[-1] == 3 else values  # Blue is stored first.


def _calibration(xml: str | None) -> tuple[dict[str, float | None], float | None, list[str | None]]:
    """Return the micrometres along each axis, the seconds between time points and the channels' names."""
    with contextlib.suppress(ElementTree.ParseError, ValueError):  # A flaw here leaves the pixels intact.
        root = ElementTree.fromstring(xml or "")
        distances = root.iterfind("Metadata/Scaling/Items/Distance")
        sizes: dict[str, float | None] = {
            distance.get("Id", ""): 1e6 * float(distance.findtext("Value") or 0) for distance in distances
        }
        dimensions = "Metadata/Information/Image/Dimensions"
        seconds = float(root.findtext(f"{dimensions}/T/Positions/Interval/Increment") or 0)
        names = [channel.get("Name") for channel in root.iterfind(f"{dimensions}/Channels/Channel")]
        return {axis: sizes.get(axis) for axis in "XYZ"}, seconds, names
    return {}, None, []
