"""Methods that undo a known blur."""

from .deblur import DeblurReport, deblur
from .figueiredo_nowak import figueiredo_nowak
from .landweber import landweber
from .plug_and_play import first_scene
from .richardson_lucy import richardson_lucy
from .schedule import NOISE_SHARES, Round, terms
from .schedule_factors import FACTORS
from .wiener import wiener

__all__ = [
    "FACTORS",
    "NOISE_SHARES",
    "DeblurReport",
    "Round",
    "deblur",
    "figueiredo_nowak",
    "first_scene",
    "landweber",
    "richardson_lucy",
    "terms",
    "wiener",
]
