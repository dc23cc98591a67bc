"""The path of a shaken camera, from coarse to fine on salient edges (Cho and Lee 2009).

Each round guesses a scene of few, sharp edges (Xu et al. 2013), and then solves for the PSF that blurs those edges
into the image's. Values are in units of the scene's range.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..._core import Array, box_mean, progress_span, thread_map
from .evidence import roughness_of
from .operators import normal_equations, pull_of, slopes_of, tidied, transfer_of, wrapping_smoothly

_SCALE_RATIO = 2**-0.5
_COARSEST_SIDE = 5
_ROUNDS = 6
_WINDOW = 5
# The search can settle on a wrong path, so it is made in two ways. Each has the price of an edge pixel in the first
# round and the last, for fainter edges join as the PSF improves, and the least one-way share of an edge.
_WAYS = ((2.5e-2, 7e-4), 0.4), ((6e-3, 4e-4), 0)
_STIFFEST = 100  # over the root of the price: by then the scene follows its edges, and the splitting ends
_RIDGE = 1.5  # on the PSF's energy, which keeps it smooth where the edges say little
_STEPS = 20
_FAINT = 0.1  # of the PSF's peak
_LEAST_ISLAND = 0.05  # of its light


def likely_paths(plane: Array, size: int, workers: int) -> list[Array]:
    with progress_span(0, 0):
        return thread_map(lambda way: _path(plane, size, *way), _WAYS, workers)


def _path(plane: Array, size: int, edge_prices: tuple[float, float], one_way: float) -> Array:
    from scipy import ndimage

    count = max(math.ceil(math.log(_COARSEST_SIDE / size, _SCALE_RATIO)), 0) + 1
    prices = np.geomspace(*edge_prices, count * _ROUNDS).reshape(count, _ROUNDS)
    psf = np.pad([[0.5, 0.5, 0]], [(1, 1), (0, 0)])
    for level, own in zip(range(count - 1, -1, -1), prices, strict=True):
        scale = _SCALE_RATIO**level
        smooth = ndimage.gaussian_filter(plane, 0.4 * math.sqrt(scale**-2 - 1))
        seen, side = ndimage.zoom(smooth, scale, order=1, grid_mode=True, mode="nearest"), math.ceil(size * scale) | 1
        psf = _resampled(psf, side, _SCALE_RATIO if level < count - 1 else 1)
        psf = _refined(seen, psf, own, one_way)
    return psf


def _resampled(psf: Array, side: int, step: float) -> Array:
    from scipy import ndimage

    places = (np.indices((side, side)) - side // 2) * step + len(psf) // 2
    larger = ndimage.map_coordinates(psf, places, order=1, mode="grid-constant")
    return larger / larger.sum()


def _refined(seen: Array, psf: Array, prices: Array, one_way: float) -> Array:
    from scipy import fft

    height, width = seen.shape
    shape = [fft.next_fast_len(length + len(psf), True) for length in seen.shape]
    spectrum = fft.rfft2(wrapping_smoothly(seen, shape))
    rim = len(psf) // 2
    inside = np.zeros(shape, np.float32)
    inside[rim : height - rim, rim : width - rim] = 1
    slopes = slopes_of(fft.irfft2(spectrum, shape))
    inside *= _one_way_share(slopes) >= one_way
    slopes = fft.rfft2(slopes)
    for price in prices:
        edges = _sharp_edges(spectrum, transfer_of(psf, shape), shape, price) * inside
        if edges.any():
            psf = tidied(_solve(fft.rfft2(edges), slopes, psf, shape), psf, _FAINT, _LEAST_ISLAND)
    return psf


def _one_way_share(slopes: Array) -> Array:
    """Near 1 at a step, and near 0 on stripes and thin lines, which mislead (Xu and Jia 2010)."""
    net = np.hypot(*box_mean(slopes, _WINDOW))
    return net / (box_mean(np.hypot(*slopes)[None], _WINDOW)[0] + 2e-3)


def _sharp_edges(spectrum: Array, transfer: Array, shape: Sequence[int], price: float) -> Array:
    """The slopes of the scene that fits best if each pixel with a slope costs ``price``."""
    from scipy import fft

    roughness = roughness_of(shape, np.float32)
    matched, power = transfer.conj() * spectrum, np.abs(transfer) ** 2
    scene, stiffness = fft.irfft2(spectrum, shape), 2 * float(price)
    while True:
        edges = slopes_of(scene)
        edges *= np.einsum("ayx,ayx->yx", edges, edges) > price / min(stiffness, 8)
        if stiffness > _STIFFEST * price**0.5:
            return edges
        scene = fft.irfft2((matched + stiffness * fft.rfft2(pull_of(edges))) / (power + stiffness * roughness), shape)
        stiffness *= 2


def _solve(edges: Array, slopes: Array, psf: Array, shape: Sequence[int]) -> Array:
    """Least squares by conjugate gradients, from the spectra of the sharp slopes and of the blurred ones."""
    shared, own = np.sum(edges.conj() * slopes, axis=0), np.sum(np.abs(edges) ** 2, axis=0)
    times, target, _ = normal_equations(shared, own + _RIDGE, len(psf), shape)
    residual = target - times(psf)
    direction, last = residual, np.sum(residual**2)
    for _ in range(_STEPS):
        bent = times(direction)
        length = last / (np.sum(direction * bent) + 1e-30)
        psf, residual = psf + length * direction, residual - length * bent
        direction, last = residual + np.sum(residual**2) / (last + 1e-30) * direction, np.sum(residual**2)
    return psf
