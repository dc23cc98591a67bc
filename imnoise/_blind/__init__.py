"""Denoising with nothing known in advance."""

from ._denoise import denoise
from ._report import DenoiseReport

__all__ = ["DenoiseReport", "denoise"]
