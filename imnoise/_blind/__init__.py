"""Denoising with nothing known in advance."""

from ._audit import Audit
from ._denoise import denoise
from ._plan import Plan
from ._report import DenoiseReport, check_page_name

__all__ = ["Audit", "DenoiseReport", "Plan", "check_page_name", "denoise"]
