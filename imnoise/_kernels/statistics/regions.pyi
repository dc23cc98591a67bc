from ..._core import Array

def most_homogeneous(
    image: Array, masks: Array, scale: float, means: Array, variances: Array, workers: int
) -> None: ...
