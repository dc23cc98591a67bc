"""The pixels for which the data step's conjugate gradients solve."""

import numpy as np

from ..._core import Array
from ...psf.convolution import Blur


class Unknowns:
    """The general case, in which every pixel of the scene is an unknown."""

    def __init__(self, blur: Blur) -> None:
        self.shape = blur.shape

    def gather(self, scene: Array) -> Array:
        return scene

    def scatter(self, values: Array) -> Array:
        """Return a scene that holds the values and is 0 elsewhere. It is valid until the next call."""
        return values

    def add_to(self, values: Array, scene: Array) -> None:
        scene += values

    def flat_indices(self, coordinates: tuple[Array, ...]) -> Array:
        """Return where these pixels of the scene are in a flattened channel of values."""
        return np.ravel_multi_index(coordinates, self.shape)


class OutsideUnknowns(Unknowns):
    """The case in which only the pixels outside the frame are unknown.

    They are few, so sums over them cost next to nothing. Their values have the shape (channel, 1, ..., pixel).
    """

    def __init__(self, blur: Blur, channels: int) -> None:
        super().__init__(blur)
        is_outside = np.ones(blur.shape, bool)
        is_outside[blur.frame[1:]] = False
        self.outside, self.scene = np.flatnonzero(is_outside), np.zeros((channels, *blur.shape), blur.dtype)

    def gather(self, scene: Array) -> Array:
        return scene.reshape(len(scene), *[1] * (scene.ndim - 2), -1).take(self.outside, axis=-1)

    def scatter(self, values: Array) -> Array:
        self._put(values, self.scene)
        return self.scene

    def add_to(self, values: Array, scene: Array) -> None:
        self._put(self.gather(scene) + values, scene)

    def _put(self, values: Array, scene: Array) -> None:
        for plane, channel_values in zip(scene, values, strict=True):
            plane.put(self.outside, channel_values)

    def flat_indices(self, coordinates: tuple[Array, ...]) -> Array:
        return np.searchsorted(self.outside, super().flat_indices(coordinates))
