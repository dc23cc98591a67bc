"""What runs a trained network, and the rounds of deblurring with their priors. The search for a PSF uses them too."""

from .priors import Prior, oriented, trained_prior
from .program import WEIGHTS_VERSION, Program, shipped_program
from .run import run_program
from .schedule import RELATIVE_SIGMA_RANGE, ROUNDS, RoundSettings, run_rounds, schedule_terms

__all__ = [
    "RELATIVE_SIGMA_RANGE",
    "ROUNDS",
    "WEIGHTS_VERSION",
    "Prior",
    "Program",
    "RoundSettings",
    "oriented",
    "run_program",
    "run_rounds",
    "schedule_terms",
    "shipped_program",
    "trained_prior",
]
