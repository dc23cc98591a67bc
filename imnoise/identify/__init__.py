"""Find out what noise an image holds, from the image alone."""

from ._chehdi import NoiseClasses, fit_classes
from ._curve import NoiseCurve, noise_curve
from ._model import NoiseModel
from ._noise_type import noise_type
from ._sigma import estimate_sigma

__all__ = ["NoiseClasses", "NoiseCurve", "NoiseModel", "estimate_sigma", "fit_classes", "noise_curve", "noise_type"]
