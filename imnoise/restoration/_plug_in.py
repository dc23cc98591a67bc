"""Calling a denoiser that the user supplies."""

from collections.abc import Callable

from numpy.typing import ArrayLike

from .._core import Image


def apply_denoiser(denoiser: Callable[..., ArrayLike], image: Image, *arguments: object) -> Image:
    """Its checked result. It gets a copy, in case it works in place."""
    if not callable(denoiser):
        raise TypeError(f"denoiser must be a function of an image, such as imnoise.wavelet.denoise, not {denoiser!r}")
    result = Image.check(denoiser(image.array.copy(), *arguments), image.channel_axis, name="denoiser's result")
    if result.array.shape != image.array.shape:
        raise ValueError(
            f"denoiser's result has shape {result.array.shape}; it must be the image's, {image.array.shape}"
        )
    return result
