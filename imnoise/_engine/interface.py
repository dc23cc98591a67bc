"""An engine removes Gaussian noise of a known strength from one image."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from .._core import Array, Image


class Noise(NamedTuple):
    """Where the image has a map of sigma, that multiplies all of this."""

    sigmas: Array  # by channel
    # Of image / sigmas in the opponent space, one for each channel or one for all. None is white.
    autocovariance: Array | None = None
    is_measured: bool = False  # by identification, whose errors an engine may have learned


@dataclass(frozen=True)
class Engine:
    name: str  # as a report gives it
    run: Callable[[Image, Noise, int], Image]  # also takes the number of threads, and keeps the image's dtype
    reach: tuple[int, int, int]  # along (z, y, x); what lies further off no longer shows in the result
    takes_spectrum: bool = False
    takes_map: bool = False
    takes_mosaic: bool = False  # as one grey picture, without blurring its pattern
    grid: int = 1  # shifting the image by a multiple of this only shifts the result
