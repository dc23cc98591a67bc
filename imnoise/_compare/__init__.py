"""Noises against methods, in one table."""

from ._run import compare
from ._table import Comparison, check_table_name

__all__ = ["Comparison", "check_table_name", "compare"]
