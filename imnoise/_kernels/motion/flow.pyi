from collections.abc import Sequence

from ..._core import Array

CELL_SIDE: int
PLANE_PADDING: int
TABLE_PHASES: int

def follow(addresses: Array, shape: Sequence[int], table: Array, shifts: Array, workers: int) -> None: ...
