from ..._core import Array

def measure(
    image: Array, corners: Array, bands: Array, cosines: Array, scale: float, table: Array, workers: int
) -> None: ...
