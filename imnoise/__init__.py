"""Add, identify and remove image noise and blur.

Names load on first use, so that importing the package, and the command line's help, are quick.
"""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._aliases import install_aliases as _install_aliases
from ._lazy_names import loader_of as _loader_of
from ._startup import load_runtime as _load_runtime
from ._startup import use_installed_copy_if_unbuilt as _use_installed_copy_if_unbuilt

__version__ = "0.1.0"
__all__ = [
    "Audit",
    "Comparison",
    "DenoiseReport",
    "ImnoiseWarning",
    "add_noise",
    "blur",
    "compare",
    "data",
    "deblur",
    "denoise",
    "edges",
    "filters",
    "identify",
    "io",
    "merge",
    "metrics",
    "psf",
    "restoration",
    "show_config",
    "wavelet",
]

_DEFINING_MODULES = {
    "Audit": "_pipeline",
    "DenoiseReport": "_pipeline",
    "ImnoiseWarning": "_core",
    "add_noise": "_synthesis",
    "blur": "psf.convolution",
    "compare": "_pipeline.compare",
    "Comparison": "_pipeline.comparison",
    "deblur": "restoration",
    "denoise": "_pipeline",
    "merge": "_pipeline",
    "show_config": "_core",
}

if _TYPE_CHECKING:
    from . import data, edges, filters, identify, io, metrics, psf, restoration, wavelet
    from ._core import ImnoiseWarning, show_config
    from ._pipeline import Audit, DenoiseReport, denoise, merge
    from ._pipeline.compare import compare
    from ._pipeline.comparison import Comparison
    from ._synthesis import add_noise
    from .psf.convolution import blur
    from .restoration import deblur
else:
    __getattr__ = _loader_of(__name__, dict.fromkeys(__all__) | _DEFINING_MODULES)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


_use_installed_copy_if_unbuilt()
_load_runtime()
_install_aliases()
