"""The search for the path of a shaken camera, from coarse to fine on salient edges (Cho and Lee 2009).

Each round guesses a scene of few, sharp edges (Xu et al. 2013), and then solves for the PSF that blurs those edges
into the image's. Values are in units of the scene's range.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..._core import Array, box_mean, progress_span, thread_map
from .evidence import gradient_power
from .operators import gradient_adjoint, gradient_of, normal_equations, pad_periodic, prune_and_centre, transfer_of

_SCALE_RATIO = 2**-0.5  # between the levels of the pyramid
_COARSEST_SIDE = 5  # of the PSF
_ROUNDS_PER_LEVEL = 6
_COHERENCE_WINDOW = 5
# The search can settle on a wrong path, so it is run with two settings. Each gives the L0 penalty in the first round
# and in the last, for fainter edges join as the PSF improves, and then the least coherence of an edge.
_SEARCHES = ((2.5e-2, 7e-4), 0.4), ((6e-3, 4e-4), 0)
# The splitting ends at this coupling, in units of the penalty's square root. By then the scene follows its edges.
_LAST_COUPLING = 100
_RIDGE = 1.5  # This penalty on the PSF's energy keeps it smooth where the edges say little.
_PSF_STEPS = 20  # of conjugate gradients
_LEAST_VALUE = 0.1  # as a fraction of the PSF's peak
_LEAST_ISLAND = 0.05  # as a fraction of the PSF's sum


def likely_paths(plane: Array, size: int, workers: int) -> list[Array]:
    """Return the PSF, of side ``size``, that each of the searches arrives at."""
    with progress_span(0, 0):
        return thread_map(lambda settings: _search_path(plane, size, *settings), _SEARCHES, workers)


def _search_path(plane: Array, size: int, penalty_range: tuple[float, float], least_coherence: float) -> Array:
    from scipy import ndimage

    levels = max(math.ceil(math.log(_COARSEST_SIDE / size, _SCALE_RATIO)), 0) + 1
    penalties_by_level = np.geomspace(*penalty_range, levels * _ROUNDS_PER_LEVEL).reshape(levels, _ROUNDS_PER_LEVEL)
    psf = np.pad([[0.5, 0.5, 0]], [(1, 1), (0, 0)])
    for level, penalties in zip(reversed(range(levels)), penalties_by_level, strict=True):
        scale = _SCALE_RATIO**level
        smooth = ndimage.gaussian_filter(plane, 0.4 * math.sqrt(scale**-2 - 1))
        reduced = ndimage.zoom(smooth, scale, order=1, grid_mode=True, mode="nearest")
        psf = _resample_psf(psf, math.ceil(size * scale) | 1, _SCALE_RATIO if level < levels - 1 else 1)
        psf = _refine_psf(reduced, psf, penalties, least_coherence)
    return psf


def _resample_psf(psf: Array, side: int, spacing: float) -> Array:
    from scipy import ndimage

    coordinates = (np.indices((side, side)) - side // 2) * spacing + len(psf) // 2
    larger = ndimage.map_coordinates(psf, coordinates, order=1, mode="grid-constant")
    return larger / larger.sum()


def _refine_psf(blurred: Array, psf: Array, penalties: Array, least_coherence: float) -> Array:
    """Run the rounds of one level of the pyramid, one for each penalty."""
    from scipy import fft

    height, width = blurred.shape
    shape = [fft.next_fast_len(length + len(psf), True) for length in blurred.shape]
    spectrum = fft.rfft2(pad_periodic(blurred, shape))
    rim = len(psf) // 2
    usable = np.zeros(shape, np.float32)
    usable[rim : height - rim, rim : width - rim] = 1
    gradient = gradient_of(fft.irfft2(spectrum, shape))
    usable *= _coherence(gradient) >= least_coherence
    gradient_spectra = fft.rfft2(gradient)
    for penalty in penalties:
        edges = _sharp_edges(spectrum, transfer_of(psf, shape), shape, penalty) * usable
        if edges.any():
            solution = _solve_for_psf(fft.rfft2(edges), gradient_spectra, psf, shape)
            psf = prune_and_centre(solution, psf, _LEAST_VALUE, _LEAST_ISLAND)
    return psf


def _coherence(gradient: Array) -> Array:
    """Return how far the gradients around each pixel point the same way (Xu and Jia 2010).

    This is near 1 at a step, and near 0 on stripes and thin lines, which mislead the search.
    """
    net = np.hypot(*box_mean(gradient, _COHERENCE_WINDOW))
    return net / (box_mean(np.hypot(*gradient)[None], _COHERENCE_WINDOW)[0] + 2e-3)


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
