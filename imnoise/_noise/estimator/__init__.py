"""Work out a complete noise model from an image and whatever the user already knows."""

from .description import curve_of
from .features import FEATURES, KNOTS, NODES, TRANSPOSED, Features, Patches, block_features, memberships, size_feature
from .field_network import ESTIMATOR_VERSION as FIELD_VERSION
from .field_network import LAWS as FIELD_LAWS
from .field_network import LAYERS, patch_deviations
from .field_network import Answer as FieldAnswer
from .field_network import answer_to as field_answer_to
from .formulas import fit_formulas, nearest_law
from .given_noise import check_mosaic, complete_models, given_noise_by_frame, given_sigma_by_frame
from .network import ESTIMATOR_VERSION, FLAGS, HEADS, IMPULSES, LAWS, ROUNDS, SPECTRUM_FLOOR
from .noise_sample import NoiseSample
from .patch_features import BY_RING, NetworkInput, patch_features, transformed
from .patches import PATCH_SIDE, PatchGrid, grid_corners
from .single_sigma import resolve_sigma

__all__ = [
    "BY_RING",
    "ESTIMATOR_VERSION",
    "FEATURES",
    "FIELD_LAWS",
    "FIELD_VERSION",
    "FLAGS",
    "HEADS",
    "IMPULSES",
    "KNOTS",
    "LAWS",
    "LAYERS",
    "NODES",
    "PATCH_SIDE",
    "ROUNDS",
    "SPECTRUM_FLOOR",
    "TRANSPOSED",
    "Features",
    "FieldAnswer",
    "NetworkInput",
    "NoiseSample",
    "PatchGrid",
    "Patches",
    "block_features",
    "check_mosaic",
    "complete_models",
    "curve_of",
    "field_answer_to",
    "fit_formulas",
    "given_noise_by_frame",
    "given_sigma_by_frame",
    "grid_corners",
    "memberships",
    "nearest_law",
    "patch_deviations",
    "patch_features",
    "resolve_sigma",
    "size_feature",
    "transformed",
]
