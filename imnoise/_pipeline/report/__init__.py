"""The report of what ``denoise`` did, in sentences and as a web page."""

from .markup import data_url, one_line
from .report import DenoiseReport, call_as_text, check_page_name, report_for

__all__ = ["DenoiseReport", "call_as_text", "check_page_name", "data_url", "one_line", "report_for"]
