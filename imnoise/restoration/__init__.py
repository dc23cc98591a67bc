"""Methods that remove noise or blur of a known kind."""

from ._bilateral import bilateral
from ._bm3d import bm3d
from ._cnn import cnn
from ._deconvolution import DeblurReport, deblur, figueiredo_nowak, landweber, richardson_lucy, wiener
from ._edge_aware import edge_aware
from ._engines import choose_engine as _choose_engine
from ._impulses import remove_impulses
from ._lee import lee
from ._low_rank import low_rank
from ._low_rank import shared_part as _shared_part
from ._nl_means import nl_means
from ._patches import patch_similarity, patch_weight
from ._stripes import remove_stripes
from ._total_variation import total_variation
from ._trilateral import trilateral

__all__ = [
    "DeblurReport",
    "bilateral",
    "bm3d",
    "cnn",
    "deblur",
    "edge_aware",
    "figueiredo_nowak",
    "landweber",
    "lee",
    "low_rank",
    "nl_means",
    "patch_similarity",
    "patch_weight",
    "remove_impulses",
    "remove_stripes",
    "richardson_lucy",
    "total_variation",
    "trilateral",
    "wiener",
]
