from ..._core import Array

def threshold(source: Array, target: Array, rule: str, value: float, gain: float, workers: int) -> None: ...
def local_wiener(
    source: Array,
    guide: Array,
    target: Array,
    scale: float,
    noise_in_guide: float,
    radii: tuple[int, ...],
    periodic: bool,
    workers: int,
) -> None: ...
