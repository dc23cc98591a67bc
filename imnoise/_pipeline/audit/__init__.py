"""Checks that a result has lost noise and nothing else."""

from .cells import beyond_bar, by_pixel, measure_cells
from .checks import checked, mean_change
from .findings import Audit

__all__ = ["Audit", "beyond_bar", "by_pixel", "checked", "mean_change", "measure_cells"]
