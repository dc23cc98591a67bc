"""Crops of the training photographs, varied in size, tone and colour."""

from pathlib import Path

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage

from imnoise._core import Array

HELD_OUT_EVERY = 18  # One picture in this many is kept out of training, to score the weights.
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_SUFFIXES = ".webp", ".png", ".jpg", ".jpeg", ".tif", ".tiff"


def _read(path: Path) -> Image.Image:
    with Image.open(path) as picture:
        if picture.mode.startswith(("I", "F")):  # Pillow would clip these at 255.
            raise ValueError(f"{path} has over 8 bits a pixel; convert it to 8 first")
        return picture.convert("RGB")


class Photographs:
    """The pictures of a folder: either those that are held out, or all the others."""

    def __init__(self, folder: Path, *, held_out: bool) -> None:
        paths = sorted(path for path in folder.iterdir() if path.suffix.lower() in _SUFFIXES)
        if len(paths) < 2:
            raise ValueError(f"{folder} holds {len(paths)} pictures; training needs at least two")
        chosen = [path for index, path in enumerate(paths) if (index % HELD_OUT_EVERY == 0) == held_out]
        self.pictures = [_read(path) for path in chosen]

    def crop(self, rng: Generator, side: int, zoom: float | None = None) -> Array:
        """Return a randomly varied crop of shape (3, side, side), with values from 0 to 255.

        The pictures were shrunk, so by default some crops are enlarged again.
        """
        picture = self.pictures[rng.integers(len(self.pictures))]
        if zoom is None:
            zoom = 1.0 if rng.random() < 0.33 else float(np.exp(rng.uniform(np.log(0.7), np.log(2.6))))
        span = min(round(side / zoom), *picture.size)
        left, top = (int(rng.integers(length - span + 1)) for length in picture.size)
        piece = picture.resize((side, side), Image.Resampling.LANCZOS, (left, top, left + span, top + span))
        planes: Array = np.moveaxis(np.asarray(piece, np.float32), 2, 0)
        planes = np.rot90(planes[:, :: rng.choice([-1, 1])], int(rng.integers(4)), (1, 2))
        if rng.random() < 0.2:
            width = rng.uniform(0.4, 1.2)
            planes = ndimage.gaussian_filter(planes, (0, width, width))
        if rng.random() < 0.3:
            planes = 255 * (planes / 255) ** np.float32(np.exp(rng.uniform(-0.5, 0.7)))
        if rng.random() < 0.25:
            planes = planes[rng.permutation(3)]
        if rng.random() < 0.5:
            grey = planes.mean(axis=0)
            planes = np.clip(grey + np.float32(rng.uniform(0.7, 3)) * (planes - grey), 0, 255)
        return np.ascontiguousarray(planes)


def with_channels(planes: Array, channels: int) -> Array:
    """Return colour planes unchanged if ``channels`` is 3, and otherwise their luma."""
    return planes if channels == 3 else np.tensordot(_LUMA, planes, 1)[None]
