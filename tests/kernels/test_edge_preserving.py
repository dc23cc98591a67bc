import numpy as np
import pytest
from helpers import ramp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from imnoise.restoration import bilateral, total_variation

SHAPES = st.lists(st.integers(2, 37), min_size=2, max_size=2) | st.lists(st.integers(2, 12), min_size=3, max_size=3)


def plain_total_variation(image, weight, iterations):
    def divergence(flux):
        return sum(np.diff(own, axis=axis, prepend=0) for axis, own in enumerate(flux))

    flux = ahead = np.zeros((image.ndim, *image.shape))
    for k in range(iterations):
        result = image + divergence(ahead)
        slopes = [np.diff(result, axis=axis, append=result.take([-1], axis)) for axis in range(image.ndim)]
        pushed = ahead + np.array(slopes) / (4 * image.ndim)
        last, flux = flux, pushed / np.maximum(np.linalg.norm(pushed, axis=0) / weight, 1)
        ahead = flux + k / (k + 3) * (flux - last)
    return image + divergence(flux)


def plain_bilateral(planes, widths, spatial, radius):
    padded = np.pad(planes, [(0, 0)] + [(radius, radius)] * (planes.ndim - 1), "reflect")
    sums = total = 0
    for corner in np.ndindex(*[2 * radius + 1] * (planes.ndim - 1)):
        if (square := sum((at - radius) ** 2 for at in corner)) <= radius**2:
            other = padded[:, *(slice(at, at + n) for at, n in zip(corner, planes.shape[1:], strict=True))]
            weight = np.exp(-square / (2 * spatial**2) - np.sum(np.abs(other - planes) / widths, axis=0) ** 2 / 2)
            sums, total = sums + weight * other, total + weight
    return sums / total


def weights_for(shape, is_map):
    return np.random.default_rng(1).uniform(4, 20, shape) if is_map else 9.0


@given(SHAPES, st.integers(1, 40), st.booleans())
def test_total_variation_equals_its_formula(shape, iterations, is_map):
    image, weight = ramp(shape), weights_for(shape, is_map)
    result = total_variation(image, weight=weight, num_iter=iterations, channel_axis=None)
    assert_allclose(result, plain_total_variation(image, weight, iterations), atol=2e-3)


@pytest.mark.parametrize("shape", [(530, 40), (40, 700), (100, 10, 12), (6, 60, 70)])
def test_total_variations_tiles_leave_no_seam(shape):
    image = ramp(shape)
    assert_allclose(total_variation(image, weight=60, num_iter=50), plain_total_variation(image, 60, 50), atol=0.02)
    assert_allclose(total_variation(image, weight=60), plain_total_variation(image, 60, 32), atol=0.02)


@given(
    SHAPES | st.just([75, 530]), st.sampled_from([1, 2, 3, 5]), st.integers(1, 3), st.sampled_from("fd"), st.booleans()
)
def test_bilateral_equals_its_formula(shape, channels, radius, dtype, is_map):
    planes = np.array([ramp(shape, seed=c) for c in range(channels)], dtype)
    widths = 3 * weights_for(shape, True) if is_map else 30.0 + np.arange(channels)
    result = bilateral(planes, sigma_color=widths, sigma_spatial=1.5, size=2 * radius + 1, channel_axis=0)
    widths = widths if is_map else widths.reshape(-1, *[1] * len(shape))
    assert_allclose(result, plain_bilateral(planes.astype(float), widths, 1.5, radius), atol=2e-3)
