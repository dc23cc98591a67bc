"""Methods that remove noise or blur of a known kind."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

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
from .network import cnn
from .pca import low_rank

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
    from .deconvolution import DeblurReport, deblur, figueiredo_nowak, landweber, richardson_lucy, wiener
else:

    def __getattr__(name: str) -> object:
        """Load deconvolution on first use. It is large, and a command that only denoises should not wait for it."""
        if name in __all__:
            return getattr(_import_module(f"{__name__}.deconvolution"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
