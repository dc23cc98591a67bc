"""PSFs that were not prepared, or are wider than the blur."""

import numpy as np

from ..._core import Array
from .evidence import Periodogram

_LEAST_SIDE = 7
_MOST_IN_PEDESTAL = 0.1  # of the light
_WIDTHS = (0.87, 0.75, 0.62, 0.5, 0.35, 0)  # that are tried, over the given one
_ANY_SCENE = 0, 3.5  # exponents, from a field of stars to soft clouds
_NOISE_FACTORS = 0.7, 1e4
_CLEARLY_BETTER = 0.8  # times the deviance of the PSF as it is given
_NEARLY_AS_GOOD = 0.95  # of which the wider is kept
# Factors on the noise's power up to which it is left as it is. Without the PSF, faint noise is often measured too low.
_MOST_IF_TOLD, _MOST_IF_MEASURED = 1.5, 1.1


def unprepared(psf: Array) -> str | None:
    """What seems wrong, and the remedy."""
    wide = [axis for axis, side in enumerate(psf.shape) if side >= _LEAST_SIDE]
    if not wide:
        return None
    if _spread(np.fft.fftshift(psf)) < _spread(psf) / 4:
        return "psf has its centre in its corners, as for an FFT; pass numpy.fft.fftshift(psf)"
    rim = np.concatenate([psf.take([0, -1], axis).ravel() for axis in wide])
    low, level = np.quantile(rim, [0.2, 0.5])
    if (
        low > level / 2
        and level * psf.size > _MOST_IN_PEDESTAL
        and psf.max() > 2 * level
        and np.median(psf) < 1.3 * level
    ):
        return (
            f"psf stands on a pedestal that holds {min(level * psf.size, 1):.0%} of its light; "
            "subtract its background, as imnoise.psf.from_beads does"
        )
    return None


def _spread(psf: Array) -> float:
    """The mean square distance from the array's centre."""
    squares = sum(along**2 for along in np.ix_(*(np.arange(side) - side // 2 for side in psf.shape)))
    return float(np.sum(np.abs(psf) * squares))


def narrowed(psf: Array, factor: float) -> Array:
    """Shrunk towards its centre of mass. Each pixel's light goes to those that it then covers."""
    for axis, side in enumerate(psf.shape):
        profile = np.abs(np.moveaxis(psf, axis, 0)).reshape(side, -1).sum(axis=1)
        centre = profile @ np.arange(side) / profile.sum()
        edges = centre + (np.arange(side + 1) - 0.5 - centre) / max(factor, 1e-6)
        covered = np.diff(np.clip(edges[:, None] - np.arange(side) + 0.5, 0, 1), axis=0)
        psf = np.moveaxis(np.tensordot(covered, psf, (1, axis)), 0, axis)
    return psf / psf.sum()


def supported_by(periodogram: Periodogram, psf: Array, is_told: bool) -> tuple[float, float]:
    """Factors on the PSF's width and on the noise's power: 1, unless the image holds what they cannot explain."""
    best, width = periodogram.fit(psf, _ANY_SCENE, _NOISE_FACTORS), 1.0
    bar = _CLEARLY_BETTER * best.cost
    for factor in _WIDTHS:
        fit = periodogram.fit(narrowed(psf, factor), _ANY_SCENE, _NOISE_FACTORS)
        if fit.cost < min(bar, _NEARLY_AS_GOOD * best.cost):
            best, width = fit, factor
    return width, best.noise_factor if best.noise_factor > (_MOST_IF_TOLD if is_told else _MOST_IF_MEASURED) else 1
