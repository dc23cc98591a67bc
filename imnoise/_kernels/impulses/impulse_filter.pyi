from ..._core import Array

def clean(
    source: Array,
    known: Array,
    target: Array,
    *,
    span: float,
    limits: tuple[float, float],
    noise: float,
    amount: float,
    margin: int,
    sweeps: int,
    tile: tuple[int, ...],
    workers: int,
) -> None: ...
