from collections.abc import Sequence
from typing import Any

from ..._core import Array

def denoise(
    source: Array,
    pilot: Array | None,
    levels: Array | None,
    target: Array,
    *,
    scales: Array,
    matrix: Array,
    layers: Sequence[Any],
    rings: Sequence[Any],
    biases: Sequence[Array | None],
    cells: Sequence[int],
    band: int,
    tile: Sequence[int],
    workers: int,
) -> None: ...
