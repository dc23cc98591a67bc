"""Scenes made by code, for what photographs do not teach. Each is (3, side, side), in units of the noise."""

import string
from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from imnoise._core import Array

Option = TypeVar("Option")
LETTERS = list(3 * string.ascii_lowercase + string.printable[:70] + 14 * " ")  # about as often as in print


def weighted_choice(rng: Generator, chances: Mapping[Option, float]) -> Option:
    """Draw one of the keys, whose values are their probabilities."""
    return list(chances)[rng.choice(len(chances), p=list(chances.values()))]


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def smooth_field(rng: Generator, side: int, cells: int) -> Array:
    """Return a random surface with a deviation of about 1, and about ``cells`` hills across."""
    knots = Image.fromarray(rng.standard_normal((cells + 1, cells + 1), np.float32))
    return ndimage.gaussian_filter(np.asarray(knots.resize((side, side), Image.Resampling.BICUBIC)), 1.5)


def _tinted(rng: Generator, plane: Array) -> Array:
    return plane * rng.uniform(rng.choice([0, 0.7]), 1, (3, 1, 1))


def _background(rng: Generator, side: int) -> Array:
    return _tinted(rng, smooth_field(rng, side, int(rng.integers(1, 7))) * log_uniform(rng, 0.05, 5))


def flat(rng: Generator, side: int) -> Array:
    return np.zeros((3, side, side))


def stars(rng: Generator, side: int) -> Array:
    """Draw many faint points and a few very bright ones, blurred by a PSF with wide wings."""
    width, scene = log_uniform(rng, 0.5, 2.5), _background(rng, side)
    for _ in range(2):
        count, points = int(log_uniform(rng, 4, 200)), np.zeros((2 * side, 2 * side))
        peaks = np.minimum(log_uniform(rng, 1, 8) * rng.random(count) ** -rng.uniform(0.5, 1.5), 3e4)
        points[tuple(rng.integers(2 * side, size=(2, count)))] = peaks * 2 * np.pi * width**2
        core = ndimage.gaussian_filter(points, 2 * width).reshape(side, 2, side, 2).sum(axis=(1, 3))
        scene += _tinted(rng, core + rng.uniform(0, 0.2) * ndimage.gaussian_filter(core, 2.5 * width))
    return scene


def _rendered(rng: Generator, side: int, draw: Callable[[ImageDraw.ImageDraw], None], contrast: float) -> Array:
    """Let ``draw`` paint a canvas of twice the size, and return that shrunk, blurred and tinted."""
    canvas = Image.new("L", (2 * side, 2 * side))
    draw(ImageDraw.Draw(canvas))
    plane = ndimage.gaussian_filter(np.asarray(canvas.reduce(2), np.float32), log_uniform(rng, 0.1, 1.6))
    return _tinted(rng, contrast * plane / max(float(plane.max()), 1))


