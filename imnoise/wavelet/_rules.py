"""Thresholding for the user, and ways to choose a threshold."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._core import Array, check_array, check_number, resolve_workers, working_dtype
from .filterbank import Rule, check_rule, shrink


def threshold(
    values: ArrayLike, value: float, rule: Rule = "soft", *, data_range: float | None = None, workers: int | None = None
) -> Array:
    """Shrink coefficients. Those of magnitude ``value`` or less become 0.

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
    array, value, workers = check_array("values", values), check_number("value", value), resolve_workers(workers)
    result = array.astype(working_dtype(array.dtype), order="C")
    shrink(result.reshape(1, 1, 1, -1), value, rule, check_rule(rule, data_range), workers)
    return result


def bayes_threshold(band: Array, sigma: float) -> float:
    """Noise variance over signal deviation (Chang, Yu and Vetterli 2000)."""
    rows = band.reshape(-1, band.shape[-1])
    peak = float(np.abs(rows[len(rows) // 2]).max()) or sigma  # near enough to keep the squares in range
    scaled = rows if 1e-12 < peak < 1e12 else rows / np.float64(peak)
    energy = float(np.einsum("ij,ij->i", scaled, scaled).sum(dtype=np.float64)) / band.size
    ratio = math.sqrt(energy) * (1 if scaled is rows else peak) / sigma
    return sigma / math.sqrt(ratio - 1) / math.sqrt(ratio + 1) if ratio > 1 else math.inf


def universal_threshold(count: int, sigma: float) -> float:
    return sigma * math.sqrt(2 * math.log(count))


def sure_threshold(band: Array, sigma: float) -> float:
    """The least of Stein's estimate of soft thresholding's risk, unless the band is too sparse to tell.

    This is the hybrid scheme of Donoho and Johnstone (1995).
    """
    squares = np.sort(np.minimum(np.abs(band.ravel()[:: 1 + band.size // (1 << 18)]) / np.float64(sigma), 1e9) ** 2)
    count, universal = len(squares), universal_threshold(band.size, sigma)
    if squares.mean() - 1 <= math.log2(count) ** 1.5 / math.sqrt(count):
        return universal
    below = np.arange(1, count + 1)
    risks = count - 2 * below + np.cumsum(squares) + (count - below) * squares
    return min(sigma * math.sqrt(squares[risks.argmin()]), universal) if risks.min() < count else 0.0
