from ..._core import Array

SIDE: int

def measure(seen: Array, result: Array, sigma_map: Array | None, scales: Array, table: Array, workers: int) -> None: ...
