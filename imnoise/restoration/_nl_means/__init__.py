"""Non-local means."""

from .engine import NL_MEANS_ENGINES
from .function import nl_means

__all__ = ["NL_MEANS_ENGINES", "nl_means"]
