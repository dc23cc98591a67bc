"""The split of a series into what its members share and the rest, so that an engine can denoise each part."""

import numpy as np

from ..._core import Array
from ..._noise.measure import sample_values
from .windows import filter_components, noise_edge, window_for

_PIXELS_FOR_DIRECTION = 1 << 14  # sampled from each member to find the strongest component
_MARGIN = 1.1  # the factor by which a component must exceed the noise's edge, since the noise is only estimated


def shared_part(series: Array, correlation_area: float, workers: int) -> tuple[Array, Array]:
    """Return what the members of a series share, and the fraction of the noise's variance that is left in it.

    ``series`` is (member, colour, z, y, x) with noise of variance 1, and the fraction is (member, z, y, x).
    ``correlation_area`` is the number of values that count as one independent sample.
    """

    def gains(powers: Array, rows: int, columns: int) -> Array:
        return powers > _MARGIN * correlation_area * noise_edge(rows, columns / correlation_area)

    # The strongest component of the whole is kept even where it is too faint for a window to find.
    rows = np.array([sample_values(member[0], _PIXELS_FOR_DIRECTION) for member in series], np.float64)
    strongest = np.linalg.eigh(np.cov(rows))[1][:, -1]
    return filter_components(series, window_for(len(series), series.shape[2:]), gains, workers, strongest)
