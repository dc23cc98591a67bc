"""The engines by name. This is the one place that says which is the default."""

from collections.abc import Callable

from numpy.typing import ArrayLike

from .._core import Array, Image, check_choice, check_quality
from ._bm3d import BM3D_ENGINES
from .engine import Engine, GaussianNoise, engine_from_function
from .network import CNN_ENGINES, VOLUME_ENGINES

__all__ = ["choose_engine"]


def _wavelet_engines() -> dict[str, Engine]:
    from ..wavelet.shrinkage import shrink_by_default

    def run(image: Image, noise: GaussianNoise, workers: int) -> Image:
        return shrink_by_default(image, noise.sigmas, workers)

    return {"best": Engine("wavelet shrinkage", run, reach=(15, 33, 33), takes_map=True)}


def _nl_means_engines() -> dict[str, Engine]:
    from ._nl_means import NL_MEANS_ENGINES

    return NL_MEANS_ENGINES


# The methods that are no default are loaded only when they are asked for.
_BY_METHOD: dict[str, Callable[[], dict[str, Engine]]] = {
    "cnn": lambda: CNN_ENGINES,
    "bm3d": lambda: BM3D_ENGINES,
    "nl_means": _nl_means_engines,
    "wavelet": _wavelet_engines,
}


def engines_named(method: str, ndim: int) -> dict[str, Engine]:
    """Return the method's engine for each quality that it has. As on the command line, a dash may stand for ``_``."""
    if isinstance(method, str):
        method = method.replace("-", "_")
    name = check_choice("method", method, ("auto", *_BY_METHOD))
    if name in ("auto", "cnn"):
        return VOLUME_ENGINES if ndim == 3 else CNN_ENGINES
    return _BY_METHOD[name]()


def choose_engine(method: str | Callable[[Array, float], ArrayLike], quality: str, ndim: int) -> Engine:
    """Return the engine of a method and a quality, for frames with so many spatial axes."""
    engines = {"best": engine_from_function(method)} if callable(method) else engines_named(method, ndim)
    quality = check_quality(quality, engines)
    if quality not in engines:
        raise ValueError(f"quality={quality!r} does not apply to {engines['best'].name}; leave it out")
    return engines[quality]
