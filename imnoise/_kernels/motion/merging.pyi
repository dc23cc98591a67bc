from typing import NamedTuple

from ..._core import Array

def add_neighbours(
    addresses: Array,
    shifts: Array,
    sums: Array,
    *,
    table: Array,
    smoothing: Array,
    averaging: Array,
    distrust: Array,
    rule: NamedTuple,
    precisions: Array | None,
    workers: int,
) -> None: ...
