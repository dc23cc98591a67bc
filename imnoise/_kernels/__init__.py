"""The compiled kernels. ``from imnoise._kernels import nlm`` gives the build for this processor."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from .._core import instruction_set

if TYPE_CHECKING:
    from .blur import convolution as convolution
    from .bm3d import bm3d_stage as bm3d_stage
    from .cnn import network as network
    from .edge_preserving import dual_projection as dual_projection
    from .edge_preserving import range_weights as range_weights
    from .impulses import impulse_filter as impulse_filter
    from .median import histogram as histogram
    from .median import sorting_network as sorting_network
    from .motion import flow as flow
    from .motion import merging as merging
    from .nl_means import guided_means as guided_means
    from .nl_means import nlm as nlm
    from .pixelwise import half_size as half_size
    from .pixelwise import pointwise as pointwise
    from .statistics import blocks as blocks
    from .statistics import cells as cells
    from .statistics import patch_moments as patch_moments
    from .statistics import regions as regions
    from .wavelet import filterbank as filterbank
    from .wavelet import shrinkage as shrinkage
else:

    def __getattr__(name: str) -> ModuleType:
        if name.startswith("_"):
            raise AttributeError(name)
        return import_module(f"{__name__}.{instruction_set()}.{name}")
