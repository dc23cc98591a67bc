"""The functions that chain the others: blind denoising with its audit and report, and the comparison of methods.

The comparison is not imported here, because it loads every method.
"""

from .audit import Audit
from .denoise import denoise
from .merge import merge, sharpest_frame
from .plan import Plan
from .report import DenoiseReport, check_page_name
from .scales import halved_noise
from .stream import denoise_stream

__all__ = [
    "Audit",
    "DenoiseReport",
    "Plan",
    "check_page_name",
    "denoise",
    "denoise_stream",
    "halved_noise",
    "merge",
    "sharpest_frame",
]
