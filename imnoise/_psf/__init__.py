"""Finding a point spread function, and judging one. ``imnoise.psf`` exports what is public."""

from .beads import from_beads
from .blind import estimate, find_psf
from .evidence import Periodogram, frequencies, roughness_of, tempered
from .faults import narrowed, supported_by, unprepared
from .optics import microscope

__all__ = [
    "Periodogram",
    "estimate",
    "find_psf",
    "frequencies",
    "from_beads",
    "microscope",
    "narrowed",
    "roughness_of",
    "supported_by",
    "tempered",
    "unprepared",
]
