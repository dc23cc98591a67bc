"""Non-local means."""

from .function import nl_means

__all__ = ["nl_means"]
