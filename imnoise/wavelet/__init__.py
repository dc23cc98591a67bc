"""Wavelet transforms, shrinkage rules and denoising. Filter banks come from PyWavelets."""

from ._coefficients import Coefficients
from ._denoise import denoise
from ._rules import threshold
from ._sigma import estimate_sigma
from ._transform import decompose, reconstruct

__all__ = ["Coefficients", "decompose", "denoise", "estimate_sigma", "reconstruct", "threshold"]
