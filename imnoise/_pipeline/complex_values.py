"""Denoise a complex image as its real and its imaginary part, whose noises are independent."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._core import unwrap_xarray, wrap_like_xarray
from .audit import Audit


def is_complex(image: Any) -> bool:
    return getattr(getattr(image, "dtype", None), "kind", None) == "c"


def denoise_by_parts(denoise: Callable[..., Any], image: Any, options: dict[str, Any]) -> Any:
    """Return what ``denoise`` would, from a call on each part. A report shows the real part, and lists both."""
    dtype = np.dtype(image.dtype if options["dtype"] is None else options["dtype"])
    if dtype.kind != "c":
        raise TypeError(f"dtype must be complex for a complex image, not {dtype}; take numpy.abs of the result")
    outcomes = [denoise(part, **options | {"dtype": np.finfo(dtype).dtype}) for part in (image.real, image.imag)]
    parts = [outcome[0] for outcome in outcomes] if options["return_report"] else outcomes
    real, imaginary = map(unwrap_xarray, parts)
    result = wrap_like_xarray(image, (real + imaginary * dtype.type(1j)).astype(dtype))
    if not options["return_report"]:
        return result
    reports = [outcome[1] for outcome in outcomes]
    labelled = tuple(
        (f"{label} {name}".strip(), frame)
        for name, report in zip(("real", "imaginary"), reports, strict=True)
        for label, frame in report.frames or [("", report)]
    )
    audits = [report.audit for report in reports if report.audit]
    return result, replace(reports[0], frames=labelled, audit=Audit.worst(audits) if audits else None)
