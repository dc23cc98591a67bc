"""The pixels for which the data step's conjugate gradients solve."""

import numpy as np

from ..._core import Array
from ...psf.convolution import Blur


class Unknowns:
    """All the pixels of a scene."""

    def __init__(self, blur: Blur) -> None:
        self.shape = blur.shape

    def of(self, scene: Array) -> Array:
        return scene

    def as_scene(self, values: Array) -> Array:
        """It is 0 elsewhere, and lasts until the next call."""
        return values

    def add(self, values: Array, scene: Array) -> None:
        scene += values

    def numbers(self, places: tuple[Array, ...]) -> Array:
        """Where these pixels stand in a flattened channel of values."""
        return np.ravel_multi_index(places, self.shape)


class OutsideTheFrame(Unknowns):
    """They are few, so sums over them cost next to nothing. Their values are (channel, 1, ..., pixel)."""

    def __init__(self, blur: Blur, channels: int) -> None:
        super().__init__(blur)
        is_outside = np.ones(blur.shape, bool)
        is_outside[blur.frame[1:]] = False
        self.flat, self.scene = np.flatnonzero(is_outside), np.zeros((channels, *blur.shape), blur.dtype)

    def of(self, scene: Array) -> Array:
        return scene.reshape(len(scene), *[1] * (scene.ndim - 2), -1).take(self.flat, axis=-1)

    def as_scene(self, values: Array) -> Array:
        self._put(values, self.scene)
        return self.scene

    def add(self, values: Array, scene: Array) -> None:
        self._put(self.of(scene) + values, scene)

    def _put(self, values: Array, scene: Array) -> None:
        for plane, own in zip(scene, values, strict=True):
            plane.put(self.flat, own)

    def numbers(self, places: tuple[Array, ...]) -> Array:
        return np.searchsorted(self.flat, super().numbers(places))
