"""The interface of engines, which remove Gaussian noise of known strength from one image."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, Image, cast, check_array, track_progress
from .._noise.spectrum import pixel_deviation
from .._noise.stacks import Slices

__all__ = ["Engine", "GaussianNoise", "apply_denoiser", "run_engine"]


# An engine that takes no map of sigma is run at several sigmas, in a geometric series.
_SIGMA_RATIO = 1.5
_MOST_SIGMAS = 12
# A user's function is assumed to reach about as far as BM3D. If it looks further, it shows seams between chunks.
_ASSUMED_REACH = (4, 32, 32)


class GaussianNoise(NamedTuple):
    """The noise that an engine removes. If the image has a map of sigma, the map multiplies this noise."""

    sigmas: Array  # one for each channel
    # This describes image / sigmas in the opponent space, for each channel or for all. None means white noise.
    autocovariance: Array | None = None
    is_measured: bool = False  # whether identification found it; an engine may have learned its errors
    slices: Slices = Slices()  # how alike those of a volume are, in their scene and their noise


@dataclass(frozen=True)
class Engine:
    """A denoiser, with the kinds of noise that it takes and what is needed to run it on chunks."""

    name: str  # as a report gives it
    run: Callable[[Image, GaussianNoise, int], Image]  # also takes the number of threads, and keeps the image's dtype
    reach: tuple[int, int, int]  # along (z, y, x); what lies further off no longer shows in the result
    takes_spectrum: bool = False
    takes_map: bool = False
    takes_mosaic: bool = False  # as one grey picture, without blurring its pattern
    grid: int = 1  # shifting the image by a multiple of this only shifts the result
    # On the smallest copy of a colour picture, this engine's result is mixed in, for its errors are other ones.
    partner: Callable[[], "Engine"] | None = None
    # A more thorough form for a mosaic as one picture, which is then mixed with the mosaic denoised as colours.
    for_mosaics: Callable[[], "Engine"] | None = None


def run_engine(engine: Engine, image: Image, noise: GaussianNoise, workers: int) -> Image:
    """Run any engine on any Gaussian noise, making up for a spectrum or a map that it does not take."""
    if noise.autocovariance is not None and not engine.takes_spectrum:
        # The deviation of the low frequencies would blur the image. A run at half size removes their noise.
        noise = GaussianNoise(noise.sigmas * pixel_deviation(noise.autocovariance))
    if image.sigma_map is not None and not engine.takes_map:
        return _blend_over_sigmas(engine, replace(image, sigma_map=None), image.sigma_map, noise, workers)
    return engine.run(image, noise, workers)


def _blend_over_sigmas(engine: Engine, image: Image, sigma_map: Array, noise: GaussianNoise, workers: int) -> Image:
    """Run the engine at several sigmas, and blend at each pixel the two results nearest to its sigma."""
    lowest = (float(sigma_map.max()) or 1) / _SIGMA_RATIO ** (_MOST_SIGMAS - 1)
    exponents = np.log(np.maximum(sigma_map, lowest)) / math.log(_SIGMA_RATIO)
    floats, blend = image.as_floats(), np.zeros(image.planes.shape, image.working_dtype)
    for exponent in track_progress(range(math.floor(exponents.min()), math.ceil(exponents.max()) + 1)):
        if (weights := np.maximum(1 - np.abs(exponents - exponent), 0)).any():
            result = engine.run(floats, noise._replace(sigmas=noise.sigmas * _SIGMA_RATIO**exponent), workers)
            blend += weights * (result.planes - floats.planes)
    return image.with_planes(cast(floats.planes + blend, image.array.dtype))


def apply_denoiser(denoiser: Callable[..., ArrayLike], image: Image, *arguments: object) -> Image:
    """Call a user's denoiser, and check its result.

    The denoiser gets a copy of the image, in case it works in place, and the channel axis if it takes one.
    """
    if not callable(denoiser):
        raise TypeError(f"denoiser must be a function of an image, such as imnoise.wavelet.denoise, not {denoiser!r}")
    keywords = {"channel_axis": image.channel_axis} if _wants_channel_axis(denoiser, 1 + len(arguments)) else {}
    result = check_array("denoiser's result", denoiser(image.array.copy(), *arguments, **keywords))
    if result.shape != image.array.shape:
        raise ValueError(f"denoiser's result has shape {result.shape}; it must be the image's, {image.array.shape}")
    return Image.of_array(result, image.channel_axis)


def _wants_channel_axis(denoiser: Callable[..., ArrayLike], positional: int) -> bool:
    if {"channel_axis", "axes"} & getattr(denoiser, "keywords", {}).keys():  # a partial has already set them
        return False
    try:
        signature = inspect.signature(denoiser)
        signature.bind_partial(*[None] * positional, channel_axis=None)
    except (TypeError, ValueError):  # many compiled functions have no signature
        return False
    return "channel_axis" in signature.parameters


def engine_from_function(denoiser: Callable[[Array, float], ArrayLike]) -> Engine:
    """Wrap a user's denoiser, which gets floats with any channels last, scaled so that one sigma serves them all."""

    def run(image: Image, noise: GaussianNoise, workers: int) -> Image:
        sigma, floats = float(noise.sigmas.max()), image.as_floats().planes
        scales = (sigma / noise.sigmas).astype(floats.dtype).reshape(-1, *[1] * image.ndim)
        scaled = np.moveaxis(floats * scales, 0, -1) if image.channels > 1 else floats[0]
        result = apply_denoiser(denoiser, Image.of_array(scaled, image.ndim if image.channels > 1 else None), sigma)
        return image.with_planes(cast(result.planes / scales, image.array.dtype))

    name = getattr(getattr(denoiser, "func", denoiser), "__name__", type(denoiser).__name__)
    return Engine(f"your function {name}", run, _ASSUMED_REACH)
