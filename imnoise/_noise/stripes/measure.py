"""Measure stripes as an offset and a gain for each column. Rows are the columns of the transposed plane."""

from typing import NamedTuple

import numpy as np

from ..._core import Array, Image
from ..measure import MAD_OF_GAUSSIAN

STRIPE_WINDOW = 15
_PARTS = 4  # bands of rows that are measured apart: a stripe runs through all, and an edge of the scene seldom does
_FEWEST_ROWS, _MOST_ROWS = 8 * _PARTS, 1024
_FEWEST_COLUMNS = 5
_QUICK_CHECK_ROWS = 96
_MOST_VALUES = 1 << 19  # This bounds the memory.
_ROUNDS = 4  # of reweighting in the robust fit
_CAUCHY_WIDTH = 1.5  # of its weights, in units of the steps' spread
# A column of one brightness says nothing of its gain, so a ridge penalty draws the gains towards 0. It is the sum of
# these multiples of the steps' variance and of the scene's.
_RIDGE_BY_NOISE, _RIDGE_BY_SCENE = 10, 0.003
_NO_GAINS = np.inf  # a ridge penalty that leaves only the offsets to be fitted
_SIGNIFICANCE = 3  # in standard errors
_MEAN_OVER_MEDIAN = 1.5  # of a variance that was measured from four parts; it is 1.3 for Gaussian errors
_EVIDENT_SHARE = 0.3  # of the columns, whose second difference has one sign in all parts; chance gives an eighth
# A defective column is this many times as far from its neighbours as those are from one another. Noise gives 0.9.
_DEFECT_RATIO = 3


class Stripes(NamedTuple):
    """The pattern of a plane, in which a column is too bright by ``offsets + gains * (brightness - middle)``."""

    offsets: Array
    gains: Array
    middle: float
    are_evident: bool


class _Lines(NamedTuple):
    """For each step between neighbouring columns, the line that gives it as a function of the brightness."""

    offsets: Array
    gains: Array


def scene_without_stripes(plane: Array) -> Array:
    """Return a rough estimate of the scene that no single column can sway."""
    from scipy import ndimage

    return ndimage.uniform_filter1d(ndimage.median_filter(plane, (1, 5)), 5, axis=0)


