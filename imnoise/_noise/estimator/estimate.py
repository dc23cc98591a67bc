"""Run the estimator on an image, and put its answer in the image's units."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..._core import Array, Image
from ..._weights import read_shipped
from ..measure import regress_on_other_rows
from ..spectrum import BLOCK_SIDE, opponent_matrix
from .features import NetworkInput, patch_features
from .network import ESTIMATOR_VERSION, FLAGS, LAWS, SPECTRUM_FLOOR, Answer, answer_to
from .patches import MOST_PATCHES, PATCH_SIDE, PatchGrid, patch_grid

_PATCHES_OF_A_SERIES = 6000  # The members of a series share so many patches, for they decide together.
_FEWEST_PATCHES = 64  # Each member still gets this many.
_NARROWEST = 4  # A picture must be this many pixels across, and hold as many pixels as a patch.
# Too little denoising beside a clean region costs more than too much within it. So the map is moved this share of the
# way to the greatest of its neighbours.
_DILATION = 0.5
# Texture raises a map a little. So one whose logarithm spans less than the first figure needs the second as its logit.
_SLIGHT_MAP, _SURE_OF_MAP = 0.7, 4
_AIR = 1.6, 2.3  # In the air of a magnitude image the mean is 1.91 times the deviation, and so lies between these.
_MOST_DETAIL_IN_AIR, _LEAST_AIR = 1.4, 0.1  # Air varies by little more than the noise, and must be this share of all.
_UNEVEN_AIR = 1.08  # Where sigma is even, the median of the air's patches lies half as far above their first decile.
# Even Rician noise is no stronger in the subject than in the air. If it is by this factor, the "air" is dim tissue
# under photon noise, which must keep its light.
_MOST_RISE_OVER_AIR = 1.25
_NOISIER_SUBJECT = 1.15  # Texture raises the subject's deviation by less than this.


@dataclass(frozen=True, eq=False)
class Field:
    """What the estimator found for all the channels that it saw together."""

    map: Array | None  # the factor on the deviation by place, with 1 for the usual noise
    spectrum: Array  # (opponent component, 8, 8): each with a mean of 1
    covariance: Array  # (3, 3): between the channels, with a mean variance of 1
    laws: Array  # the logits of LAWS
    flags: Array  # the logits of FLAGS
    rician_sigmas: Array | None  # from the air of a magnitude image: a map, or one number if the air is even


@dataclass(frozen=True, eq=False)
class Estimate:
    """The noise of one channel. The points of its curve rise, and are in the image's units."""

    levels: Array
    deviations: Array
    weights: Array  # the share of the picture at each level
    step: float  # the usual gap between distinct values
    chance_of_noise: float
    impulses: Array  # the logits of IMPULSES
    field: Field


@cache
def shipped_weights() -> Mapping[str, Array]:
    stored = read_shipped(__package__, "weights.npz", ESTIMATOR_VERSION)
    return {name: values.astype(np.float32) for name, values in stored.items()}


def is_large_enough(image: Image) -> bool:
    return sorted(image.pixels.shape[1:])[1] >= _NARROWEST and image.planes[0].size >= PATCH_SIDE**2


def estimate_noise(image: Image, filled: Array, has_places: bool = True) -> list[Estimate | None]:
    """Return an estimate for each channel, or None for a flat one. Three are seen together, and others alone.

    ``filled`` is the share of each channel's pixels that were impulses.
    """
    if image.channels not in (1, 3):
        return [estimate_noise(image.select([c]), filled[[c]], has_places)[0] for c in range(image.channels)]
    grid = patch_grid(image)
    return _estimates(replace(grid, has_places=has_places and grid.has_places), image.shape, float(filled.mean()))


