"""Estimate a point spread function from a blurred image, and judge one that was given."""

from .blind import estimate, find_psf
from .evidence import Periodogram, frequencies, roughness_of, tempered
from .faults import narrowed, supported_by, unprepared

__all__ = [
    "Periodogram",
    "estimate",
    "find_psf",
    "frequencies",
    "narrowed",
    "roughness_of",
    "supported_by",
    "tempered",
    "unprepared",
]
