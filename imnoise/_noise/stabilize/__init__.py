"""Maps under which noise has the same variance at every brightness, and their unbiased inverses."""

from .curves import Stabilizer, stabilizer_for
from .mapping import as_seen, invert_stabilization, slopes_at, stabilize

__all__ = ["Stabilizer", "as_seen", "invert_stabilization", "slopes_at", "stabilize", "stabilizer_for"]
