"""Draw a noise model's curve, spectrum and map as HTML that needs no plotting library."""

import math

import numpy as np

from ..._core import Array, cast
from ..._noise.model import NoiseModel, autocovariance_of, laws_of
from ..._noise.spectrum import variances_from_autocovariance
from .markup import data_url

_WIDTH, _HEIGHT = 340, 220
_LEFT, _BOTTOM = 64, 38  # the room for the labels of the axes
_MARGIN = 12  # at the top and on the right
_RGB = "#d33", "#2a2", "#37e"
_NEUTRAL = "#888"
_MOST_CURVES = 12
_COLD_TO_HOT = np.array([[33, 102, 172], [247, 247, 247], [178, 24, 43]])
_WIDEST_SPECTRUM, _WIDEST_MAP = 10, 3  # the factors that get the full colour
_NEARLY_WHITE = 1.5  # A spectrum that stays within this factor of 1 would be drawn all but blank.
_MOST_CELLS = 128  # along each side of a map
_COMPONENTS = "brightness", "red against blue", "green against purple"


def _figure(title: str, body: str, caption: str) -> str:
    return f"<figure><h3>{title}</h3>{body}<figcaption>{caption}</figcaption></figure>"


def noise_charts(model: NoiseModel, channels: int, levels: tuple[float, float]) -> list[str]:
    """Return those of the curve, the spectrum and the map that have something to show."""
    if model.kind == "none" or not (np.any(model.sigma) or np.any(model.gain)):
        return []
    charts = _curve_chart(model, channels, levels), _spectrum_chart(model, channels), _map_chart(model)
    return list(filter(None, charts))


def _curve_chart(model: NoiseModel, channels: int, levels: tuple[float, float]) -> str:
    """Return a figure of the deviation against brightness. ``levels`` is the range to draw if nothing was measured."""
    laws = laws_of(model, channels)[:_MOST_CURVES]
    curves = model.curve.by_channel() if model.curve else []
    measured = [np.array(curve) for curve in curves[:_MOST_CURVES]]
    means = np.concatenate([[], *(curve[0] for curve in measured)])
    if means.size and np.ptp(means):
        levels = means.min(), means.max()
    along = np.linspace(*levels, 48)
    lines = [np.array([along, law.formula(along) if law.curve is None else law.deviation(along)]) for law in laws]
    top = 1.1 * max(curve[1].max(initial=0) for curve in (*lines, *measured)) or 1

    def to_screen(points: Array) -> list[tuple[float, float]]:
        x = _LEFT + (points[0] - levels[0]) / (levels[1] - levels[0]) * (_WIDTH - _LEFT - _MARGIN)
        y = _HEIGHT - _BOTTOM - points[1] / top * (_HEIGHT - _BOTTOM - _MARGIN)
        return list(zip(x.tolist(), y.tolist(), strict=True))

    colours = _RGB if channels == 3 else [_NEUTRAL] * _MOST_CURVES
    marks = [f'<path d="M{_LEFT} {_MARGIN}V{_HEIGHT - _BOTTOM}H{_WIDTH - _MARGIN}" fill="none" stroke="currentColor"/>']
    for value in _ticks(*levels):
        marks.append(
            _label(to_screen(np.array([[value], [0]]))[0][0], _HEIGHT - _BOTTOM + 15, f"{value:.6g}", "middle")
        )
    for value in _ticks(0, top):
        marks.append(_label(_LEFT - 5, to_screen(np.array([[levels[0]], [value]]))[0][1] + 4, f"{value:.6g}", "end"))
    marks.append(_label((_WIDTH + _LEFT) / 2, _HEIGHT - 4, "brightness", "middle"))
    marks.append(
        f'<g transform="rotate(-90)">{_label((_BOTTOM - _HEIGHT) / 2, 11, "sigma of the noise", "middle")}</g>'
    )
    for line, colour in zip(lines, colours, strict=False):
        points = " ".join(f"{x:.1f},{y:.1f}" for x, y in to_screen(line))
        marks.append(f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="1.5"/>')
    for dots, colour in zip(measured, colours, strict=False):
        marks += [f'<circle cx="{x:.1f}" cy="{y:.1f}" r="2.5" fill="{colour}"/>' for x, y in to_screen(dots)]
    return _figure(
        "Curve",
        f'<svg role="img" aria-label="The noise against brightness" viewBox="0 0 {_WIDTH} {_HEIGHT}">'
        f"{''.join(marks)}</svg>",
        "The noise's standard deviation, in the image's units. Lines are the law that was used, and any dots what was "
        "measured. Additive noise is level, photon noise rises as a root, and speckle in a straight line.",
    )


def _ticks(low: float, high: float) -> Array:
    """Return two to five round numbers between ``low`` and ``high``."""
    power = 10.0 ** math.floor(math.log10((high - low) / 4))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= (high - low) / 4.5)
    return np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step


def _label(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" font-size="11" fill="currentColor">{text}</text>'


def _spectrum_chart(model: NoiseModel, channels: int) -> str:
    autocovariance = autocovariance_of(model, channels, list(range(channels)))
    if autocovariance is None:
        return ""
    planes = variances_from_autocovariance(autocovariance)[:3] if model.spectrum is None else model.spectrum[:3]
    if np.abs(np.log(np.maximum(planes, 1e-9))).max() < math.log(_NEARLY_WHITE):
        return ""
    names = f" From the left: {', '.join(_COMPONENTS)}." if len(planes) == 3 == channels else ""
    return _figure(
        "Spectrum",
        "".join(_heat_map(plane, _WIDEST_SPECTRUM, "spectrum") for plane in planes),
        f"The noise's power by frequency, from {max(planes.min(), 0):.2g} (blue) to {planes.max():.2g} (red) times "
        f"that of white noise. Coarse grain is at the top left, and the finest at the bottom right.{names}",
    )


def _map_chart(model: NoiseModel) -> str:
    if model.map is None:
        return ""
    plane = model.map[len(model.map) // 2] if model.map.ndim == 3 else model.map
    row_step, column_step = (math.ceil(length / _MOST_CELLS) for length in plane.shape)
    return _figure(
        "Map",
        _heat_map(plane[::row_step, ::column_step], _WIDEST_MAP, "map"),
        f"The factor on the noise's deviation across the frame, from {model.map.min():.2g} (blue) to "
        f"{model.map.max():.2g} (red).",
    )


def _heat_map(factors: Array, widest: float, name: str) -> str:
    places = np.log(np.maximum(factors, 1e-9)) / math.log(widest)
    colours = np.stack([np.interp(places, [-1, 0, 1], channel) for channel in _COLD_TO_HOT.T], axis=-1)
    return f'<img class="{name}" alt="The {name} of the noise" src="{data_url(cast(colours, np.uint8))}">'
