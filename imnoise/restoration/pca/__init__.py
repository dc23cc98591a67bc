"""Local principal components across bands or frames."""

from .function import low_rank
from .split import shared_part

__all__ = ["low_rank", "shared_part"]
