"""The estimation of a point spread function from a blurred image, and checks of one that was given."""

from .blind import estimate, find_psf
from .evidence import Periodogram, compress_ratios, frequencies, gradient_power
from .faults import diagnose_psf, fit_width_and_noise, narrow_psf

__all__ = [
    "Periodogram",
    "compress_ratios",
    "diagnose_psf",
    "estimate",
    "find_psf",
    "fit_width_and_noise",
    "frequencies",
    "gradient_power",
    "narrow_psf",
]
