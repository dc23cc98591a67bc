"""Work out a complete noise model from an image and whatever the user already knows."""

from .description import curve_of
from .features import NetworkInput, patch_features
from .films import complete_models
from .given_noise import check_mosaic, complete_model, given_noise_by_frame, given_sigma_by_frame
from .moments import BY_RING, transformed
from .network import ESTIMATOR_VERSION, IMPULSES, LAWS, LAYERS, SPECTRUM_FLOOR, Answer, answer_to, patch_deviations
from .noise_sample import NoiseSample
from .patches import PATCH_SIDE, PatchGrid, grid_corners, patch_grid
from .single_sigma import resolve_sigma

__all__ = [
    "BY_RING",
    "ESTIMATOR_VERSION",
    "IMPULSES",
    "LAWS",
    "LAYERS",
    "PATCH_SIDE",
    "SPECTRUM_FLOOR",
    "Answer",
    "NetworkInput",
    "NoiseSample",
    "PatchGrid",
    "answer_to",
    "check_mosaic",
    "complete_model",
    "complete_models",
    "curve_of",
    "given_noise_by_frame",
    "given_sigma_by_frame",
    "grid_corners",
    "patch_deviations",
    "patch_features",
    "patch_grid",
    "resolve_sigma",
    "transformed",
]
