"""Clean pages made by code. Each is one square plane, with 0 for ink and 1 for paper."""

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont

from imnoise._core import Array

from .drawn import LETTERS, log_uniform, smooth_field, weighted_choice
from .subjects import leaves


def typeset(rng: Generator, side: int) -> Array:
    """Draw lines of letters as a screen shows them, with smoothed edges or with hard ones."""
    size, page = round(log_uniform(rng, 8, 44)), Image.new("L", (side, side), 255)
    pen, font, margin = ImageDraw.Draw(page), ImageFont.load_default(size), rng.choice([-3, rng.uniform(0, side / 3)])
    pen.fontmode = "1" if rng.random() < 0.3 else "L"
    for top in range(-int(rng.integers(size)), side, round(size * rng.uniform(1, 1.8))):
        pen.text((margin, top), "".join(rng.choice(LETTERS, 3 * side // size)), 0, font)
    return np.asarray(page) / 255


def halftone(rng: Generator, side: int) -> Array:
    """Show shades by dots, which are placed by error diffusion, by a screen, or by chance."""
    shade = leaves(rng, side) / 100 if rng.random() < 0.5 else 0.5 + 0.4 * smooth_field(rng, side, 2)
    shade = np.clip(shade, 0, 1) ** log_uniform(rng, 0.7, 4)
    choice = rng.random()
    if choice < 0.5:
        return 1.0 * np.asarray(Image.fromarray(np.uint8(255 * shade)).convert("1"))
    if choice < 0.8:
        y, x = np.indices(shade.shape) * 2 * np.pi / rng.uniform(3, 12)
        return 1.0 * (shade > 0.5 + (np.cos(x + y) + np.cos(x - y)) / 4)
    return 1.0 * (shade > rng.random(shade.shape))


def dotted(rng: Generator, side: int) -> Array:
    """Draw a grid of single dots."""
    return np.asarray(1.0 * (np.indices((side, side)) % rng.integers(3, 12)).any(axis=0))


def any_page(rng: Generator, side: int) -> Array:
    page = weighted_choice(rng, {typeset: 0.67, halftone: 0.27, dotted: 0.06})(rng, side)
    return 1 - page if rng.random() < 0.25 else page
