"""Operators that the searches for a PSF share. Those on spectra take the scene to be periodic."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..._core import Array


def reduced(plane: Array, scale: float) -> Array:
    from scipy import ndimage

    smooth = ndimage.gaussian_filter(plane, 0.4 * math.sqrt(scale**-2 - 1))
    return ndimage.zoom(smooth, scale, order=1, grid_mode=True, mode="nearest")


def resampled(psf: Array, side: int, spacing: float) -> Array:
    """Return the PSF on a square grid of this side, whose points lie ``spacing`` of its pixels apart."""
    from scipy import ndimage

    coordinates = (np.indices((side, side)) - side // 2) * spacing + np.reshape(psf.shape, (2, 1, 1)) // 2
    values = ndimage.map_coordinates(psf, coordinates, order=1, mode="grid-constant")
    return values / values.sum()


def pad_periodic(plane: Array, shape: Sequence[int]) -> Array:
    """Pad a plane to ``shape`` with a cross-fade from each border to the opposite one."""
    for length in shape:
        fade = np.sin(np.linspace(0, np.pi / 2, length - len(plane) + 2)[1:-1, None]) ** 2
        plane = np.vstack([plane, plane[-1] + fade * (plane[0] - plane[-1])]).T
    return np.ascontiguousarray(plane, np.float32)


def gradient_of(scene: Array) -> Array:
    """Return the forward differences along both axes, in an array of shape (2, y, x)."""
    return np.array([np.roll(scene, -1, axis) - scene for axis in (0, 1)])


def _around_origin(side: int, shape: Sequence[int]) -> tuple[Array, ...]:
    """Return the index of a square of this side that is centred on pixel (0, 0), and so wraps around."""
    return np.ix_(*((np.arange(side) - side // 2) % length for length in shape))


def transfer_of(psf: Array, shape: Sequence[int]) -> Array:
    from scipy import fft

    padded = np.zeros(shape, np.float32)
    padded[_around_origin(len(psf), shape)] = psf
    return fft.rfft2(padded)


def gradient_adjoint(gradient: Array) -> Array:
    """Apply the adjoint of ``gradient_of``, which is minus the divergence."""
    return np.add(*(np.roll(component, 1, axis) - component for axis, component in enumerate(gradient)))


def normal_equations(
    cross_spectrum: Array, sharp_power: Array, side: int, shape: Sequence[int]
) -> tuple[Callable[[Array], Array], Array, float]:
    """Set up the least-squares problem for a PSF of this side.

    ``sharp_power`` is the power spectrum of the sharp image, and ``cross_spectrum`` is its cross spectrum with the
    blurred one. Return the matrix as a function, the right-hand side, and a bound on the matrix's norm.
    """
    from scipy import fft

    psf_grid = [fft.next_fast_len(2 * side - 1, True)] * 2
    response = transfer_of(fft.irfft2(sharp_power, shape)[_around_origin(2 * side - 1, shape)], psf_grid).real

    def matvec(psf: Array) -> Array:
        return fft.irfft2(fft.rfft2(psf, psf_grid) * response, psf_grid)[:side, :side]

    return matvec, fft.irfft2(cross_spectrum, shape)[_around_origin(side, shape)], float(response.max())


def prune_and_centre(psf: Array, fallback: Array, least_value: float, least_island: float) -> Array:
    """Return the PSF centred, normalised and without its faint parts, or ``fallback`` if nothing is left.

    Pixels under ``least_value`` times its peak are dropped, and so are islands under ``least_island`` times its sum.
    """
    from scipy import ndimage

    if psf.max() <= 0:
        return fallback
    psf = psf * (psf > least_value * psf.max())
    labels = ndimage.label(psf > 0, np.ones((3, 3)))[0]
    masses = np.bincount(labels.ravel(), psf.ravel())
    psf = psf * (masses >= min(least_island * psf.sum(), masses.max()))[labels]
    centred = ndimage.shift(psf, len(psf) // 2 - np.rint(ndimage.center_of_mass(psf)), order=0)
    return centred / centred.sum() if centred.any() else fallback


def trim_zeros(psf: Array) -> Array:
    """Crop the zeros around a PSF, as far as that keeps its centre."""
    reach = np.abs(np.argwhere(psf) - np.array(psf.shape) // 2).max(axis=0)
    return psf[*(slice(side // 2 - r, side // 2 + r + 1) for side, r in zip(psf.shape, reach, strict=True))]
