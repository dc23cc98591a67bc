"""The searches for the path of a shaken camera, from coarse to fine (Cho and Lee 2009).

Each round guesses the scene, and then solves for the PSF that blurs it into the image. One search takes the scene from
the trained prior. The other guesses a scene of few, sharp edges (Xu et al. 2013), which suits print and streaks of
light. Values are in units of the scene's range.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..._core import Array
from .evidence import gradient_power
from .operators import (
    gradient_adjoint,
    gradient_of,
    normal_equations,
    pad_periodic,
    prune_and_centre,
    reduced,
    resampled,
    transfer_of,
)
from .refinement import Level, Shot

SCALE_RATIO = 2**-0.5  # between the levels of the pyramid
_COARSEST_SIDE = 5  # of the PSF
_FIRST_GUESS = np.pad([[0.5, 0.5, 0]], [(1, 1), (0, 0)])  # A point would stay a point.
_COARSE_SIGMAS, CLOSING_SIGMAS = np.geomspace(0.06, 0.03, 8).tolist(), np.geomspace(0.05, 0.02, 6).tolist()
_ROUNDS_PER_LEVEL = 6  # of the search by edges
_PENALTIES = 6e-3, 4e-4  # on an edge, in the first round and in the last; fainter edges join as the PSF improves
# The splitting ends at this coupling, in units of the penalty's square root. By then the scene follows its edges.
_LAST_COUPLING = 100
_RIDGE = 1.5  # This penalty on the PSF's energy keeps it smooth where the edges say little.
_PSF_STEPS = 20  # of conjugate gradients
_LEAST_VALUE = 0.1  # as a fraction of the PSF's peak
_LEAST_ISLAND = 0.05  # as a fraction of the PSF's sum


def _scales(size: int) -> list[float]:
    """Return the scales of a pyramid for PSFs of this size, from the coarsest to ``SCALE_RATIO``."""
    levels = max(math.ceil(math.log(_COARSEST_SIDE / size, SCALE_RATIO)), 1)
    return [SCALE_RATIO**level for level in range(levels, 0, -1)]


def path_by_prior(shot: Shot, size: int) -> Array:
    """Return the path at the scale of ``SCALE_RATIO``, as the trained prior finds it."""
    psf, spacing = _FIRST_GUESS, 1.0
    for scale in _scales(size):
        level = Level(shot, scale, size)
        sigmas = CLOSING_SIGMAS if scale == SCALE_RATIO else _COARSE_SIGMAS
        psf, spacing = level.refine(resampled(psf, level.side, spacing), sigmas), SCALE_RATIO
    return psf


def path_by_edges(shot: Shot, size: int) -> Array:
    """Return the path at the scale of ``SCALE_RATIO``, as sharp edges find it and the prior then refines it."""
    psf, spacing, scales = _FIRST_GUESS, 1.0, _scales(size)
    by_level = np.geomspace(*_PENALTIES, (len(scales) + 1) * _ROUNDS_PER_LEVEL).reshape(-1, _ROUNDS_PER_LEVEL)
    for scale, penalties in zip(scales, by_level, strict=False):
        psf = resampled(psf, math.ceil(size * scale) | 1, spacing)
        psf, spacing = _refine_psf(reduced(shot.plane, scale), psf, penalties), SCALE_RATIO
    return Level(shot, SCALE_RATIO, size).refine(psf, CLOSING_SIGMAS)


def _refine_psf(blurred: Array, psf: Array, penalties: Array) -> Array:
    """Run the rounds of one level of the pyramid, one for each penalty."""
    from scipy import fft

    height, width = blurred.shape
    shape = [fft.next_fast_len(length + len(psf), True) for length in blurred.shape]
    spectrum = fft.rfft2(pad_periodic(blurred, shape))
    rim = len(psf) // 2
    usable = np.zeros(shape, np.float32)
    usable[rim : height - rim, rim : width - rim] = 1
    gradient_spectra = fft.rfft2(gradient_of(fft.irfft2(spectrum, shape)))
    for penalty in penalties:
        edges = _sharp_edges(spectrum, transfer_of(psf, shape), shape, penalty) * usable
        if edges.any():
            solution = _solve_for_psf(fft.rfft2(edges), gradient_spectra, psf, shape)
            psf = prune_and_centre(solution, psf, _LEAST_VALUE, _LEAST_ISLAND)
    return psf


def _sharp_edges(spectrum: Array, transfer: Array, shape: Sequence[int], penalty: float) -> Array:
    """Return the gradient of the scene that fits best if each pixel with a nonzero gradient costs ``penalty``.

    This L0 problem is solved by half-quadratic splitting.
    """
    from scipy import fft

    roughness = gradient_power(shape, np.float32)
    adjoint_data, power = transfer.conj() * spectrum, np.abs(transfer) ** 2
    scene, coupling = fft.irfft2(spectrum, shape), 2 * float(penalty)
    while True:
        edges = gradient_of(scene)
        edges *= np.einsum("ayx,ayx->yx", edges, edges) > penalty / min(coupling, 8)
        if coupling > _LAST_COUPLING * penalty**0.5:
            return edges
        right_side = adjoint_data + coupling * fft.rfft2(gradient_adjoint(edges))
        scene = fft.irfft2(right_side / (power + coupling * roughness), shape)
        coupling *= 2


def _solve_for_psf(sharp: Array, blurred: Array, psf: Array, shape: Sequence[int]) -> Array:
    """Fit a PSF to the spectra of the sharp and the blurred gradients, by conjugate gradients from ``psf``."""
    cross_spectrum, sharp_power = np.sum(sharp.conj() * blurred, axis=0), np.sum(np.abs(sharp) ** 2, axis=0)
    matvec, right_side, _ = normal_equations(cross_spectrum, sharp_power + _RIDGE, len(psf), shape)
    residual = right_side - matvec(psf)
    direction, rho = residual, np.sum(residual**2)
    for _ in range(_PSF_STEPS):
        product = matvec(direction)
        step = rho / (np.sum(direction * product) + 1e-30)
        psf, residual = psf + step * direction, residual - step * product
        previous_rho, rho = rho, np.sum(residual**2)
        direction = residual + rho / (previous_rho + 1e-30) * direction
    return psf
