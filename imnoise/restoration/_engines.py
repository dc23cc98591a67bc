"""The engines by name. This is the one place that says which is the default."""

from collections.abc import Callable

from numpy.typing import ArrayLike

from .. import wavelet
from .._core import Array, check_choice
from .._engine import Engine, plugged_in
from ._bm3d import BM3D_ENGINES
from ._cnn import CNN_ENGINES
from ._nl_means import NL_MEANS_ENGINES

_BY_METHOD = {"cnn": CNN_ENGINES, "bm3d": BM3D_ENGINES, "nl_means": NL_MEANS_ENGINES, "wavelet": wavelet._ENGINES}
_BY_METHOD["auto"] = _BY_METHOD["bm3d"]


def engines_named(argument: str, method: str) -> dict[str, Engine]:
    """By quality."""
    return _BY_METHOD[check_choice(argument, method, _BY_METHOD)]


def choose_engine(method: str | Callable[[Array, float], ArrayLike], quality: str) -> Engine:
    check_choice("quality", quality, ("best", "fast"))
    engines = {"best": plugged_in(method)} if callable(method) else engines_named("method", method)
    if quality not in engines:
        raise ValueError(f"quality={quality!r} does not apply to {engines['best'].name}; leave it out")
    return engines[quality]
