"""Checks for a PSF that is off centre, stands on a background, or is wider than the image's blur."""

import numpy as np

from ..._core import Array
from .evidence import Periodogram

_LEAST_SIDE = 7  # Shorter axes of a PSF are not examined.
_MOST_IN_PEDESTAL = 0.1  # as a fraction of the PSF's sum
_EVEN = 0.85  # the least correlation of an even PSF with its mirror image
_MOST_OFFSET = 1  # pixels; conventions for the centre of an even side differ by so much
_WIDTH_FACTORS = (0.87, 0.75, 0.62, 0.5, 0.35, 0)  # The PSF is tried at these fractions of its width.
_ANY_SCENE_EXPONENTS = 0, 3.5  # of the spectrum's power law, from a field of stars to soft clouds
_NOISE_FACTORS = 0.7, 1e4  # bounds on the fitted factor on the noise's power
# A narrower PSF is taken only if its deviance is under these fractions of the given PSF's and of the best so far.
_RATIO_TO_GIVEN, _RATIO_TO_BEST = 0.8, 0.95
# Fitted factors on the noise's power up to these are ignored. The second is smaller because, without the PSF, faint
# noise is often measured too low.
_TOLERANCE_IF_GIVEN, _TOLERANCE_IF_MEASURED = 1.5, 1.1


def diagnose_psf(psf: Array) -> str | None:
    """Return a message that says what seems wrong with the PSF and how to mend it, or None."""
    long_axes = [axis for axis, side in enumerate(psf.shape) if side >= _LEAST_SIDE]
    if not long_axes:
        return None
    if _second_moment(np.fft.fftshift(psf)) < _second_moment(psf) / 4:
        return "psf has its centre in its corners, as for an FFT; pass numpy.fft.fftshift(psf)"
    if any(shifts := _shifts_to_centre(psf)):
        return f"psf lies off the centre of its array, and will shift the result; pad it, or roll it by {shifts}"
    rim = np.concatenate([psf.take([0, -1], axis).ravel() for axis in long_axes])
    rim_low, pedestal = np.quantile(rim, [0.2, 0.5])
    if (
        rim_low > pedestal / 2
        and pedestal * psf.size > _MOST_IN_PEDESTAL
        and psf.max() > 2 * pedestal
        and np.median(psf) < 1.3 * pedestal
    ):
        return (
            f"psf stands on a pedestal that holds {min(pedestal * psf.size, 1):.0%} of its light; "
            "subtract its background, as imnoise.psf.from_beads does"
        )
    return None


def _shifts_to_centre(psf: Array) -> tuple[int, ...]:
    """Return how far a PSF must move along each axis if it is plainly even about another point.

    A path of shake has no such point, and its place is a matter of convention.
    """
    places = np.indices(psf.shape).reshape(psf.ndim, -1)
    power = psf.ravel() ** 2  # This leaves little say to a pedestal, or to the uneven tails of an aberration.
    doubled = np.rint(2 * places @ power / power.sum()).astype(int)
    mirrored = doubled[:, None] - places
    is_inside = ((mirrored >= 0) & (mirrored < np.array(psf.shape)[:, None])).all(axis=0)
    is_even = psf.ravel()[is_inside] @ psf[*mirrored[:, is_inside]] > _EVEN * power.sum()
    offsets = np.array(psf.shape) // 2 - doubled / 2
    return tuple(np.rint(offsets * (is_even and np.abs(offsets).max() > _MOST_OFFSET)).astype(int).tolist())


def _second_moment(psf: Array) -> float:
    """Return the mean square distance from the array's centre."""
    squares = sum(offsets**2 for offsets in np.ix_(*(np.arange(side) - side // 2 for side in psf.shape)))
    return float(np.sum(np.abs(psf) * squares))


def narrow_psf(psf: Array, factor: float) -> Array:
    """Shrink a PSF towards its centre of mass. Each pixel's light goes to the pixels that it then covers."""
    for axis, side in enumerate(psf.shape):
        profile = np.abs(np.moveaxis(psf, axis, 0)).reshape(side, -1).sum(axis=1)
        centre = profile @ np.arange(side) / profile.sum()
        edges = centre + (np.arange(side + 1) - 0.5 - centre) / max(factor, 1e-6)
        covered = np.diff(np.clip(edges[:, None] - np.arange(side) + 0.5, 0, 1), axis=0)
        psf = np.moveaxis(np.tensordot(covered, psf, (1, axis)), 0, axis)
    return psf / psf.sum()


def fit_width_and_noise(
    periodogram: Periodogram, psf: Array, is_sigma_given: bool, may_narrow: bool
) -> tuple[float, float]:
    """Return factors on the PSF's width and on the noise's power.

    Both are 1 unless the image holds detail that this PSF and this noise cannot explain.
    """
    best, width = periodogram.fit(psf, _ANY_SCENE_EXPONENTS, _NOISE_FACTORS), 1.0
    threshold = _RATIO_TO_GIVEN * best.cost
    for factor in _WIDTH_FACTORS if may_narrow else ():
        fit = periodogram.fit(narrow_psf(psf, factor), _ANY_SCENE_EXPONENTS, _NOISE_FACTORS)
        if fit.cost < min(threshold, _RATIO_TO_BEST * best.cost):
            best, width = fit, factor
    tolerance = _TOLERANCE_IF_GIVEN if is_sigma_given else _TOLERANCE_IF_MEASURED
    return width, best.noise_factor if best.noise_factor > tolerance else 1
