"""The part of a picture that no scene of usual contrast could give through the blur."""

import numpy as np

from ..._core import Array, box_mean, correlate_axes

_LEAST_POWER = 3e-4  # Frequencies that keep less of their power hold next to nothing of a scene.
_TAPERED = 0.15  # the share of each side that fades out, so that the borders add no detail
_LEAST_POWER_BY_PLACE = 1e-2  # A wider band tells better where the part lies.
_WINDOW, _HALO = 5, 3  # pixels over which detail is averaged, and by which a sharp part is widened
_FINEST = np.array([1, -2, 1]) / 6**0.5  # Along both axes, this leaves white noise as strong as it was.
_STANDS_OUT = 4  # deviations of the noise
# Unblurred letters have over these shares of their contrast in the finest detail, and in that part. Nearly all of their
# pixels pass the first, and at least _FEWEST_PIXELS pass the second.
_SHARP, _SURELY_SHARP = 0.25, 0.5
_FEWEST_PIXELS = 40  # A lone pixel marks only those of one window.
_NARROWEST_BAND = 0.05  # as a share of all frequencies; a PSF that loses fewer could have passed anything
_MOST_OF_FRAME, _MOST_OF_DETAIL = 0.15, 0.5  # If more of either is too sharp, the fault is the PSF's.


def _response(psf: Array, shape: tuple[int, ...], least_power: float) -> Array:
    return (least_power / (np.abs(np.fft.rfft2(psf, shape)) ** 2 + least_power)) ** 2


def unexplained_power(plane: Array, deviations: Array, psf: Array) -> float:
    """Return the mean square of that part, over the mean square of the noise's deviations."""
    ramps = (np.minimum((np.arange(side) + 0.5) / (_TAPERED * side), 1) for side in plane.shape)
    taper = np.outer(*(np.sin(np.pi / 2 * np.minimum(ramp, ramp[::-1])) ** 2 for ramp in ramps))
    spectrum = np.fft.rfft2((plane - plane.mean()) * taper) * _response(psf, plane.shape, _LEAST_POWER)
    return float(np.mean(np.fft.irfft2(spectrum, plane.shape) ** 2) / np.mean((deviations * taper) ** 2))


def find_unblurred(plane: Array, deviations: Array | float, psf: Array) -> Array | None:
    """Return a mask of what was added to a picture after the blur, such as a date stamp, or None if nothing was."""

    def local_power(values: Array) -> Array:
        return box_mean(values[None] ** 2, _WINDOW)[0]

    plane = plane - plane.mean()
    contrast, noise = local_power(plane) - box_mean(plane[None], _WINDOW)[0] ** 2, np.square(_STANDS_OUT * deviations)
    sharp = local_power(correlate_axes(plane[None], [_FINEST] * 2)[0])
    surely = np.maximum(noise, _SURELY_SHARP**2 * contrast)
    if np.count_nonzero(sharp > surely) < _FEWEST_PIXELS:
        return None
    # The streak of a small light is sharp too, but the PSF explains it.
    margin = max(psf.shape)
    padded = np.pad(plane, margin, "symmetric")
    response = _response(psf, padded.shape, _LEAST_POWER_BY_PLACE)
    part = np.fft.irfft2(np.fft.rfft2(padded) * response, padded.shape)[margin:-margin, margin:-margin]
    sharp = np.minimum(sharp, local_power(part) / max(np.mean(response**2), _NARROWEST_BAND))
    is_sharp = sharp > np.maximum(noise, _SHARP**2 * contrast)
    from scipy import ndimage

    labels, count = ndimage.label(ndimage.maximum_filter(is_sharp, 2 * _HALO + 1))
    is_sure = np.bincount(labels[sharp > surely], minlength=count + 1) >= _FEWEST_PIXELS
    found, is_detail = is_sure[labels], contrast > noise
    is_minor = found.mean() < _MOST_OF_FRAME and np.count_nonzero(found & is_detail) < _MOST_OF_DETAIL * is_detail.sum()
    return found if found.any() and is_minor else None
