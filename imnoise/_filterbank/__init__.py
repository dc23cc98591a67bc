"""Wavelet filter banks and threshold rules, for denoising and for deconvolution."""

from .bank import Bands, Bank, Wavelet, band_names
from .rules import Rule, check_rule, shrink

__all__ = ["Bands", "Bank", "Rule", "Wavelet", "band_names", "check_rule", "shrink"]
