"""An engine on one stabilised part, or on several that show one scene."""

from collections.abc import Generator
from dataclasses import replace
from functools import partial

import numpy as np

from .. import restoration
from .._core import FEWEST_MEMBERS, Array, Image, in_steps, stretch
from .._engine import Engine, run_engine
from .._measure import show_one_scene
from ._mosaic import smooth_as_colours, smooth_joined
from ._part import Part
from ._scales import run_at_two_scales

_LEAST_SHARE = 0.002  # of the noise's variance; an engine that is told of none at all copies its input


def smooth_alone(engine: Engine, stable: Image, part: Part, workers: int) -> Image:
    method = run_engine if part.noise.autocovariance is None else run_at_two_scales
    run = partial(method, engine, workers=workers)
    if not part.mosaic:
        return run(stable, part.noise)
    if engine.takes_mosaic and part.noise.autocovariance is None:  # a spectrum is that of each plane
        return smooth_joined(run, stable, part.noise)
    return smooth_as_colours(run, stable, part.noise, part.mosaic)


def are_a_series(parts: list[Part]) -> bool:
    return (
        len(parts) >= FEWEST_MEMBERS
        and len({(part.image.planes.shape, part.mosaic) for part in parts}) == 1
        and all(part.image.sigma_map is None or part.image.sigma_map.min() > 0 for part in parts)
        and show_one_scene([part.image.pixels[0] for part in parts])
    )


def smooth_together(engine: Engine, parts: list[Part], workers: int) -> Generator[Image, None, None]:
    """What they share holds little of the noise. The rest is nearly all noise, but may hold a flash."""
    series = np.empty((len(parts), *parts[0].image.pixels.shape), parts[0].image.working_dtype)
    middles = []
    for member, part in zip(series, parts, strict=True):
        pixels = part.stabilized(workers).pixels
        middles.append(pixels.mean(axis=(1, 2, 3), dtype=np.float64, keepdims=True))
        member[...] = (pixels - middles[-1]) / _levels(part)
    with stretch(0, 0):
        common, shares = restoration._shared_part(series, max(map(_correlation_area, parts)), workers)

    for index, part in enumerate(in_steps(parts)):
        levels, like = _levels(part), part.image
        halves = (common[index], shares[index]), (series[index] - common[index], 1 - shares[index])
        total = middles[index].astype(series.dtype)
        for values, share in in_steps(halves):
            sigma_map = np.sqrt(np.maximum(share, _LEAST_SHARE)).reshape(like.shape)
            half = replace(
                Image.of_planes((values * levels).astype(series.dtype).reshape(like.planes.shape)),
                sigma_map=sigma_map if like.sigma_map is None else sigma_map * like.sigma_map,
            )
            total = total + smooth_alone(engine, half, part, workers).pixels
        yield like.with_planes(total.reshape(like.planes.shape))


def _levels(part: Part) -> Array:
    deviations = part.deviations.reshape(-1, 1, 1, 1)
    return deviations if part.image.sigma_map is None else deviations * part.image.as_pixels(part.image.sigma_map)


def _correlation_area(part: Part) -> float:
    """The sum of the squared correlations. Colours with coarse noise may share it, so they count as one."""
    if part.noise.autocovariance is None:
        return 1
    mean = part.noise.autocovariance.mean(axis=0)
    return part.image.channels * float(np.sum(mean**2) / mean.max() ** 2)
