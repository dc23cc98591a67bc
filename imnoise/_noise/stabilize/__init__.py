"""Maps under which noise has the same variance at every brightness, and their unbiased inverses."""

from .curves import Stabilizer, stabilizer_for
from .mapping import as_seen, map_back, slopes_at, stabilize

__all__ = ["Stabilizer", "as_seen", "map_back", "slopes_at", "stabilize", "stabilizer_for"]
