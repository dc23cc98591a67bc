from ..._core import Array

def run(
    source: Array, target: Array, window: tuple[int, ...], steps: Array, slot_count: int, strip_width: int, workers: int
) -> None: ...
