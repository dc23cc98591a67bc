"""Small patches at the same places in several frames or slices, and the statistics that compare them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core import Array, Image
from ..measure import safe_unit, spread_positions
from ..model import NoiseModel, autocovariance_of, laws_of
from ..spectrum import pixel_deviation

_SIDE = 16
_PATCHES = 128
_CALM = 0.25  # This quantile of the patches is taken to show noise alone.
_LEAST_NOISE = 0.25  # A patch with a smaller share of the model's variance is padding, or is clipped.
# Chance takes the measured share of common noise up to the first figure. From the second on, it is trusted.
_SURE_OF_SHARING = 0.1, 0.25


@dataclass(frozen=True, eq=False)
class MatchedPatches:
    """Patches of one channel, the green one if there are colours. Values are divided by ``unit``."""

    centred: Array  # (member, patch, y, x), less each patch's mean
    means: Array  # (member, patch)
    places: Array  # (z y x, member, patch): the centres, as shares of the sides
    unit: float
    channels: int

    @classmethod
    def of_frames(cls, frames: Sequence[Image]) -> Self:
        windows = [_windows(frame) for frame in frames]
        corners = spread_positions(windows[0].shape[:3], _PATCHES).T
        return cls._of(np.array([frame[*corners] for frame in windows]), corners[:, None], frames[0])

    @classmethod
    def of_slices(cls, volume: Image, slices: Array, most: int = _PATCHES) -> Self:
        """Make a member of each row of ``slices``, whose patches are spread over the slices that it lists."""
        windows = _windows(volume)
        column, y, x = spread_positions((slices.shape[1], *windows.shape[1:3]), most).T
        corners = np.array(np.broadcast_arrays(slices[:, column], y, x))
        return cls._of(windows[*corners], corners, volume)

    @classmethod
    def _of(cls, values: Array, corners: Array, image: Image) -> Self:
        unit = safe_unit(values)
        scaled = values / image.working_dtype.type(unit)
        means = scaled.mean(axis=(2, 3))
        centres = corners + np.reshape([1, *values.shape[2:]], (3, 1, 1)) / 2
        places = np.broadcast_to(centres / np.reshape(image.pixels.shape[1:], (3, 1, 1)), (3, *means.shape))
        return cls(scaled - means[..., None, None], means.astype(np.float64), places, unit, image.channels)

    @cached_property
    def variances(self) -> Array:
        return mean_squares(self.centred)

    @cached_property
    def fine_variances(self) -> Array:
        """Each patch's variance as its finest detail shows it. Steps of two keep to one colour of a mosaic."""
        values = self.centred
        for axis in (2, 3):
            if (length := values.shape[axis]) > 2:
                values = (values.take(range(2, length), axis) - values.take(range(length - 2), axis)) * 0.5**0.5
        return mean_squares(values)

    @cached_property
    def correlations(self) -> Array:
        """The correlation of the patches' means between each member and the next."""
        centred = self.means - self.means.mean(axis=1, keepdims=True)
        lengths = np.linalg.norm(centred, axis=1)
        return np.sum(centred[1:] * centred[:-1], axis=1) / np.maximum(lengths[1:] * lengths[:-1], 1e-300)

    def noise_variances(self, model: NoiseModel, members: int | slice = slice(None)) -> Array:
        """Return the variance that a complete model gives the patches of some members."""
        channel = measured_channel(self.channels)
        deviations = laws_of(model, self.channels)[channel].deviation(self.means[members] * self.unit) / self.unit
        # A measured spectrum holds margins, which the noise itself does not have.
        if model.curve is None and (covariance := autocovariance_of(model, self.channels, [channel])) is not None:
            deviations = deviations * pixel_deviation(covariance)
        if model.map is not None:
            cells = zip(self.places[-model.map.ndim :, members], model.map.shape, strict=True)
            deviations = deviations * model.map[*((places * count).astype(int) for places, count in cells)]
        return np.square(deviations)

    def fresh_share(self, member: int, noise_variances: Array) -> float:
        """Return the share of the next member's noise that this one does not have too. It is 0 for a copy.

        The difference of two patches is compared with the noise's variance, and with their own in case that of the
        noise is overstated. A scene that changes only raises the figure, so the calmest patches decide.
        """
        own = self.variances[member : member + 2].mean(axis=0)
        usable = (noise_variances > 0) & (own > _LEAST_NOISE * noise_variances)
        if not usable.any():
            return 1
        halves = mean_squares(self.centred[member + 1] - self.centred[member])[usable] / 2
        ratios = np.sort(halves / np.minimum(own, noise_variances)[usable])
        return min(float(ratios[int(_CALM * len(ratios))]), 1)


def common_share(fresh_share: float) -> float:
    """Return the share of the noise's variance that two members surely have in common."""
    return float(np.interp(1 - fresh_share, (*_SURE_OF_SHARING, 1), (0, _SURE_OF_SHARING[1], 1)))


def mean_squares(patches: Array) -> Array:
    return np.einsum("...yx,...yx->...", patches, patches).astype(np.float64) / (patches.shape[-2] * patches.shape[-1])


def measured_channel(channels: int) -> int:
    return int(channels > 2)


def _windows(image: Image) -> Array:
    volume = image.pixels[measured_channel(image.channels)]
    return sliding_window_view(volume, [min(_SIDE, length) for length in volume.shape[1:]], (1, 2))