def spots(rng: Generator, side: int) -> Array:
    """Draw cells, nuclei and vesicles, filled or as membranes."""

    def draw(pen: ImageDraw.ImageDraw) -> None:
        radius, hollow = log_uniform(rng, 2, 30), rng.random() < 0.3
        count = int(log_uniform(rng, 0.02, 0.3) * (2 * side / radius) ** 2) + 2
        for centre in rng.uniform(0, 2 * side, (count, 2)):
            axes, level = radius * rng.uniform(0.6, 1.3, 2), int(rng.integers(60, 256))
            pen.ellipse([*(centre - axes), *(centre + axes)], None if hollow else level, level, 2)

    grain = 1 + rng.uniform(0, 0.3) * smooth_field(rng, side, side // 4)
    background = _background(rng, side)
    layers = [_rendered(rng, side, draw, log_uniform(rng, 1.5, 40)) for _ in range(2)]
    return background + grain * sum(layers)


def filaments(rng: Generator, side: int) -> Array:
    """Draw thin lines, straight or winding."""

    def draw(pen: ImageDraw.ImageDraw) -> None:
        bend = rng.choice([0, 0.05, 0.2])
        for _ in range(int(log_uniform(rng, 2, 40))):
            start = rng.uniform(0, 2 * np.pi) if rng.random() < 0.85 else np.pi / 2 * rng.integers(4)
            heading = start + np.cumsum(rng.normal(0, bend, int(rng.integers(8, 70))))
            path = rng.uniform(0, 2 * side, 2) + 5 * np.cumsum([np.cos(heading), np.sin(heading)], axis=1).T
            pen.line(path.ravel().tolist(), int(rng.integers(80, 256)), int(rng.integers(1, 5)))

    return _background(rng, side) + sum(_rendered(rng, side, draw, log_uniform(rng, 1.2, 30)) for _ in range(2))


def text(rng: Generator, side: int) -> Array:
    def draw(pen: ImageDraw.ImageDraw) -> None:
        size = round(log_uniform(rng, 13, 48))
        font = ImageFont.load_default(size)
        for top in range(-int(rng.integers(size)), 2 * side, round(size * rng.uniform(1.1, 1.8))):
            pen.text((-3, top), "".join(rng.choice(LETTERS, 5 * side // size)), 255, font)

    return _background(rng, side) - _rendered(rng, side, draw, log_uniform(rng, 2, 30))


def grating(rng: Generator, side: int) -> Array:
    """Return one plane of waves or bars with a deviation of about 1. They bend like cloth, and are sometimes woven."""
    y, x = np.indices((side, side)) + rng.uniform(0, 7) * np.array([smooth_field(rng, side, 3) for _ in range(2)])
    frequency, first_angle = 2 * np.pi / log_uniform(rng, 2.4, 14), rng.uniform(0, np.pi)
    angles = [first_angle] if rng.random() < 0.7 else [first_angle, first_angle + rng.uniform(1, 2)]
    waves = sum(np.sin(frequency * (x * np.cos(angle) + y * np.sin(angle))) for angle in angles)
    return np.tanh(waves * rng.uniform(0.5, 1 + 1 / frequency)) * 1.5


def dyed(rng: Generator, photograph: Array) -> Array:
    """Colour a photograph strongly, so that its detail differs between the channels.

    Each channel keeps a share of the light. The share is either constant, or follows the hue or the brightness, so that
    colours change at the picture's edges.
    """
    shares = np.exp(-rng.exponential(0.8, (2, 3, 1, 1)))
    shares /= shares.max(axis=1, keepdims=True)
    direction = rng.normal(size=3)
    direction -= direction.mean() * rng.choice([1, 1, 0])
    guide = ndimage.gaussian_filter(np.tensordot(direction, photograph, 1), 0.7)
    blend = 0.5 + 0.5 * np.tanh((guide - np.median(guide)) / (guide.std() + 3) * rng.choice([0, 1, 3]))
    return 1.2 * photograph * (shares[0] + blend * (shares[1] - shares[0]))


def stripes(rng: Generator, side: int) -> Array:
    """Draw patches of gratings."""
    scene = _background(rng, side)
    for _ in range(3):
        inside = ndimage.gaussian_filter(1.0 * (smooth_field(rng, side, 2) > 0), 0.7)
        scene += inside * (_tinted(rng, log_uniform(rng, 0.3, 6) * grating(rng, side) + rng.normal(0, 2)) - scene)
    return scene


def ramps(rng: Generator, side: int) -> Array:
    """Draw slopes and steps of up to 16 bits, far above the noise."""
    height = log_uniform(rng, 10, 2e4)
    y, x = np.indices((side, side)) / side
    surface = rng.normal() * y + rng.normal() * x + log_uniform(rng, 0.01, 1) * np.sin(rng.normal(0, 4) * x * y + 3 * x)
    step = ndimage.gaussian_filter(1.0 * (smooth_field(rng, side, 2) > 0.5), rng.uniform(0, 1.5))
    return _tinted(rng, height * (surface + rng.choice([0, 1]) * rng.normal() * step))


# Each kind of scene is drawn with this chance.
SCENES = {flat: 0.03, stars: 0.14, spots: 0.09, filaments: 0.22, text: 0.22, stripes: 0.22, ramps: 0.08}


def any_scene(rng: Generator, side: int) -> Array:
    return weighted_choice(rng, SCENES)(rng, side)
