"""Denoising with nothing known in advance."""

from ._audit import Audit
from ._denoise import denoise
from ._plan import Plan
from ._report import DenoiseReport

__all__ = ["Audit", "DenoiseReport", "Plan", "denoise"]
