from ..._core import Array

def smooth(
    source: Array,
    levels: Array | None,
    target: Array,
    *,
    scales: Array,
    offsets: Array,
    exponents: Array,
    is_wide: bool,
    workers: int,
) -> None: ...
