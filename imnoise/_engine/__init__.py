"""What a denoiser must offer to serve the blind functions, and what makes up for whatever it lacks."""

from .adapters import run_engine
from .interface import Engine, Noise
from .known_noise import QUALITY_OF_PROFILE, remove_known_noise
from .plug_in import apply_denoiser, plugged_in

__all__ = ["QUALITY_OF_PROFILE", "Engine", "Noise", "apply_denoiser", "plugged_in", "remove_known_noise", "run_engine"]
