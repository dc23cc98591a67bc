"""Methods that undo a known blur."""

from .deblur import DeblurReport, deblur
from .figueiredo_nowak import figueiredo_nowak
from .landweber import landweber
from .plug_and_play import wiener_start
from .richardson_lucy import richardson_lucy
from .schedule_factors import FACTORS
from .wiener import wiener

__all__ = [
    "FACTORS",
    "DeblurReport",
    "deblur",
    "figueiredo_nowak",
    "landweber",
    "richardson_lucy",
    "wiener",
    "wiener_start",
]
