from ..._core import Array

def move_towards_means(
    noisy: Array,
    guide: Array,
    means: Array,
    target: Array,
    *,
    scales: Array,
    precisions: Array | None,
    offsets: Array,
    most_share: float,
    half_count: float,
    workers: int,
) -> None: ...
