from collections.abc import Sequence

from .._core.arrays import Array

def run_stage(
    source: Array,
    pilot: Array,
    target: Array | None,
    *,
    scales: Array,
    matrix: Array,
    covariances: Array,
    offsets: Array,
    penalties: Array,
    group_size: int,
    farthest: float,
    strength: float,
    grids: Sequence[tuple[int, int]],
    forward: Array,
    inverse: Array,
    taper: Array,
    tile: tuple[int, ...],
    workers: int,
) -> None: ...
