"""Edits that people and software make to a picture. Each changes the clean and the noisy picture in the same way."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage

from imnoise._core import Array

from ..scenes.drawn import log_uniform, smooth_field, text
from ..scenes.photographs import Photographs, with_channels
from .camera import through_jpeg


@dataclass(frozen=True)
class Pair:
    """A picture with and without its noise. They are (channel, y, x), with about 255 for white."""

    clean: Array
    noisy: Array
    level: Array  # (y, x): the factor on the noise at each pixel, which is 0 where the picture is clean
    keeps_law: bool = True  # whether the noise still follows the instrument's law
    are_unrelated: bool = False  # whether each channel shows a different scene

    @property
    def side(self) -> int:
        return len(self.level)

    def mapped(self, function: Callable[[Array], Array]) -> "Pair":
        return replace(self, clean=function(self.clean), noisy=function(self.noisy))

    def covered(self, share: Array, planes: Array) -> "Pair":
        """Lay something clean over this share of each pixel."""
        return replace(self.mapped(lambda old: old + share * (planes - old)), level=self.level * (1 - share))


def _value_range(pair: Pair) -> tuple[float, float]:
    """Return the values that serve as black and white in this picture."""
    low, high = np.quantile(pair.clean[:, ::3, ::3], [0.002, 0.998])
    return min(float(low), 0), max(float(high), 0.5 * float(pair.noisy[:, ::3, ::3].max()), 1e-3)


def _region(rng: Generator, side: int) -> Array:
    """Return 1 over a tenth to nine tenths of the picture: beyond a line, in blobs, or in a box."""
    y, x = np.indices((side, side), np.float32) / side
    angle = rng.integers(4) * np.pi / 2 + rng.choice([0, 0.1, 1]) * rng.normal()
    fields = [
        np.cos(angle) * y + np.sin(angle) * x + rng.choice([0, 0.05]) * smooth_field(rng, side, 6),
        smooth_field(rng, side, int(rng.integers(1, 5))),
        rng.choice([-1, 1]) * np.maximum(abs(y - rng.random()), abs(x - rng.random())),
    ]
    field = fields[rng.choice(3, p=[0.5, 0.3, 0.2])]
    outside_share = 1 - rng.beta(1.5, 2.2) * 0.8 - 0.1
    inside = (field > np.quantile(field[::4, ::4], outside_share)).astype(np.float32)
    return ndimage.gaussian_filter(inside, log_uniform(rng, 0.5, 6)) if rng.random() < 0.3 else inside


def _sky(rng: Generator, pair: Pair) -> Array:
    """Return a flat or gently graded colour, often a bright one."""
    low, high = _value_range(pair)
    y, x = np.indices((pair.side, pair.side), np.float32) / pair.side - 0.5
    grade = rng.choice([0, 0.1, 0.3]) * (rng.normal() * y + rng.choice([0, 1]) * rng.normal() * x)
    colour = rng.beta(1.6, 1) * (1 + rng.choice([0, 0.1]) * rng.normal(size=(len(pair.clean), 1, 1)))
    return low + (high - low) * np.clip(colour + grade, 0, 1)


def clean_region(rng: Generator, pair: Pair, photographs: Photographs) -> Pair:
    """Put a sky, or a piece of a clean photograph, beside the noise."""
    if rng.random() < 0.7:
        return pair.covered(_region(rng, pair.side), _sky(rng, pair))
    inset = with_channels(photographs.crop(rng, pair.side), len(pair.clean)) * _value_range(pair)[1] / 255
    return pair.covered(_region(rng, pair.side), inset)


def caption(rng: Generator, pair: Pair, _: Photographs) -> Pair:
    """Write on a bar along one side, or straight on the picture."""
    page, (low, high) = text(rng, pair.side)[0], _value_range(pair)
    ink = np.clip((np.median(page) - page) / (np.median(page) - page.min() + 1e-9), 0, 1)
    if rng.random() < 0.5:
        ink = (ink > 0.5).astype(float)
    bar = np.zeros_like(ink)
    bar[: int(rng.uniform(0.08, 0.35) * pair.side)] = 1
    bar = np.rot90(bar, int(rng.integers(4)))
    paper, pen = rng.permutation([low, max(high, 255 * int(rng.integers(2)))])
    if rng.random() < 0.7:
        return pair.covered(bar, paper + (pen - paper) * ink)
    return pair.covered(bar * ink, pen)


def burnt_out(rng: Generator, pair: Pair, _: Photographs) -> Pair:
    """Let part of the picture run into the limit of its range."""
    white, share = _value_range(pair)[1], ndimage.gaussian_filter(_region(rng, pair.side), rng.uniform(0, 4))
    glare = share * white * rng.uniform(1, 3)
    pair = pair.mapped(lambda planes: np.minimum(planes + glare, white))
    return replace(pair, level=pair.level * (pair.clean.min(axis=0) < white))


def tint(rng: Generator, pair: Pair, _: Photographs) -> Pair:
    """Tone a grey picture, as in sepia or the green of a stain, or change the white balance of a colour one."""
    gains = rng.uniform(rng.choice([0.05, 0.5]), 1, (3, 1, 1))
    is_grey = rng.random() < 0.7
    channel = slice(1, 2) if len(pair.clean) == 3 else slice(1)
    return pair.mapped(lambda planes: (planes[channel] if is_grey else planes) * gains / gains.max())


def colour_map(rng: Generator, pair: Pair, _: Photographs) -> Pair:
    """Show one channel in false colours."""
    (low, high), count = _value_range(pair), int(rng.integers(3, 7))
    ramp = np.linspace(0, 1, count)
    colours = np.clip(ramp * rng.random() + rng.normal(0.25, 0.35, (3, count)), 0, 1)
    gradients = [np.interp(np.linspace(0, 1, 256), ramp, row) for row in colours]
    table = 255 * ndimage.gaussian_filter1d(gradients, rng.uniform(1, 20))

    def looked_up(planes: Array) -> Array:
        indices = np.rint((planes[0] - low) * (255 / (high - low)))
        return table[:, np.clip(indices, 0, 255).astype(int)]

    return replace(pair.mapped(looked_up), keeps_law=False)


def resampled(rng: Generator, pair: Pair, _: Photographs) -> Pair:
    """Enlarge by repeating pixels, or by interpolation."""
    methods = Image.Resampling
    if rng.random() < 0.45:
        method, factor = methods.NEAREST, rng.choice([2, 2, 2, 3, 1.5, 4])
    else:
        method = (methods.BILINEAR, methods.BICUBIC, methods.LANCZOS)[rng.integers(3)]
        factor = log_uniform(rng, 1.1, 3)
    start = rng.integers(2) / factor
    box = start, start, start + (pair.side - 1) / factor + 1 / factor, start + pair.side / factor

    def enlarged(planes: Array) -> Array:
        pictures = (Image.fromarray(plane.astype(np.float32)) for plane in planes)
        return np.array([picture.resize((pair.side, pair.side), method, box) for picture in pictures])

    return replace(pair.mapped(enlarged), level=np.abs(enlarged(pair.level[None])[0]))


def sharpened(rng: Generator, pair: Pair, _: Photographs) -> Pair:
    """Apply an unsharp mask or, with a negative amount, a slight blur."""
    width = log_uniform(rng, 0.6, 3)
    amount = rng.uniform(0.4, 2.5) if rng.random() < 0.8 else -rng.uniform(0.5, 0.9)
    return pair.mapped(lambda planes: planes + amount * (planes - ndimage.gaussian_filter(planes, (0, width, width))))


def tone_curve(rng: Generator, pair: Pair, _: Photographs) -> Pair:
    """Go to linear light, come from it, or raise the contrast."""
    low, high = _value_range(pair)
    gamma = rng.choice([2.2, 2.2, rng.uniform(1.3, 3), rng.uniform(0.4, 0.8), 0])  # 0 stands for an S-curve.
    steepness = rng.uniform(2, 5)
    toe = np.float64(0.02 if gamma < 1 else 0)  # As a float64, this also makes the power law run in double precision.

    def curved(planes: Array) -> Array:
        scaled = (planes - low) / (high - low)
        if gamma == 0:
            return 255 * (0.5 + np.tanh(steepness * (scaled - 0.5)) / 2)
        return 255 * (np.maximum(scaled, 0) + toe) ** gamma

    return replace(pair.mapped(curved), keeps_law=False)


def labels(rng: Generator, pair: Pair, _: Photographs) -> Pair:
    """Stack unrelated channels: a noisy one, another turned, and a mask or a clean picture."""
    mask = _region(rng, pair.side) * rng.uniform(0.3, 1) * _value_range(pair)[1]
    quarter_turns, order = int(rng.integers(1, 4)), rng.permutation(3)
    third = mask if rng.random() < 0.7 else pair.clean[0].T
    is_second_noisy = rng.random() < 0.75 and np.ptp(pair.level) == 0

    def stacked(planes: Array) -> Array:
        second = planes[-1] if is_second_noisy else pair.clean[-1]
        return np.array([planes[0], np.rot90(second, quarter_turns), third])[order]

    return replace(pair.mapped(stacked), are_unrelated=True)


def compressed(rng: Generator, pair: Pair, _: Photographs) -> Pair:
    """Save as JPEG. Where there is no noise, what that does counts as part of the picture."""
    scale, seed = 255 / max(_value_range(pair)[1], 255), rng.integers(1 << 30)
    noisy = through_jpeg(np.random.default_rng(seed), pair.noisy * scale, lowest_quality=70)
    clean = noisy if np.array_equal(pair.clean, pair.noisy) else np.clip(pair.clean * scale, 0, 255)
    return replace(pair, clean=clean, noisy=noisy, keeps_law=False)


def rotated(rng: Generator, pair: Pair, _: Photographs) -> Pair:
    """Straighten the picture, which leaves black corners."""
    angle = rng.uniform(3, 40)

    def turned(planes: Array) -> Array:
        return ndimage.rotate(planes, angle, (1, 2), reshape=False, order=1)

    return replace(pair.mapped(turned), level=turned(pair.level[None])[0])


def equalized(rng: Generator, pair: Pair, _: Photographs) -> Pair:
    """Equalise the histogram."""
    knots = np.quantile(pair.noisy, np.linspace(0, 1, 17)) + 1e-6 * np.arange(17)
    return replace(pair.mapped(lambda planes: np.interp(planes, knots, np.linspace(0, 255, 17))), keeps_law=False)


def ruled(rng: Generator, pair: Pair, _: Photographs) -> Pair:
    """Draw a grid of lines over the picture."""
    lines = (np.indices(pair.level.shape) % rng.integers(12, 50) < rng.integers(1, 3)).any(axis=0)
    return pair.covered(np.asarray(lines, float), np.full((1, 1, 1), rng.choice(_value_range(pair))))


def mixed_channels(rng: Generator, pair: Pair, _: Photographs) -> Pair:
    """Go to another colour space."""
    matrix = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    return replace(pair.mapped(lambda planes: np.tensordot(matrix, planes * np.ones((3, 1, 1)), 1)), keeps_law=False)


Edit = Callable[[Generator, Pair, Photographs], Pair]
# The edits are applied in this order, each with this chance.
EDITS: dict[Edit, float] = {
    resampled: 0.07,
    sharpened: 0.04,
    tint: 0.05,
    labels: 0.04,
    clean_region: 0.1,
    burnt_out: 0.03,
    tone_curve: 0.08,
    colour_map: 0.025,
    caption: 0.05,
    compressed: 0.025,
}
# The estimator is not fitted to these, so that they can check it.
UNSEEN_EDITS: tuple[Edit, ...] = (rotated, equalized, ruled, mixed_channels)
