"""Maps under which noise has the same variance at every level, and their unbiased inverses."""

from .curves import Stabilizer, stabilizer_for
from .mapping import map_back, stabilize

__all__ = ["Stabilizer", "map_back", "stabilize", "stabilizer_for"]
