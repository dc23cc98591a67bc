"""Finding a point spread function, and judging one. ``imnoise.psf`` exports what is public."""

from .beads import from_beads
from .blind import estimate
from .optics import microscope

__all__ = ["estimate", "from_beads", "microscope"]
