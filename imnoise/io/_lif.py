"""Read Leica's LIF through liffile. Each image is a series, wavelengths become channels, and tiles are stitched."""

import itertools
from typing import Any, BinaryIO

import numpy as np

from .._core import Array, import_extra
from ._metadata import Metadata, check_pixel_count, with_losses
from ._microscopes import in_ome_order, ome_metadata, positions_beyond_ome, series_name, stitched
from ._series import Series

_TILES = "M"
_CHANNELS = "C", "\N{GREEK SMALL LETTER LAMDA}", "\N{GREEK CAPITAL LETTER LAMDA}"  # also emission and excitation


def read(file: BinaryIO, max_pixels: int, series: int | str | None) -> tuple[Array, Metadata]:
    with import_extra("liffile", "lif").LifFile(file) as lif:
        images = [image for image in lif.images if not image.is_flim]
        parts = [(image, position) for image in images for position in positions_beyond_ome(_unmerged_sizes(image))]
        chosen = Series.choose([series_name(image.name, position) for image, position in parts], series)
        image, position = parts[chosen.number]
        check_pixel_count(image.shape, max_pixels)
        pixels, letters, valid = image.asarray(), list(image.sizes), None
        steps = {axis: float(values[1] - values[0]) for axis, values in image.coords.items() if _is_scale(values)}
        if _has_tiles(image):
            pixels, valid = _mosaic(np.moveaxis(pixels, letters.index(_TILES), 0), image, steps, max_pixels)
            letters.remove(_TILES)
        names, has_flim = _channel_names(image), len(images) < len(lif.images)
    pixels, axes = in_ome_order(*_with_one_channel_axis(pixels, letters), position)
    if valid is not None:
        valid = in_ome_order(*_with_one_channel_axis(valid, letters), position)[0]
    micrometres = {axis: 1e6 * steps.get(axis, 0) for axis in "XYZ"}
    metadata = ome_metadata(axes, chosen, micrometres, steps.get("T"), names, valid)
    return pixels, with_losses(metadata, *["the lifetime data"] * has_flim)


def _is_scale(values: Array) -> bool:
    return len(values) > 1 and values.dtype.kind == "f"


def _has_tiles(image: Any) -> bool:
    return image.tilescan is not None and len(image.tilescan.tiles) == image.sizes.get(_TILES)


def _unmerged_sizes(image: Any) -> dict[str, int]:
    merged = (*_CHANNELS, _TILES) if _has_tiles(image) else _CHANNELS
    return {axis: size for axis, size in image.sizes.items() if axis not in merged}


def _with_one_channel_axis(pixels: Array, letters: list[str]) -> tuple[Array, list[str]]:
    axes = [letters.index(letter) for letter in _CHANNELS if letter in letters]
    moved = np.moveaxis(pixels, axes, range(len(axes)))
    return moved.reshape(-1, *moved.shape[len(axes) :]), ["C", *(axis for axis in letters if axis not in _CHANNELS)]


def _channel_names(image: Any) -> list[str]:
    """Name each channel by its colour, as LAS X does, and by its wavelengths."""
    colours = [channel.get("LUTName", "") for channel in image.xml_element.iter("ChannelDescription")]
    labels = [colours] if "C" in image.sizes else []
    labels += [
        [f"{1e9 * metres:.0f} nm" for metres in image.coords[axis]] for axis in _CHANNELS[1:] if axis in image.sizes
    ]
    return [" ".join(parts) for parts in itertools.product(*labels or [colours[:1]])]


def _mosaic(tiles: Array, image: Any, steps: dict[str, float], max_pixels: int) -> tuple[Array, Array | None]:
    """Lay the tiles where the stage was. They are not registered, so its error shows at the seams."""
    scan, letters = image.tilescan, [axis for axis in image.sizes if axis != _TILES]
    places = {"X": scan.tiles["pos_x"] * (-1) ** scan.flip_x, "Y": scan.tiles["pos_y"] * (-1) ** scan.flip_y}
    corners = np.zeros((len(tiles), len(letters)), np.int64)
    for axis, stage_axis in zip("XY", "YX" if scan.swap_xy else "XY", strict=True):
        corners[:, letters.index(axis)] = np.rint(places[stage_axis] / abs(steps[axis]))
    if len(np.unique(corners, axis=0)) < len(tiles):
        raise ValueError("several of its tiles are said to lie in one place; merge them in LAS X")
    return stitched(
        corners, np.broadcast_to(tiles.shape[1:], corners.shape), tiles.__getitem__, tiles.dtype, max_pixels
    )
