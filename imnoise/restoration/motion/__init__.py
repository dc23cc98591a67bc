"""Align a frame's neighbours with it, and average them where they agree to within the noise."""

from .merging import merge_neighbours
from .pyramid import Pyramid

__all__ = ["Pyramid", "merge_neighbours"]
