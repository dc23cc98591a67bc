"""Stripes: each column's own offset and gain. Rows are the columns of the transposed plane."""

from typing import NamedTuple

import numpy as np

from ..._core import Array, Image
from .sigma import MAD_OF_GAUSSIAN

STRIPE_WINDOW = 15
_PARTS = 4  # of the rows, measured apart: a stripe runs through all, and an edge of the scene seldom does
_FEWEST_ROWS, _MOST_ROWS, _FEWEST_COLUMNS = 8 * _PARTS, 1024, 5
_ROWS_AT_A_GLANCE = 96
_MOST_VALUES = 1 << 19  # which bounds the memory
_ROUNDS = 4
_SURE = 3  # standard errors
_CLEAR_SHARE = 0.3  # of the columns whose bend has one sign in all parts; chance gives an eighth
_DEFECTIVE = 3  # times further from its neighbours than those are from one another; noise gives 0.9


class Stripes(NamedTuple):
    """A column is too bright by ``offsets + gains * (light - middle)``."""

    offsets: Array
    gains: Array
    middle: float
    are_clear: bool


def scene_without_stripes(plane: Array) -> Array:
    """A guess that no one column sways."""
    from scipy import ndimage

    return ndimage.uniform_filter1d(ndimage.median_filter(plane, (1, 5)), 5, axis=0)


def _some_rows(plane: Array, most: int) -> tuple[Array, float, float]:
    """Some rows, centred on their median and scaled to at most 1, with that median and scale."""
    most = min(most, max(_MOST_VALUES // plane.shape[1], _ROWS_AT_A_GLANCE))
    rows = plane[np.linspace(0, len(plane) - 1, min(len(plane), most)).astype(int)].astype(np.float64)
    middle = float(np.median(rows[::4, ::4]))
    rows -= middle
    unit = float(np.abs(rows).max()) or 1
    return rows / unit, middle, unit


def _is_too_small(plane: Array) -> bool:
    return len(plane) < _FEWEST_ROWS or plane.shape[1] < _FEWEST_COLUMNS


def defective_columns(plane: Array, most_rows: int = _MOST_ROWS) -> Array:
    """Single ones that stand out in most rows, whatever their response. The first and last are never among them."""
    if _is_too_small(plane):
        return np.zeros(0, int)
    rows = np.pad(_some_rows(plane, most_rows)[0], [(0, 0), (1, 1)], "edge")
    far_left, left, own, right, far_right = (rows[:, i : rows.shape[1] - 4 + i] for i in range(5))
    beyond = np.median(np.abs(own - (left + right) / 2), axis=0)
    pairs = (left, right), (left, far_left), (right, far_right)
    usual = np.max([np.median(np.abs(one - other), axis=0) for one, other in pairs], axis=0)
    differences = np.abs(left - right)
    usual = np.maximum(usual, differences.min(where=differences > 0, initial=1))  # sparse counts have medians of 0
    return 1 + np.flatnonzero(beyond > _DEFECTIVE * np.maximum(usual, np.median(differences.mean(axis=0)) / 2))


def measure_stripes(plane: Array, window: int = STRIPE_WINDOW, most_rows: int = _MOST_ROWS) -> Stripes:
    none = np.zeros(plane.shape[1])
    if _is_too_small(plane):
        return Stripes(none, none, 0, False)
    rows, middle, unit = _some_rows(plane, most_rows)
    steps, light = np.diff(rows), scene_without_stripes(rows)
    spread = float(np.median(np.abs(steps - np.median(steps, axis=0)))) / MAD_OF_GAUSSIAN or float(np.abs(steps).mean())
    if not spread:
        return Stripes(none, none, middle, False)

    def by_part(steps: Array, prior: float) -> Array:
        """Offsets and gains of the steps, in all the rows and then in each part."""
        between = (light[:, 1:] + light[:, :-1]) / 2
        pairs = zip([steps, *np.array_split(steps, _PARTS)], [between, *np.array_split(between, _PARTS)], strict=True)
        return np.array([_lines(*pair, spread, prior) for pair in pairs]).swapaxes(0, 1)

    # A column of one brightness cannot tell its gain.
    gains = _shrunk(_without_scene(by_part(steps, 10 * spread**2 + 0.003 * light.var())[1], window), lone=False)
    offsets = by_part(np.diff(rows - gains * light), np.inf)[0]
    bends = np.sign(np.diff(by_part(steps, np.inf)[0][1:]).round(12))
    agreeing = np.mean(np.abs(bends.sum(axis=0)) == _PARTS)
    are_clear = bool(agreeing > _CLEAR_SHARE + bends.shape[1] ** -0.5)
    return Stripes(unit * _shrunk(_without_scene(offsets, window), lone=True), gains, middle, are_clear)


def _lines(steps: Array, light: Array, spread: float, prior: float) -> tuple[Array, Array]:
    """For each pair of columns, the line of their difference against the light, by Cauchy's robust weights."""
    offsets, gains = np.median(steps, axis=0), np.zeros(steps.shape[1])
    for _ in range(_ROUNDS):
        weights = 1 / (1 + ((steps - offsets - gains * light) / (1.5 * spread)) ** 2)
        weights /= weights.sum(axis=0)
        level, step = (weights * light).sum(axis=0), (weights * steps).sum(axis=0)
        centred = weights * (light - level)
        gains = (centred * steps).sum(axis=0) / ((centred * light).sum(axis=0) + prior)
        offsets = step - gains * level
    return offsets, gains


def _without_scene(steps: Array, window: int) -> Array:
    """Profiles from their steps, less a running median, which takes the scene's slopes and edges with it."""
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


def _shrunk(profiles: Array, lone: bool) -> Array:
    """The first, times Wiener's gain. The stripes' variance is that of all columns or, if ``lone``, this one's too."""
    values, errors = profiles[0], np.std(profiles[1:], axis=0, ddof=1) / _PARTS**0.5
    common = max(float(np.median(values**2) / MAD_OF_GAUSSIAN**2 - np.median(errors**2) * 1.5), 0)
    noise = np.maximum(errors**2, np.median(errors**2))
    signal = np.maximum(common, (values**2 - _SURE**2 * noise) * lone)
    return values * signal / (signal + noise + 1e-300)


def striped_lines(image: Image) -> tuple[str, ...]:
    """Whether "rows" or "columns" clearly form stripes, by a glance at the middle slice of the middle channel."""
    plane = image.pixels[image.channels // 2, image.pixels.shape[1] // 2]
    views = {"rows": plane.T, "columns": plane}
    return tuple(
        name
        for name, view in views.items()
        if len(defective_columns(view, _ROWS_AT_A_GLANCE))
        or measure_stripes(view, most_rows=_ROWS_AT_A_GLANCE).are_clear
    )
