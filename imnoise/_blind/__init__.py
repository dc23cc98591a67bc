"""Denoising with nothing known in advance."""

from ._denoise import DenoiseReport, denoise

__all__ = ["DenoiseReport", "denoise"]
