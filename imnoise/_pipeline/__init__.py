"""The functions that chain the others: blind denoising with its audit and report, and the comparison of methods."""

from .audit import Audit
from .compare import compare
from .comparison import Comparison, check_table_name
from .denoise import denoise
from .plan import Plan
from .report import DenoiseReport, check_page_name
from .scales import halved_noise

__all__ = [
    "Audit",
    "Comparison",
    "DenoiseReport",
    "Plan",
    "check_page_name",
    "check_table_name",
    "compare",
    "denoise",
    "halved_noise",
]
