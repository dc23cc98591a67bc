from collections.abc import Sequence

from ..._core import Array

def denoise(
    source: Array,
    radii: Array | None,
    target: Array,
    *,
    scales: Array,
    inertia: Array,
    speed: float,
    tile: Sequence[int],
    workers: int,
) -> None: ...
