"""Check that a result has lost noise and nothing else."""

from .against_model import audit_and_unstabilize, mean_change
from .cells import expand_cells, measure_cells, outlier_weight
from .findings import Audit
from .plain_facts import keep_near_range, plain_warnings

__all__ = [
    "Audit",
    "audit_and_unstabilize",
    "expand_cells",
    "keep_near_range",
    "mean_change",
    "measure_cells",
    "outlier_weight",
    "plain_warnings",
]
