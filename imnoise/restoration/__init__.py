"""Methods that remove noise or blur of a known kind."""

from ._bm3d import bm3d
from ._deconvolution.deblur import deblur
from ._deconvolution.figueiredo_nowak import figueiredo_nowak
from ._deconvolution.landweber import landweber
from ._deconvolution.richardson_lucy import richardson_lucy
from ._deconvolution.wiener import wiener
from ._edge_aware import edge_aware
from ._impulses import remove_impulses
from ._lee import lee
from ._nl_means import nl_means
from ._patches import patch_similarity, patch_weight
from ._trilateral import trilateral

__all__ = [
    "bm3d",
    "deblur",
    "edge_aware",
    "figueiredo_nowak",
    "landweber",
    "lee",
    "nl_means",
    "patch_similarity",
    "patch_weight",
    "remove_impulses",
    "richardson_lucy",
    "trilateral",
    "wiener",
]
