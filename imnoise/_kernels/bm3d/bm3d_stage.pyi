from collections.abc import Sequence

from ..._core import Array

def run_stage(
    source: Array,
    pilot: Array,
    target: Array | None,
    *,
    scales: Array,
    matrix: Array,
    noise: tuple[Array, Array, int],
    levels: Array | None,
    offsets: Array,
    penalties: Array,
    group_size: int,
    farthest: float,
    grids: Sequence[tuple[int, int]],
    inverse_scales: Array,
    taper: Array,
    tile: tuple[int, ...],
    workers: int,
) -> None: ...
def transform_columns(rows: Array, is_final: bool, is_inverse: bool) -> None: ...

OFFSETS_PER_RUN: int
WHOLE_CORRELATION: int