def estimate_series(image: Image, colours: int) -> list[Estimate | None]:
    """Do the same for members of one scene, of ``colours`` channels each, by what the others cannot predict of each."""
    members = image.channels // colours
    grid = patch_grid(image, int(np.clip(_PATCHES_OF_A_SERIES // members, _FEWEST_PATCHES, MOST_PATCHES)))
    centred = (grid.pixels - grid.pixels.mean(axis=(2, 3), keepdims=True)).reshape(members, -1)
    regression = regress_on_other_rows(centred.astype(np.float64), min(centred.shape[1], image.planes.size / members))
    inflation, detail = np.ones(members), None
    if regression is not None:
        inflation, detail = regression[1], (regression[0] @ centred).reshape(members, colours, *grid.pixels.shape[1:])
    estimates: list[Estimate | None] = []
    for m in range(members):
        member = grid.select(slice(m * colours, (m + 1) * colours))
        for estimate in _estimates(member, image.shape, 0, None if detail is None else detail[m]):
            estimates.append(estimate and replace(estimate, deviations=estimate.deviations / inflation[m]))
    return estimates


def _estimates(
    grid: PatchGrid, shape: tuple[int, ...], filled: float, detail: Array | None = None
) -> list[Estimate | None]:
    channels, described = len(grid.pixels), patch_features(grid, max(filled, grid.stand_ins), detail)
    if described is None:
        return [None] * channels
    batch = NetworkInput(*(values[None] for values in described.inputs))
    answer = Answer(*(values[0].astype(np.float64) for values in answer_to(batch, shipped_weights())))
    variances = np.maximum(np.exp(2 * answer.spectrum) - SPECTRUM_FLOOR, 1e-4).reshape(3, BLOCK_SIDE, BLOCK_SIDE)
    by_component = variances.mean(axis=(1, 2))
    curves = answer.curve if channels == 3 else answer.curve.mean(axis=0, keepdims=True)
    chances = 1 / (1 + np.exp(-(answer.is_noisy if channels == 3 else answer.is_noisy.mean(keepdims=True))))

    factors, by_place, shares = np.exp(answer.map), None, described.inputs.shares.astype(np.float64)
    # Clean places must not lower what counts as the usual noise.
    relevance = np.minimum(factors / np.quantile(factors, 0.95), 1) ** 4
    is_slight = np.ptp(np.quantile(answer.map, [0.05, 0.95])) < _SLIGHT_MAP
    place_logit = answer.flags[FLAGS.index("varies_by_place")]
    if grid.has_places and place_logit > (_SURE_OF_MAP if is_slight else 0):
        usual = np.full(curves.shape, np.exp(np.average(answer.map, weights=relevance)))
        by_place = _as_map((factors / usual[0, 0]).reshape(grid.shape), shape[-2:])
    else:
        usual = np.sqrt((factors**2 @ shares + 0.1 * np.mean(factors**2)) / (shares.sum(axis=1) + 0.1))[:channels]
    deviations = described.references[:channels, None] * np.exp(curves) * usual * np.sqrt(by_component.mean())

    covariance = _covariance(by_component, answer.correlations)
    rician_sigmas = None
    if channels == 1 and LAWS[answer.laws.argmax()] == "rician":
        by_patch = np.sqrt(shares[0] @ deviations[0] ** 2) * (1 if by_place is None else factors / usual[0, 0])
        is_air, sigmas = _air_and_sigmas(grid, by_patch)
        if is_air.mean() >= _LEAST_AIR:
            if place_logit < 0 and np.quantile(sigmas, 0.95) > _MOST_RISE_OVER_AIR * np.median(sigmas[is_air]):
                answer.laws[LAWS.index("rician")] = answer.laws.min()
            elif grid.has_places:
                rician_sigmas = _one_sigma_or_map(is_air, sigmas, grid.shape, shape[-2:])
    spectrum = (variances / by_component[:, None, None])[:channels]
    field = Field(by_place, spectrum, covariance, answer.laws, answer.flags, rician_sigmas)
    estimates: list[Estimate | None] = []
    for c in range(channels):
        # Knots fall together where the patches are alike.
        levels, knot = np.unique(described.levels[c], return_inverse=True)
        mass = relevance @ shares[c] / relevance.sum() + 1e-6
        weights = np.bincount(knot, mass)
        merged = np.exp(np.bincount(knot, mass * np.log(deviations[c])) / weights)
        step = float(described.steps[c])
        estimates.append(Estimate(levels, merged, weights, step, float(chances[c]), answer.impulses, field))
    return estimates


def _air_and_sigmas(grid: PatchGrid, deviations: Array) -> tuple[Array, Array]:
    """Return which patches of a magnitude image are air, and each patch's Rician sigma.

    In the air the mean rises with sigma and the deviation is low, so the network may confuse brightness and place.
    """
    means, spreads = grid.unit * grid.pixels[0].mean(axis=(1, 2)), grid.unit * grid.pixels[0].std(axis=(1, 2))
    is_air = (means > _AIR[0] * spreads) & (means < _AIR[1] * spreads) & (spreads < _MOST_DETAIL_IN_AIR * deviations)
    return is_air, np.where(is_air, means / np.sqrt(np.pi / 2), deviations)


def _one_sigma_or_map(is_air: Array, sigmas: Array, grid_shape: tuple[int, int], shape: tuple[int, ...]) -> Array:
    # Dark tissue passes for air with more noise, so only the quieter half of the air is trusted.
    low, usual = np.quantile(sigmas[is_air], [0.1, 0.5])
    is_even = usual < _UNEVEN_AIR * low and (is_air.all() or np.median(sigmas[~is_air]) < _NOISIER_SUBJECT * usual)
    return np.asarray(usual) if is_even else _as_map(sigmas.reshape(grid_shape), shape)


def _covariance(variances: Array, correlations: Array) -> Array:
    """Return that between the channels, from the variances of the opponent components and their correlations."""
    above = np.zeros((3, 3))
    above[np.triu_indices(3, 1)] = correlations
    deviations = np.sqrt(variances / variances.mean() + SPECTRUM_FLOOR)  # The correlations are learned with this floor.
    values, vectors = np.linalg.eigh(
        (above + above.T) * np.outer(deviations, deviations) + np.diag(variances / variances.mean())
    )
    vectors = opponent_matrix(3).T @ vectors
    return vectors * np.maximum(values, 1e-4) @ vectors.T


def _as_map(factors: Array, shape: tuple[int, ...]) -> Array:
    """Turn values at the patches' centres into a model's map, whose cells fill the picture."""
    for axis, length in enumerate(shape):
        count = factors.shape[axis]
        padded = np.moveaxis(factors, axis, 0)[np.clip(np.arange(-1, count + 1), 0, count - 1)]
        greatest = np.maximum.reduce([padded[:-2], padded[1:-1], padded[2:]])
        # A gentle slope is left as it is, and only a step is widened.
        dilated = np.maximum(padded[1:-1], _DILATION * greatest)
        centres = np.linspace(PATCH_SIDE / 2, max(length - PATCH_SIDE / 2, PATCH_SIDE / 2), count)
        cells = (np.arange(count + 1) + 0.5) * length / (count + 1)
        matrix = np.array([np.interp(cells, centres, row) for row in np.eye(count)]).T
        factors = np.moveaxis(matrix @ dilated, 0, axis)
    return factors
