"""The choice among lenses and paths of shake, by how well each explains the picture."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._core import Array, progress_span, thread_map
from ..._noise.measure import dct_sigma
from .evidence import Periodogram
from .lenses import fit_disk, fit_gaussian, fit_ring, spectral_cost
from .operators import resampled, trim_zeros
from .refinement import Level, Shot
from .shake import CLOSING_SIGMAS, SCALE_RATIO, path_by_edges, path_by_prior
from .softness import block_reduce

POINT = np.ones((1, 1))
_JUDGING_SIGMA = 0.05  # of the noise that is added and removed to judge a PSF
# These are the weights of the misfit to a power law, of that to a flexible law, and of the logarithm of the risk. The
# spectrum alone cannot tell a path from its mirror image, and the prior alone takes blurred print for a soft picture.
_WEIGHTS = 0.5, 1, 1.5
_COST_PER_PIXEL = 0.0009  # With each of its pixels, a free shape can also follow the scene's own spectrum.
_USUAL_PIXELS = 100  # of a rough path; the error of a larger one grows in proportion
_LEAST_RISE, _RING_WEIGHT = 0.4, 0.4  # A dark ring counts if the log power rises so much beyond it, and by this weight.
_SHORT_PATH = 31  # pixels; a search within this size finds short paths more surely than a wide one
_LEAST_BLUR = 0.75  # A picture counts as sharp if its further blur has a smaller standard deviation.
# A path with this fraction of its light in one pixel is really a point, and its tail comes from lines in the scene.
_ROUGH_POINT_FRACTION, _POINT_FRACTION = 0.35, 0.2
_RIM_FRACTION = 0.02  # A path with more of its light on the rim of its array goes on beyond it.
_FINAL_SIGMAS = np.geomspace(0.045, 0.012, 10).tolist()
_GROWTH = 8  # pixels by which a path may still widen at full scale
# An estimate's errors act as noise of this fraction of the scene's range. With less, the result rings.
_LENS_ERROR, _PATH_ERROR = 0.004, 0.006
# A true path has at most this risk, relative to a point's. Beyond it the error doubles with each further step.
_USUAL_RISK, _RISK_STEP, _MOST_ERROR = 0.92, 0.05, 0.05
_BLOCK = 24  # A block of this side is sharp if the PSF's risk there exceeds a point's by both the next figures.
_SHARP_RATIO, _SHARP_EXCESS = 2, 0.3
_MOST_SHARP = 0.03  # as a share of the blocks; a date stamp takes fewer


class Choice(NamedTuple):
    psf: Array
    description: str
    error: float = _LENS_ERROR
    is_truncated: bool = False  # whether it fills the side that it was allowed
    is_uneven: bool = False  # whether parts of the picture are too sharp for it
    is_doubted: bool = False  # whether a path came near to being chosen


class _Candidate(NamedTuple):
    rough: Array  # the PSF at the scale of the comparison
    psf: Array | None = None  # a lens at full scale; a free shape has none yet
    description: str = ""
    cost: float = 0  # from other evidence


def choose_psf(shot: Shot, kind: str, size: int, workers: int) -> Choice:
    """Try each kind of blur within ``size`` pixels, and return the likeliest, which may be a point."""
    level = Level(shot, SCALE_RATIO, size)
    periodogram = Periodogram.of(level.shot.plane, level.side, max(dct_sigma(level.shot.plane[None], 1), 1e-4) ** 2)

    def judged(candidate: _Candidate) -> tuple[float, Array]:
        risks = level.risks(candidate.rough, _JUDGING_SIGMA)
        costs = [spectral_cost(periodogram, candidate.rough, is_flexible) for is_flexible in (False, True)]
        return candidate.cost + float(np.dot(_WEIGHTS, [*costs, math.log(max(risks.mean(), 1e-3))])), risks

    searches: list[Callable[[], list[_Candidate]]] = [partial(_lenses, shot, level, kind, size)]
    if kind in ("auto", "shake"):
        paths = [(path_by_prior, size), (path_by_edges, size)]
        if size > _SHORT_PATH / SCALE_RATIO:
            paths.append((path_by_prior, _SHORT_PATH))
        searches += [partial(_path, search, shot, side, level) for search, side in paths]
    with progress_span(0, 0):  # This step does not advance the progress bar.
        found = thread_map(lambda search: search(), searches, workers)
        candidates = [_Candidate(level.adopt(POINT), POINT), *(each for part in found for each in part)]
        costs, risks = zip(*thread_map(judged, candidates, workers), strict=True)
        freedoms = np.array([np.count_nonzero(each.rough) if each.psf is None else 0 for each in candidates])
        index = int(np.argmin(costs + _COST_PER_PIXEL * freedoms))
        (rough, psf, description, _), risk_ratio = candidates[index], risks[index].mean() / max(risks[0].mean(), 1e-3)
        if psf is None:
            psf = _at_full_scale(shot, rough, size, workers)
    if _largest_deviation(psf) < _LEAST_BLUR:
        rival = candidates[int(np.argmin(costs))]
        return Choice(POINT, "no blur", is_doubted=rival.psf is None and rival.rough.max() < _POINT_FRACTION / 2)
    error = _LENS_ERROR
    if freedoms[index]:
        steps = np.clip((risk_ratio - _USUAL_RISK) / _RISK_STEP, 0, 9)
        error = float(min(_PATH_ERROR * max(2**steps, freedoms[index] / _USUAL_PIXELS), _MOST_ERROR))
    return Choice(
        psf,
        description or f"shake over {max(psf.shape)} pixels",
        error,
        is_truncated=1 - rough[1:-1, 1:-1].sum() > _RIM_FRACTION,
        is_uneven=_sharp_share(risks[index], risks[0]) > _MOST_SHARP,
    )


def _lenses(shot: Shot, level: Level, kind: str, size: int) -> list[_Candidate]:
    periodogram = Periodogram.of(shot.plane, size, shot.sigma**2)
    fits = {"gaussian": fit_gaussian, "defocus": fit_disk}
    lenses = [fit(periodogram, size) for name, fit in fits.items() if kind in ("auto", name)]
    best = sorted(lenses, key=lambda lens: lens.cost)[:1]
    candidates = [_Candidate(level.adopt(lens.psf), lens.psf, lens.description) for lens in best]
    fall, psf, description = fit_ring(periodogram, size)
    if kind in ("auto", "defocus") and -fall > _LEAST_RISE:
        # A real lens is no even disk, so the disk is judged by what it becomes when its shape is let free.
        candidates.append(
            _Candidate(level.refine(level.adopt(psf), CLOSING_SIGMAS), psf, description, _RING_WEIGHT * fall)
        )
    return candidates


def _path(search: Callable[[Shot, int], Array], shot: Shot, size: int, level: Level) -> list[_Candidate]:
    return [_Candidate(level.adopt(search(shot, size), level.scale))]


def _at_full_scale(shot: Shot, rough: Array, size: int, workers: int) -> Array:
    if rough.max() > _ROUGH_POINT_FRACTION:
        return POINT
    level = Level(shot, 1, min(round(max(trim_zeros(rough).shape) / SCALE_RATIO) + _GROWTH, size), workers)
    psf = level.refine(resampled(rough, level.side, SCALE_RATIO), _FINAL_SIGMAS)
    return POINT if psf.max() > _POINT_FRACTION else trim_zeros(psf)


def _sharp_share(risks: Array, risks_of_point: Array) -> float:
    blurred, sharp = (block_reduce(values, _BLOCK, np.add) / _BLOCK**2 for values in (risks, risks_of_point))
    return float(np.mean(blurred > np.maximum(_SHARP_RATIO * sharp, sharp + _SHARP_EXCESS))) if sharp.size else 0


def _largest_deviation(psf: Array) -> float:
    """Return the PSF's standard deviation along the direction in which it is widest."""
    coordinates = np.indices(psf.shape).reshape(psf.ndim, -1)
    return math.sqrt(np.linalg.eigvalsh(np.cov(coordinates, aweights=psf.ravel(), bias=True))[-1].clip(0))
