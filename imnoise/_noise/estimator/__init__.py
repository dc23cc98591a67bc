"""Work out a complete noise model from an image and whatever the user already knows."""

from .description import curve_of
from .features import FEATURES, KNOTS, NODES, TRANSPOSED, Features, Patches, block_features, memberships, size_feature
from .formulas import fit_formulas, nearest_law
from .given_noise import check_mosaic, complete_models, given_noise_by_frame, given_sigma_by_frame
from .network import ESTIMATOR_VERSION, FLAGS, HEADS, IMPULSES, LAWS, ROUNDS, SPECTRUM_FLOOR
from .noise_sample import NoiseSample
from .single_sigma import resolve_sigma

__all__ = [
    "ESTIMATOR_VERSION",
    "FEATURES",
    "FLAGS",
    "HEADS",
    "IMPULSES",
    "KNOTS",
    "LAWS",
    "NODES",
    "ROUNDS",
    "SPECTRUM_FLOOR",
    "TRANSPOSED",
    "Features",
    "NoiseSample",
    "Patches",
    "block_features",
    "check_mosaic",
    "complete_models",
    "curve_of",
    "fit_formulas",
    "given_noise_by_frame",
    "given_sigma_by_frame",
    "memberships",
    "nearest_law",
    "resolve_sigma",
    "size_feature",
]
