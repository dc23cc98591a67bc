from ..._core import Array

def denoise(
    source: Array,
    target: Array,
    *,
    scales: Array,
    patch: tuple[int, int],
    reach: tuple[int, ...],
    plain: bool,
    patchwise: bool,
    bias: float,
    gain: float,
    levels: Array | None,
    h_follows_levels: bool,
    basis: Array | None,
    smoothing: float,
    preselection: tuple[float, float] | None,
    tile: tuple[int, ...],
    workers: int,
) -> None: ...
