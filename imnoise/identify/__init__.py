"""Find out what noise an image holds, from the image alone."""

from .._noise.model import NoiseCurve, NoiseModel
from ._chehdi import NoiseClasses, fit_classes
from ._noise_curve import noise_curve
from ._noise_type import noise_type
from ._sigma import estimate_sigma

__all__ = ["NoiseClasses", "NoiseCurve", "NoiseModel", "estimate_sigma", "fit_classes", "noise_curve", "noise_type"]