def _sample_rows(plane: Array, most: int) -> tuple[Array, float, float]:
    """Return evenly spaced rows, centred on their median and scaled to at most 1, with that median and scale."""
    most = min(most, max(_MOST_VALUES // plane.shape[1], _QUICK_CHECK_ROWS))
    rows = plane[np.linspace(0, len(plane) - 1, min(len(plane), most)).astype(int)].astype(np.float64)
    middle = float(np.median(rows[::4, ::4]))
    rows -= middle
    unit = float(np.abs(rows).max()) or 1
    return rows / unit, middle, unit


def _is_too_small(plane: Array) -> bool:
    return len(plane) < _FEWEST_ROWS or plane.shape[1] < _FEWEST_COLUMNS


def _column_medians(values: Array) -> Array:
    ordered = np.sort(values, axis=0)  # For so few rows, this is several times as fast as np.median.
    return (ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


def defective_columns(plane: Array, width: int = 1, most_rows: int = _MOST_ROWS) -> Array:
    """Return where runs of ``width`` columns start that stand out in most rows, but none at the plane's border."""
    if _is_too_small(plane):
        return np.zeros(0, int)
    rows = np.pad(_sample_rows(plane, most_rows)[0], [(0, 0), (1, 1)], "edge")
    far_left, left, *run, right, far_right = (rows[:, i : rows.shape[1] - width - 3 + i] for i in range(width + 4))
    departure = np.min([_column_medians(np.abs(column - (left + right) / 2)) for column in run], axis=0)
    pairs = (left, right), (left, far_left), (right, far_right)
    usual = np.max([_column_medians(np.abs(one - other)) for one, other in pairs], axis=0)
    differences = np.abs(left - right)
    usual = np.maximum(usual, differences.min(where=differences > 0, initial=1))  # Sparse counts have medians of 0.
    usual = np.maximum(usual, np.median(differences.mean(axis=0)) / 2)
    return 1 + np.flatnonzero(departure > _DEFECT_RATIO * width * usual)


def measure_stripes(plane: Array, window: int = STRIPE_WINDOW) -> Stripes:
    """Fit the steps between neighbouring columns, and accumulate them into each column's offset and gain.

    A pattern that is wider than ``window`` columns counts as scene.
    """
    zeros = np.zeros(plane.shape[1])
    if _is_too_small(plane):
        return Stripes(zeros, zeros, 0, False)
    rows, middle, unit = _sample_rows(plane, _MOST_ROWS)
    steps, scene = np.diff(rows), scene_without_stripes(rows)
    spread = _spread(steps)
    if not spread:
        return Stripes(zeros, zeros, middle, False)

    def fit_by_part(steps: Array, ridge: float) -> _Lines:
        """Return arrays whose first row is fitted to all of the plane, and each further row to one part."""
        between = (scene[:, 1:] + scene[:, :-1]) / 2
        pairs = zip([steps, *np.array_split(steps, _PARTS)], [between, *np.array_split(between, _PARTS)], strict=True)
        return _Lines(*np.array([_fit_lines(*pair, spread, ridge) for pair in pairs]).swapaxes(0, 1))

    are_evident = _are_evident(steps)
    gain_steps = fit_by_part(steps, _RIDGE_BY_NOISE * spread**2 + _RIDGE_BY_SCENE * scene.var()).gains
    gains = _wiener_shrink(_without_scene(gain_steps, window), keep_outliers=False)
    offset_steps = fit_by_part(np.diff(rows - gains * scene), _NO_GAINS).offsets
    offsets = unit * _wiener_shrink(_without_scene(offset_steps, window), keep_outliers=True)
    return Stripes(offsets, gains, middle, are_evident)


def _spread(steps: Array) -> float:
    """Return the deviation of the steps between columns, about each column's own median."""
    return float(np.median(np.abs(steps - np.median(steps, axis=0)))) / MAD_OF_GAUSSIAN or float(np.abs(steps).mean())


def _are_evident(steps: Array) -> bool:
    """Return whether the steps between columns bend the same way in all parts more often than chance allows."""
    if not (spread := _spread(steps)):
        return False
    by_part = [_fit_lines(part, np.zeros(1), spread, _NO_GAINS).offsets for part in np.array_split(steps, _PARTS)]
    curvature_signs = np.sign(np.diff(by_part).round(12))  # A rounding error must not count as a sign.
    agreeing = np.mean(np.abs(curvature_signs.sum(axis=0)) == _PARTS)
    margin_for_chance = curvature_signs.shape[1] ** -0.5
    return bool(agreeing > _EVIDENT_SHARE + margin_for_chance)


def _fit_lines(steps: Array, brightness: Array, spread: float, ridge: float) -> _Lines:
    """Fit each step between columns as a line in the brightness, with Cauchy weights."""
    offsets, gains = np.median(steps, axis=0), np.zeros(steps.shape[1])
    for _ in range(_ROUNDS):
        weights = 1 / (1 + ((steps - offsets - gains * brightness) / (_CAUCHY_WIDTH * spread)) ** 2)
        weights /= weights.sum(axis=0)
        level, step = (weights * brightness).sum(axis=0), (weights * steps).sum(axis=0)
        centred = weights * (brightness - level)
        gains = (centred * steps).sum(axis=0) / ((centred * brightness).sum(axis=0) + ridge)
        offsets = step - gains * level
    return _Lines(offsets, gains)


def _without_scene(steps: Array, window: int) -> Array:
    """Sum steps to profiles, and subtract a running median, which holds the scene's slopes and edges."""
    from scipy import ndimage

    # On a slope, a running median would follow the stripes.
    slopes = ndimage.median_filter(ndimage.convolve1d(steps, [0.25, 0.5, 0.25], axis=1), (1, window))
    steps = steps - ndimage.gaussian_filter1d(slopes, window / 6, axis=1)
    profiles = np.pad(np.cumsum(steps, axis=1), [(0, 0), (1, 0)])
    trend = ndimage.median_filter(profiles, (1, window))
    # Where there is no edge, a smoother trend holds less of the stripes.
    smoother = ndimage.gaussian_filter1d(trend, window / 4, axis=1)
    reach = np.median(np.abs(profiles - trend), axis=1, keepdims=True) * 2
    return profiles - (trend + np.clip(smoother - trend, -reach, reach))


def _wiener_shrink(profiles: Array, keep_outliers: bool) -> Array:
    """Return the first profile times its Wiener gain. The others, one for each part, give its standard error.

    The stripes' variance is estimated from all columns. With ``keep_outliers``, a column that stands out significantly
    uses its own instead.
    """
    values, errors = profiles[0], np.std(profiles[1:], axis=0, ddof=1) / _PARTS**0.5
    common = max(float(np.median(values**2) / MAD_OF_GAUSSIAN**2 - np.median(errors**2) * _MEAN_OVER_MEDIAN), 0)
    noise = np.maximum(errors**2, np.median(errors**2))
    signal = np.maximum(common, values**2 - _SIGNIFICANCE**2 * noise) if keep_outliers else common
    return values * signal / (signal + noise + 1e-300)


def striped_lines(image: Image) -> tuple[str, ...]:
    """Return those of "rows" and "columns" that clearly form stripes in the middle slice of the middle channel."""
    plane = image.pixels[image.channels // 2, image.pixels.shape[1] // 2]
    views = {"rows": plane.T, "columns": plane}
    return tuple(
        name
        for name, view in views.items()
        if len(defective_columns(view, most_rows=_QUICK_CHECK_ROWS))
        or (not _is_too_small(view) and _are_evident(np.diff(_sample_rows(view, _QUICK_CHECK_ROWS)[0])))
    )
