"""Local principal components across bands or frames."""

from .function import low_rank
from .split import fit_of_windows, shared_part
from .windows import window_for

__all__ = ["fit_of_windows", "low_rank", "shared_part", "window_for"]
