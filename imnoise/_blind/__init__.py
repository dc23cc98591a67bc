"""Denoising with nothing known in advance."""

from ._denoise import denoise
from ._plan import Plan
from ._report import DenoiseReport

__all__ = ["DenoiseReport", "Plan", "denoise"]
