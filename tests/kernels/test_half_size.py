"""Halving and doubling, against NumPy and SciPy."""

import numpy as np
import pytest
from helpers import ramp
from numpy.testing import assert_allclose
from scipy import ndimage

from imnoise._kernels import half_size

SHAPES = [(2, 3), (17, 12), (131, 1030), (260, 515)]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("dtype", ["uint8", "float32", "float64"])
def test_halving_takes_means_of_squares(shape, dtype):
    full, (height, width) = ramp((2, 2, *shape)).clip(0, 255).astype(dtype), (n // 2 for n in shape)
    half = np.empty((2, 2, height, width))
    half_size.halve(full, half, 2)
    squares = full[..., : 2 * height, : 2 * width].reshape(2, 2, height, 2, width, 2)
    assert_allclose(half, squares.mean(axis=(3, 5), dtype=float))
    rest = np.full_like(half, 7)
    half_size.halve(full, rest, 2, subtract=True)
    assert_allclose(rest, 7 - half)


@pytest.mark.parametrize("shape", SHAPES)
def test_doubling_interleaves_two_filters(shape):
    rng = np.random.default_rng(0)
    full, half, taps = ramp((2, 2, *shape)), rng.normal(size=(2, 2, shape[0] // 2, shape[1] // 2)), rng.random(11)
    padded, expected = np.pad(half, [(0, 0), (0, 0), (6, 6), (6, 6)], "symmetric"), full.astype(float)
    for y, x in np.ndindex(2, 2):
        filtered = ndimage.correlate(padded, np.outer(taps[:: 1 - 2 * y], taps[:: 1 - 2 * x])[None, None])
        part = expected[..., y::2, x::2]
        part += filtered[..., 6:, 6:][..., : part.shape[2], : part.shape[3]]
    half_size.add_doubled(half, full, taps, 2)
    assert_allclose(full, expected, atol=1e-4)
