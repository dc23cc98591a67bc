"""Methods that remove noise or blur of a known kind. Each is loaded on first use."""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from .._lazy_names import loader_of as _loader_of

_DEFINING_MODULES = {
    "DeblurReport": "deconvolution",
    "bilateral": "_bilateral",
    "bm3d": "_bm3d",
    "cnn": "network",
    "deblur": "deconvolution",
    "edge_aware": "_edge_aware",
    "figueiredo_nowak": "deconvolution",
    "landweber": "deconvolution",
    "lee": "_lee",
    "low_rank": "pca",
    "nl_means": "_nl_means",
    "patch_similarity": "_patches",
    "patch_weight": "_patches",
    "remove_impulses": "_impulses",
    "remove_stripes": "_stripes",
    "richardson_lucy": "deconvolution",
    "total_variation": "_total_variation",
    "trilateral": "_trilateral",
    "wiener": "deconvolution",
}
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

if _TYPE_CHECKING:
    from ._bilateral import bilateral
    from ._bm3d import bm3d
    from ._edge_aware import edge_aware
    from ._impulses import remove_impulses
    from ._lee import lee
    from ._nl_means import nl_means
    from ._patches import patch_similarity, patch_weight
    from ._stripes import remove_stripes
    from ._total_variation import total_variation
    from ._trilateral import trilateral
    from .deconvolution import DeblurReport, deblur, figueiredo_nowak, landweber, richardson_lucy, wiener
    from .network import cnn
    from .pca import low_rank
else:
    __getattr__ = _loader_of(__name__, _DEFINING_MODULES)


def __dir__() -> list[str]:
    return __all__
