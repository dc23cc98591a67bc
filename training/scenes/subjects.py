"""Subjects for instruments, made by code. Each is one square plane of light, with about 100 for a bright part."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw
from scipy import fft, ndimage

from imnoise._core import Array

from .drawn import grating, log_uniform, smooth_field


def fractal(rng: Generator, side: int) -> Array:
    """Return Gaussian texture of deviation 1. Unlike noise, its power keeps rising towards low frequencies."""
    frequency = np.hypot(fft.fftfreq(side)[:, None], fft.rfftfreq(side)) + 1 / side
    field = fft.irfft2(fft.rfft2(rng.standard_normal((side, side))) * frequency ** -rng.uniform(1.1, 2.2), (side, side))
    return (field - field.mean()) / field.std()


def clouds(rng: Generator, side: int) -> Array:
    return 40 * np.exp(rng.uniform(0.1, 1.2) * fractal(rng, side))


def leaves(rng: Generator, side: int) -> Array:
    """Draw discs or parcels of land that hide one another, as in the dead leaves model."""
    canvas = Image.new("F", (2 * side, 2 * side), 50)
    pen, smallest, are_round = ImageDraw.Draw(canvas), log_uniform(rng, 3, 25), rng.random() < 0.6
    count = int(log_uniform(rng, 10, 500))
    radii = (smallest * rng.random(count) ** -0.7).clip(max=side)
    for radius in np.sort(radii)[::-1]:
        centre, level = rng.uniform(0, 2 * side, 2), rng.uniform(5, 100)
        if are_round:
            pen.ellipse([*(centre - radius), *(centre + radius)], level)
        else:
            pen.regular_polygon((*centre, radius), 4, rng.normal(30, 10), level)
    shading = 1 + rng.choice([0, 0.1]) * smooth_field(rng, side, 4)
    return ndimage.gaussian_filter(np.asarray(canvas.reduce(2)), rng.choice([0, 0.5, 1])) * shading


def body(rng: Generator, side: int) -> Array:
    """Draw a slice through tissues, with folds and a bright shell, surrounded by air."""
    y, x = np.indices((side, side)) / side - 0.5
    radius = np.hypot(y / rng.uniform(0.25, 0.55), x / rng.uniform(0.25, 0.55)) + 0.05 * smooth_field(rng, side, 4)
    folds = np.tanh(smooth_field(rng, side, int(log_uniform(rng, 4, side / 4))) * rng.uniform(1, 6))
    tissue = 60 + log_uniform(rng, 0.3, 30) * (folds + rng.uniform(0, 0.5) * fractal(rng, side))
    shell = (radius > rng.uniform(0.8, 1.05)) * rng.uniform(-40, 100)
    return ndimage.gaussian_filter((radius < 1) * np.maximum(tissue + shell, 0), rng.uniform(0.3, 1.3))


def spectrum(rng: Generator, side: int) -> Array:
    """Draw spectral lines across a slit, or the layers of a retina."""
    lines = np.zeros(side)
    count = int(rng.integers(3, 30))
    lines[rng.integers(side, size=count)] = 30 * rng.random(count) ** -0.8
    profile = ndimage.gaussian_filter1d(lines, log_uniform(rng, 0.8, 6)) + log_uniform(rng, 1, 30)
    across = np.arange(side) + rng.choice([0.3, 8]) * smooth_field(rng, side, 2)
    return np.rot90(np.interp(across, np.arange(side), profile), int(rng.integers(2)))


def waves(rng: Generator, side: int) -> Array:
    """Draw a grating or a zone plate."""
    if rng.random() < 0.6:
        return 50 + 30 * grating(rng, side)
    offsets = np.indices((side, side)) - rng.uniform(0, side, (2, 1, 1))
    return 50 + 50 * np.cos(np.einsum("ayx,ayx->yx", offsets, offsets) / (side * rng.uniform(0.5, 3)))


def beads(rng: Generator, side: int) -> Array:
    """Draw points of like brightness on a dark ground, such as beads or the stars of a cluster. Some saturate."""
    count, points = int(log_uniform(rng, 5e-4, 0.02) * side**2) + 2, np.zeros((side, side))
    points[tuple(rng.integers(side, size=(2, count)))] = rng.uniform(rng.choice([0, 0.5]), 1, count)
    spots = ndimage.gaussian_filter(points, log_uniform(rng, 0.45, 2.2) * np.exp(rng.normal(0, 0.08, 2)))
    return np.minimum(log_uniform(rng, 0.05, 20) + spots * (log_uniform(rng, 40, 400) / spots.max()), 100)


def chart(rng: Generator, side: int) -> Array:
    """Draw a step wedge, or a test chart of even patches."""
    counts = rng.permutation([rng.integers(2, 9), rng.choice([1, 1, 2, 4])])
    levels = rng.uniform(0, 102, counts)
    rows, columns = (np.arange(side) * count // side for count in counts)
    return (np.sort(levels, axis=None).reshape(counts) if rng.random() < 0.6 else levels)[rows[:, None], columns]


Subject = Callable[[Generator, int], Array]
SUBJECTS: dict[Subject, float] = {
    clouds: 0.13,
    leaves: 0.24,
    body: 0.23,
    spectrum: 0.1,
    waves: 0.05,
    beads: 0.17,
    chart: 0.08,
}
