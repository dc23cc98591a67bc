"""The networks that were trained through the rounds of deblurring, each with the factors of its schedule."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, Image, progress_span, track_progress
from .program import shipped_program
from .run import run_program


class Prior(NamedTuple):
    factors: ArrayLike
    denoise: Callable[[Array, Array, int, Array], Array]  # It takes a scene, sigmas, and the round's index and terms.


def trained_prior(channels: int, workers: int, make_pilot: Callable[[Image, Array], Image] | None = None) -> Prior:
    """Return the fast prior, or the best one, which needs a function that makes a pilot of an image and its sigmas."""
    name = f"{'colour' if channels == 3 else 'grey'}_{'best' if make_pilot else 'fast'}.npz"
    program, pilot_progress = shipped_program(__package__, name), 0.5 if make_pilot else 0
    at_once = int(program.weights["channels"])

    def denoise(scene: Array, sigmas: Array, index: int, terms: Array) -> Array:
        result = np.empty_like(scene)
        for c in track_progress(range(0, len(scene), at_once)):
            group = slice(c, c + at_once)
            image = oriented(scene[group], index)
            with progress_span(0, pilot_progress):
                pilot = make_pilot(image, sigmas[group]) if make_pilot else None
            with progress_span(pilot_progress, 1):
                run_program(program, image, pilot, sigmas[group], terms, workers, oriented(result[group], index))
        return result

    return Prior(program.weights["factors"], denoise)


def oriented(scene: Array, index: int) -> Image:
    """Return a view that is flipped and transposed according to the three lowest bits of the round's index.

    Each round sees the scene another way, so that the denoiser's errors do not add up.
    """
    flipped = np.flip(scene, tuple(axis for axis, bit in ((-1, 1), (-2, 2)) if index & bit))
    return Image.of_planes(flipped.swapaxes(-1, -2) if index & 4 else flipped)
