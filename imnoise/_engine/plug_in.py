"""Calling a denoiser that the user supplies."""

import inspect
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, Image, cast, check_array
from .interface import Engine, Noise

_ASSUMED_REACH = (4, 32, 32)  # that of BM3D; a function that looks further shows seams between chunks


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


def plugged_in(denoiser: Callable[[Array, float], ArrayLike]) -> Engine:
    """It gets floats with any channels last, scaled so that one sigma serves them all."""

    def run(image: Image, noise: Noise, workers: int) -> Image:
        sigma, floats = float(noise.sigmas.max()), image.as_floats().planes
        scales = (sigma / noise.sigmas).astype(floats.dtype).reshape(-1, *[1] * image.ndim)
        shown = np.moveaxis(floats * scales, 0, -1) if image.channels > 1 else floats[0]
        result = apply_denoiser(denoiser, Image.of_array(shown, image.ndim if image.channels > 1 else None), sigma)
        return image.with_planes(cast(result.planes / scales, image.array.dtype))

    name = getattr(getattr(denoiser, "func", denoiser), "__name__", type(denoiser).__name__)
    return Engine(f"your function {name}", run, _ASSUMED_REACH)
