"""Maps under which noise has the same variance at every brightness, and their unbiased inverses."""

from .curves import Stabilizer, stabilizer_for
from .mapping import invert_stabilization, slopes_at, stabilize, to_noisy_mean

__all__ = ["Stabilizer", "invert_stabilization", "slopes_at", "stabilize", "stabilizer_for", "to_noisy_mean"]
