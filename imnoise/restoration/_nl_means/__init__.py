"""Non-local means."""

from .engine import NL_MEANS_ENGINES, nl_means_engine
from .function import nl_means

__all__ = ["NL_MEANS_ENGINES", "nl_means", "nl_means_engine"]
