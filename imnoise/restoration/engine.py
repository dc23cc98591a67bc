"""An engine removes Gaussian noise of known strength from one image. Any engine can be run on any such noise."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, Image, cast, check_array, track_progress
from .._noise.spectrum import pixel_deviation

__all__ = ["Engine", "GaussianNoise", "apply_denoiser", "run_engine"]


_RUNG_RATIO = 1.5  # between the sigmas at which an engine is run to follow a map
_MOST_RUNGS = 12
_ASSUMED_REACH = (4, 32, 32)  # that of BM3D; a function that looks further shows seams between chunks


class GaussianNoise(NamedTuple):
    """Where the image has a map of sigma, that multiplies all of this."""

    sigmas: Array  # by channel
    # Of image / sigmas in the opponent space, one for each channel or one for all. None is white.
    autocovariance: Array | None = None
    is_measured: bool = False  # by identification, whose errors an engine may have learned


@dataclass(frozen=True)
class Engine:
    name: str  # as a report gives it
    run: Callable[[Image, GaussianNoise, int], Image]  # also takes the number of threads, and keeps the image's dtype
    reach: tuple[int, int, int]  # along (z, y, x); what lies further off no longer shows in the result
    takes_spectrum: bool = False
    takes_map: bool = False
    takes_mosaic: bool = False  # as one grey picture, without blurring its pattern
    grid: int = 1  # shifting the image by a multiple of this only shifts the result


def run_engine(engine: Engine, image: Image, noise: GaussianNoise, workers: int) -> Image:
    if noise.autocovariance is not None and not engine.takes_spectrum:
        # The deviation of the low frequencies would blur. A run at half size sees to those.
        noise = GaussianNoise(noise.sigmas * pixel_deviation(noise.autocovariance))
    if image.sigma_map is not None and not engine.takes_map:
        return _between_sigmas(engine, replace(image, sigma_map=None), image.sigma_map, noise, workers)
    return engine.run(image, noise, workers)


def _between_sigmas(engine: Engine, image: Image, sigma_map: Array, noise: GaussianNoise, workers: int) -> Image:
    """Run at a ladder of sigmas, and give each pixel a blend of the two results nearest to its own."""
    highest = float(sigma_map.max()) or 1
    places = np.log(np.maximum(sigma_map, highest / _RUNG_RATIO ** (_MOST_RUNGS - 1))) / math.log(_RUNG_RATIO)
    floats, blend = image.as_floats(), np.zeros(image.planes.shape, image.working_dtype)
    for rung in track_progress(range(math.floor(places.min()), math.ceil(places.max()) + 1)):
        if (weights := np.maximum(1 - np.abs(places - rung), 0)).any():
            result = engine.run(floats, noise._replace(sigmas=noise.sigmas * _RUNG_RATIO**rung), workers)
            blend += weights * (result.planes - floats.planes)
    return image.with_planes(cast(floats.planes + blend, image.array.dtype))


def apply_denoiser(denoiser: Callable[..., ArrayLike], image: Image, *arguments: object) -> Image:
    """Its checked result. It gets a copy, in case it works in place, and the channel axis if it takes one."""
    if not callable(denoiser):
        raise TypeError(f"denoiser must be a function of an image, such as imnoise.wavelet.denoise, not {denoiser!r}")
    told = {"channel_axis": image.channel_axis} if _wants_channel_axis(denoiser, 1 + len(arguments)) else {}
    result = check_array("denoiser's result", denoiser(image.array.copy(), *arguments, **told))
    if result.shape != image.array.shape:
        raise ValueError(f"denoiser's result has shape {result.shape}; it must be the image's, {image.array.shape}")
    return Image.of_array(result, image.channel_axis)


def _wants_channel_axis(denoiser: Callable[..., ArrayLike], positional: int) -> bool:
    if {"channel_axis", "axes"} & getattr(denoiser, "keywords", {}).keys():  # a partial that has been told
        return False
    try:
        signature = inspect.signature(denoiser)
        signature.bind_partial(*[None] * positional, channel_axis=None)
    except (TypeError, ValueError):  # many compiled functions have no signature
        return False
    return "channel_axis" in signature.parameters


def engine_from_function(denoiser: Callable[[Array, float], ArrayLike]) -> Engine:
    """It gets floats with any channels last, scaled so that one sigma serves them all."""

    def run(image: Image, noise: GaussianNoise, workers: int) -> Image:
        sigma, floats = float(noise.sigmas.max()), image.as_floats().planes
        scales = (sigma / noise.sigmas).astype(floats.dtype).reshape(-1, *[1] * image.ndim)
        shown = np.moveaxis(floats * scales, 0, -1) if image.channels > 1 else floats[0]
        result = apply_denoiser(denoiser, Image.of_array(shown, image.ndim if image.channels > 1 else None), sigma)
        return image.with_planes(cast(result.planes / scales, image.array.dtype))

    name = getattr(getattr(denoiser, "func", denoiser), "__name__", type(denoiser).__name__)
    return Engine(f"your function {name}", run, _ASSUMED_REACH)
