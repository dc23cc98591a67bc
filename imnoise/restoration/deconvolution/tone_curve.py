"""The tone curve of a photograph. Blur adds light, and not the stored values, so deblurring must undo the curve."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from ..._core import Array, box_mean
from .unexplained import unexplained_power

_EXPONENT, _TOE = 2.4, 0.055  # sRGB's, with the toe as a share of white
_LEAST_SCENE = -0.03  # as a share of white; ripples beneath black must not be magnified on the way back


class ToneCurve(NamedTuple):
    """Light is scaled so that a step of 1 in the stored values is typically a step of 1 in it."""

    white: float
    scale: float = 1

    @classmethod
    def for_values(cls, values: Array, white: float) -> Self:
        return cls(white, float(np.mean(cls(white).slopes(values) ** 2)) ** -0.5)

    def in_units_of(self, unit: float) -> Self:
        return self._replace(white=self.white / unit)

    def to_light(self, values: Array) -> Array:
        lifted = np.maximum(values / self.white, _LEAST_SCENE) + _TOE
        return self.scale * self.white * lifted**_EXPONENT

    def to_stored(self, light: Array) -> Array:
        lifted = np.maximum(light / (self.scale * self.white), (_LEAST_SCENE + _TOE) ** _EXPONENT) ** (1 / _EXPONENT)
        return self.white * (lifted - _TOE)

    def stored_step(self, values: Array, step: Array, slopes: Array) -> Array:
        """Return the change of the stored values for a ``step`` in their light. ``slopes`` are those around them.

        A dark pixel beside bright ones takes their noise, so it moves no further than they would.
        """
        limit = np.abs(step) / slopes
        return np.clip(self.to_stored(self.to_light(values) + step) - values, -limit, limit)

    def slopes(self, values: Array) -> Array:
        return self.scale * _EXPONENT * (np.maximum(values / self.white, 0) + _TOE) ** (_EXPONENT - 1)


def misfit_in_light(
    plane: Array, deviations: Array | float, pieces: Iterable[tuple[slice, ...]], psf: Array, curve: ToneCurve
) -> float:
    """Return how much the PSF leaves unexplained in the light, over how much it does in the stored values.

    Each is taken relative to its noise. The wrong one of the two has overtones that the blur could not have passed.
    """
    deviations, slopes = np.broadcast_to(deviations, plane.shape), curve.slopes(box_mean(plane[None], 3)[0])
    in_light, as_stored = np.sum(
        [
            (
                unexplained_power(curve.to_light(plane[cut]), slopes[cut] * deviations[cut], psf),
                unexplained_power(plane[cut], deviations[cut], psf),
            )
            for cut in pieces
        ],
        axis=0,
    )
    return float(in_light / as_stored) if as_stored else 1
