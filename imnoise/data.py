"""Test scenes made by code. All are uint8, free of noise, and the same on every call unless ``rng`` says otherwise."""

from collections.abc import Sequence

import numpy as np

from ._core import Array, Seed, cast, check_flag, check_integer, check_rng

__all__ = ["dead_leaves", "phantom", "texture"]

# Centre (z, y, x), semi-axes (z, y, x) and grey level of each ellipsoid, in a cube from -1 to 1.
_ELLIPSOIDS = [
    ((0, 0, 0), (0.9, 0.92, 0.74), 215),
    ((0, 0, 0), (0.84, 0.85, 0.67), 105),
    ((0, -0.05, -0.25), (0.4, 0.38, 0.14), 55),
    ((0, -0.05, 0.24), (0.35, 0.3, 0.11), 55),
    ((0, -0.52, 0), (0.3, 0.17, 0.2), 140),
    ((0, 0.2, 0), (0.2, 0.05, 0.05), 120),
    ((0, 0.55, -0.2), (0.2, 0.07, 0.07), 175),
    ((0, 0.55, 0), (0.15, 0.04, 0.04), 175),
    ((0, 0.55, 0.14), (0.1, 0.02, 0.02), 175),
]
_MIN_LEAF_RADIUS = 5.0
_MAX_LEAF_RADIUS = 80.0
_PIXELS_PER_LEAF = 160


def _check_shape(shape: Sequence[int], ndims: tuple[int, ...]) -> tuple[int, ...]:
    if np.ndim(shape) != 1 or len(shape) not in ndims:
        raise ValueError(f"shape must be {' or '.join(map(str, ndims))} lengths, such as (256, 256), not {shape!r}")
    return tuple(check_integer("shape", length, lowest=1) for length in shape)


def dead_leaves(shape: Sequence[int] = (256, 256), *, color: bool = False, rng: Seed = 0) -> Array:
    """Return a picture of overlapping shaded discs of all sizes, which has the statistics of a photograph.

    The method is that of [1]_.

    Parameters
    ----------
    shape : (int, int)
        Height and width.
    color : bool
        Whether to add a last axis of red, green and blue.
    rng : int or numpy.random.Generator
        The seed.

    Returns
    -------
    ndarray

    References
    ----------
    .. [1] A. Lee, D. Mumford and J. Huang, "Occlusion models for natural images", International
           Journal of Computer Vision 41, 2001.

    Examples
    --------
    >>> from imnoise import data
    >>> data.dead_leaves((48, 64), color=True).shape
    (48, 64, 3)
    """
    height, width = _check_shape(shape, (2,))
    generator = check_rng(rng)
    channels = 3 if check_flag("color", color) else 1
    canvas = np.full((height, width, channels), 128, np.float32)
    for _ in range(height * width // _PIXELS_PER_LEAF + 4):
        # The radii have a density proportional to 1 / radius**3.
        radius = generator.uniform(_MAX_LEAF_RADIUS**-2, _MIN_LEAF_RADIUS**-2) ** -0.5
        centre = generator.uniform(0, (height, width))
        colour = generator.uniform(45, 210) + generator.uniform(-25, 25, channels)
        slope = generator.uniform(-10, 10, 2) / radius
        box = tuple(
            slice(max(int(c - radius - 1), 0), min(int(c + radius + 2), n))
            for c, n in zip(centre, (height, width), strict=True)
        )
        y, x = (grid[..., None] - c for grid, c in zip(np.ogrid[box], centre, strict=True))
        opacity = np.clip(radius + 0.5 - np.hypot(y, x), 0, 1)
        canvas[box] += opacity * (colour + slope[0] * y + slope[1] * x - canvas[box])
    return cast(canvas if color else canvas[..., 0], np.uint8)


def phantom(shape: Sequence[int] = (256, 256)) -> Array:
    """Return a head phantom of flat ellipses with sharp edges, in 2-D or 3-D.

    Parameters
    ----------
    shape : sequence of int
        Two or three lengths.

    Returns
    -------
    ndarray

    Examples
    --------
    >>> from imnoise import data
    >>> data.phantom((16, 32, 32)).shape
    (16, 32, 32)
    """
    shape = _check_shape(shape, (2, 3))
    axes = np.ix_(*((2 * np.arange(n, dtype=np.float32) + 1) / n - 1 for n in shape))
    image = np.full(shape, 30, np.uint8)
    for centre, radii, level in _ELLIPSOIDS:
        terms = zip(axes, centre[-len(shape) :], radii[-len(shape) :], strict=True)
        image[sum(((axis - c) / r) ** 2 for axis, c, r in terms) <= 1] = level
    return image


def texture(shape: Sequence[int] = (256, 256)) -> Array:
    """Return wavy stripes that get finer from left to right and fainter from top to bottom.

    Parameters
    ----------
    shape : (int, int)
        Height and width.

    Returns
    -------
    ndarray

    Examples
    --------
    >>> from imnoise import data
    >>> data.texture((32, 32)).dtype
    dtype('uint8')
    """
    height, width = _check_shape(shape, (2,))
    y, x = np.ogrid[:height, :width]
    phase = x * (0.15 + 0.5 * x / width) + 4 * np.sin(y / 20)
    return cast(128 + (90 - 70 * y / height) * np.sin(phase), np.uint8)
