"""The public thresholding function, and the methods that choose a threshold."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, check_array, check_number, resolve_workers, working_dtype
from .filterbank import Rule, check_rule, shrink

_SAFE_TO_SQUARE = (1e-12, 1e12)  # Magnitudes outside this range are scaled before they are squared.
_SURE_SAMPLE_SIZE = 1 << 18
_SURE_MAX_MAGNITUDE = 1e9  # in units of sigma


def threshold(
    values: ArrayLike, value: float, rule: Rule = "soft", *, data_range: float | None = None, workers: int | None = None
) -> Array:
    """Shrink coefficients, setting those of magnitude ``value`` or less to 0.

    Parameters
    ----------
    values : array_like
        The coefficients ``w``, of any shape.
    value : float
        The threshold ``t``.
    rule : {"hard", "soft", "rescaled_soft", "garrote"}
        What a larger coefficient becomes:

        =================== ==========================================================
        ``"hard"``          ``w``
        ``"soft"``          ``w - t sign(w)``
        ``"rescaled_soft"`` ``(w - t sign(w)) R / (R - t)``, which leaves ``R`` as it is
        ``"garrote"``       ``(w**2 - t**2) / w``
        =================== ==========================================================
    data_range : float, optional
        ``R``, the image's range, which ``"rescaled_soft"`` needs.
    workers : int, optional
        The number of threads.

    Returns
    -------
    ndarray
        Floats, of the same shape.

    See Also
    --------
    denoise : Transforms, thresholds and transforms back.

    Examples
    --------
    >>> from imnoise.wavelet import threshold
    >>> threshold([-4, 0, 1, 8], 2, "garrote").tolist()
    [-3.0, 0.0, 0.0, 7.5]
    """
    array = check_array("values", values)
    value = check_number("value", value)
    workers = resolve_workers(workers)
    result = array.astype(working_dtype(array.dtype), order="C")
    shrink(result.reshape(1, 1, 1, -1), value, rule, check_rule(rule, data_range), workers)
    return result


def bayes_threshold(band: Array, sigma: float) -> float:
    """Return the BayesShrink threshold: noise variance over signal deviation (Chang, Yu and Vetterli 2000)."""
    rows = band.reshape(-1, band.shape[-1])
    scale = float(np.abs(rows[len(rows) // 2]).max()) or sigma  # One row's peak is near enough for scaling.
    if _SAFE_TO_SQUARE[0] < scale < _SAFE_TO_SQUARE[1]:
        scale = 1
    else:
        rows = rows / np.float64(scale)
    energy = float(np.einsum("ij,ij->i", rows, rows).sum(dtype=np.float64)) / band.size
    ratio = math.sqrt(energy) * scale / sigma
    return sigma / math.sqrt(ratio - 1) / math.sqrt(ratio + 1) if ratio > 1 else math.inf


def universal_threshold(count: int, sigma: float) -> float:
    return sigma * math.sqrt(2 * math.log(count))


def sure_threshold(band: Array, sigma: float) -> float:
    """Return the soft threshold of least estimated risk (SURE), or the universal one if the band is too sparse.

    This is the hybrid scheme of Donoho and Johnstone (1995).
    """
    sample = band.ravel()[:: 1 + band.size // _SURE_SAMPLE_SIZE]
    squares = np.sort(np.minimum(np.abs(sample) / np.float64(sigma), _SURE_MAX_MAGNITUDE) ** 2)
    count, universal = len(squares), universal_threshold(band.size, sigma)
    if squares.mean() - 1 <= math.log2(count) ** 1.5 / math.sqrt(count):
        return universal
    below = np.arange(1, count + 1)
    risks = count - 2 * below + np.cumsum(squares) + (count - below) * squares
    return min(sigma * math.sqrt(squares[risks.argmin()]), universal) if risks.min() < count else 0.0
