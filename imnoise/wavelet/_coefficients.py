"""The result of a wavelet transform."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array
from .filterbank import Wavelet

_ORIENTATIONS = {"horizontal": "da", "vertical": "ad", "diagonal": "dd"}


@dataclass(eq=False)
class Coefficients:
    """The bands that :func:`decompose` returns. Edit or replace any, then :func:`reconstruct`.

    ``coefficients[level, orientation]`` is a detail band, and level 1 is the finest. An orientation
    has one letter per spatial axis, ``"a"`` for approximation and ``"d"`` for detail, as in
    PyWavelets. In 2-D, ``"horizontal"``, ``"vertical"`` and ``"diagonal"`` name ``"da"``, ``"ad"`` and
    ``"dd"``. Iterating gives each ``(level, orientation)``. Bands keep the image's channel axis.

    Attributes
    ----------
    approximation : ndarray
        The low-pass band of the last level.
    details : dict
        The detail bands, as ``details[level][orientation]``.
    shape, channel_axis, wavelet, shift_invariant, boundary
        The image's shape and channel axis, and the arguments of the transform.
    """

    approximation: Array = field(repr=False)
    details: dict[int, dict[str, Array]] = field(repr=False)
    shape: tuple[int, ...]
    channel_axis: int | None
    wavelet: Wavelet
    shift_invariant: bool
    boundary: str

    @property
    def levels(self) -> int:
        """The number of levels."""
        return len(self.details)

    def __iter__(self) -> Iterator[tuple[int, str]]:
        return ((level, name) for level, bands in self.details.items() for name in bands)

    def __getitem__(self, key: tuple[int, str]) -> Array:
        if isinstance(key, tuple) and len(key) == 2:
            level, name = key[0], _ORIENTATIONS.get(key[1], key[1])
            if name in self.details.get(level, ()):
                return self.details[level][name]
        raise KeyError(f"no band {key!r}; give a level from 1 to {self.levels} and one of {list(self.details[1])}")

    def __setitem__(self, key: tuple[int, str], value: ArrayLike) -> None:
        self[key][...] = value

    def copy(self) -> Self:
        """Return a copy that shares no band with this one."""
        duplicate = copy.copy(self)
        duplicate.approximation, duplicate.details = copy.deepcopy((self.approximation, self.details))
        return duplicate

    def mosaic(self, *, normalize: bool = False) -> Array:
        """Arrange all bands in one array, with the approximation in the first corner.

        Parameters
        ----------
        normalize : bool
            Scale each band to [0, 1] for display. A detail of 0 is then mid-grey.
        """
        picture = self.approximation
        if normalize:
            picture = (picture - picture.min()) / (np.ptp(picture) or 1)
        space = [axis for axis in range(picture.ndim) if axis != self.channel_axis]
        for level in range(self.levels, 0, -1):
            band = self.details[level]["d" * len(space)]
            corner = np.maximum(picture.shape, band.shape)
            shape = [corner[axis] + n if axis in space else corner[axis] for axis, n in enumerate(band.shape)]
            padding = [(0, new - old) for new, old in zip(shape, picture.shape, strict=True)]
            picture = np.pad(picture, padding, constant_values=0.5 if normalize else 0)
            for name, band in self.details[level].items():
                region = [slice(length) for length in band.shape]
                for axis, letter in zip(space, name, strict=True):
                    if letter == "d":
                        region[axis] = slice(corner[axis], None)
                if normalize:
                    band = 0.5 + 0.5 * band / (np.abs(band).max() or 1)
                picture[tuple(region)] = band
        return picture
