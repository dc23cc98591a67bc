from collections.abc import Sequence

from ..._core import Array

_Axis = tuple[Array, int, int, int]

def analyse(
    image: Array, bands: Sequence[Array], along_y: _Axis, along_x: _Axis, periodic: bool, workers: int
) -> None: ...
def synthesise(bands: Sequence[Array], image: Array, along_y: _Axis, along_x: _Axis, workers: int) -> None: ...
