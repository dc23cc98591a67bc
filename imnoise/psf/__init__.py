"""Point spread functions. Each is float64, sums to 1, and has its centre at ``shape // 2``."""

from ._beads import from_beads
from ._formulas import disk, gaussian, motion, uniform
from ._optics import microscope
from .estimation import estimate

__all__ = ["disk", "estimate", "from_beads", "gaussian", "microscope", "motion", "uniform"]
