"""Any engine on any noise."""

import math
from dataclasses import replace

import numpy as np

from .._core import Array, Image, cast, in_steps
from .._noise.spectrum import pixel_deviation
from .interface import Engine, Noise

_RUNG_RATIO = 1.5  # between the sigmas at which an engine is run to follow a map
_MOST_RUNGS = 12


def run_engine(engine: Engine, image: Image, noise: Noise, workers: int) -> Image:
    if noise.autocovariance is not None and not engine.takes_spectrum:
        # The deviation of the low frequencies would blur. A run at half size sees to those.
        noise = Noise(noise.sigmas * pixel_deviation(noise.autocovariance))
    if image.sigma_map is not None and not engine.takes_map:
        return _between_sigmas(engine, replace(image, sigma_map=None), image.sigma_map, noise, workers)
    return engine.run(image, noise, workers)


def _between_sigmas(engine: Engine, image: Image, sigma_map: Array, noise: Noise, workers: int) -> Image:
    """Run at a ladder of sigmas, and give each pixel a blend of the two results nearest to its own."""
    highest = float(sigma_map.max()) or 1
    places = np.log(np.maximum(sigma_map, highest / _RUNG_RATIO ** (_MOST_RUNGS - 1))) / math.log(_RUNG_RATIO)
    floats, blend = image.as_floats(), np.zeros(image.planes.shape, image.working_dtype)
    for rung in in_steps(range(math.floor(places.min()), math.ceil(places.max()) + 1)):
        if (weights := np.maximum(1 - np.abs(places - rung), 0)).any():
            result = engine.run(floats, noise._replace(sigmas=noise.sigmas * _RUNG_RATIO**rung), workers)
            blend += weights * (result.planes - floats.planes)
    return image.with_planes(cast(floats.planes + blend, image.array.dtype))
