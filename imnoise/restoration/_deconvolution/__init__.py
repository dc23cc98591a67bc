"""Methods that undo a known blur."""

from .deblur import DeblurReport, deblur
from .figueiredo_nowak import figueiredo_nowak
from .landweber import landweber
from .richardson_lucy import richardson_lucy
from .wiener import wiener

__all__ = ["DeblurReport", "deblur", "figueiredo_nowak", "landweber", "richardson_lucy", "wiener"]
