"""What the searches for a path share. Their scenes wrap around."""

from collections.abc import Callable, Sequence

import numpy as np

from ..._core import Array


def wrapping_smoothly(seen: Array, shape: Sequence[int]) -> Array:
    """Enlarged by a cross-fade from each side to the opposite one."""
    for length in shape:
        share = np.sin(np.linspace(0, np.pi / 2, length - len(seen) + 2)[1:-1, None]) ** 2
        seen = np.vstack([seen, seen[-1] + share * (seen[0] - seen[-1])]).T
    return np.ascontiguousarray(seen, np.float32)


def slopes_of(scene: Array) -> Array:
    return np.array([np.roll(scene, -1, axis) - scene for axis in (0, 1)])


def _around_origin(side: int, shape: Sequence[int]) -> tuple[Array, ...]:
    return np.ix_(*((np.arange(side) - side // 2) % length for length in shape))


def transfer_of(psf: Array, shape: Sequence[int]) -> Array:
    from scipy import fft

    padded = np.zeros(shape, np.float32)
    padded[_around_origin(len(psf), shape)] = psf
    return fft.rfft2(padded)


def pull_of(slopes: Array) -> Array:
    """The adjoint of ``slopes_of``."""
    return np.add(*(np.roll(own, 1, axis) - own for axis, own in enumerate(slopes)))


def normal_equations(
    shared: Array, own: Array, side: int, shape: Sequence[int]
) -> tuple[Callable[[Array], Array], Array, float]:
    """For a PSF of this side: the matrix as a function, the right side, and a bound on the matrix's norm.

    ``own`` is the power spectrum of what is sharp, and ``shared`` its cross spectrum with what is blurred.
    """
    from scipy import fft

    small = [fft.next_fast_len(2 * side - 1, True)] * 2
    response = transfer_of(fft.irfft2(own, shape)[_around_origin(2 * side - 1, shape)], small).real

    def times(psf: Array) -> Array:
        return fft.irfft2(fft.rfft2(psf, small) * response, small)[:side, :side]

    return times, fft.irfft2(shared, shape)[_around_origin(side, shape)], float(response.max())


def tidied(psf: Array, before: Array, faint: float, least_island: float) -> Array:
    """Centred, and without pixels under a share of its peak, or islands under a share of its light."""
    from scipy import ndimage

    if psf.max() <= 0:
        return before
    psf = psf * (psf > faint * psf.max())
    labels = ndimage.label(psf > 0, np.ones((3, 3)))[0]
    masses = np.bincount(labels.ravel(), psf.ravel())
    psf = psf * (masses >= min(least_island * psf.sum(), masses.max()))[labels]
    centred = ndimage.shift(psf, len(psf) // 2 - np.rint(ndimage.center_of_mass(psf)), order=0)
    return centred / centred.sum() if centred.any() else before
