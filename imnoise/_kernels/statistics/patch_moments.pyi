from ..._core import Array

SURVEY: dict[str, tuple[int, ...]]
DESCRIPTION: dict[str, tuple[int, ...]]
PATCHES_AT_ONCE: int

def survey(
    patches: Array, factors: Array, ends: Array, cosines: Array, bands: Array, shares: Array, table: Array
) -> None: ...
def describe(
    patches: Array, factors: Array, least_power: float, cosines: Array, bands: Array, shares: Array, table: Array
) -> None: ...
