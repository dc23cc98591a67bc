"""The estimation of a point spread function from a blurred image, and checks of one that was given."""

from .blind import PsfEstimate, estimate, find_psfs
from .evidence import Periodogram, compress_ratios, frequencies, gradient_power
from .faults import diagnose_psf, fit_width_and_noise, narrow_psf

__all__ = [
    "Periodogram",
    "PsfEstimate",
    "compress_ratios",
    "diagnose_psf",
    "estimate",
    "find_psfs",
    "fit_width_and_noise",
    "frequencies",
    "gradient_power",
    "narrow_psf",
]
