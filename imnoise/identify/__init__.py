"""Find out what noise an image holds, from the image alone."""

from ._chehdi import NoiseClasses, fit_classes
from ._curve import NoiseCurve, noise_curve
from ._model import KINDS as _KINDS
from ._model import NoiseModel
from ._model_reading import autocovariance_of as _autocovariance_of
from ._model_reading import impulses_of as _impulses_of
from ._model_reading import is_correlated as _is_correlated
from ._model_reading import laws_of as _laws_of
from ._noise_type import noise_type
from ._resolution import check_mosaic as _check_mosaic
from ._resolution import complete_models as _complete_models
from ._resolution import knowledge_by_frame as _knowledge_by_frame
from ._sigma import estimate_sigma

__all__ = ["NoiseClasses", "NoiseCurve", "NoiseModel", "estimate_sigma", "fit_classes", "noise_curve", "noise_type"]
