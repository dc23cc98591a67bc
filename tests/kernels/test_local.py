import numpy as np
import pytest
from helpers import ramp
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from imnoise._kernels import impulse_filter, pointwise
from imnoise._noise.measure.regions import MASKS, homogeneous_statistics
from imnoise.filters import median

DTYPES = ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"]


def random_image(shape, dtype):
    rng = np.random.default_rng(0)
    if dtype[0] == "f":
        return rng.standard_normal(shape).astype(dtype)
    return rng.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, shape, dtype, endpoint=True)


def windows(image, size, mode):
    view = sliding_window_view(np.pad(image, [(n // 2, n // 2) for n in size], mode), size)
    return view.reshape(*image.shape, -1)


@given(st.data(), st.integers(2, 3), st.sampled_from(DTYPES))
def test_median_matches_sorting(data, ndim, dtype):
    shape = data.draw(st.tuples(*[st.integers(1, 12)] * ndim))
    size = data.draw(st.tuples(*[st.sampled_from([1, 3, 5, 7, 13, 25][: 10 - 2 * ndim])] * ndim))
    image = random_image(shape, dtype)
    expected = np.sort(windows(image, size, "symmetric"))[..., np.prod(size) // 2]
    assert_array_equal(median(image, size, channel_axis=None), expected)


@pytest.mark.parametrize("dtype", ["u1", "i1", "i2", "i4", "f4", "f8"])
@pytest.mark.parametrize(
    ("shape", "size"), [((131, 4200), 3), ((140, 600), 7), ((24, 530), 21), ((270, 30), 23), ((70, 12, 13), 9)]
)
def test_median_equals_scipy_across_tiles(shape, size, dtype):
    image = random_image(shape, dtype)
    assert_array_equal(median(image, size), ndimage.median_filter(image, size))


def test_median_of_a_window_too_large_for_16_bit_counts():
    image = random_image((9, 11), "u1")
    assert_array_equal(median(image, 257), np.median(windows(image, (257, 257), "symmetric"), -1))


def test_most_homogeneous_region():
    assert sorted(MASKS.sum((1, 2))) == [9] + [15] * 8
    image = ramp((40, 270))
    regions = [windows(image, (5, 5), "reflect")[..., mask.ravel()] for mask in MASKS]
    means, variances = (values[0, 0] for values in homogeneous_statistics(image[None, None], 2, 2))
    candidates = np.array([region.var(-1, ddof=1) for region in regions])
    assert_allclose(4 * variances, candidates.min(0))
    expected = np.choose(candidates.argmin(0), [region.mean(-1) for region in regions])
    assert_allclose(means[2:-2, 2:-2], expected[2:-2, 2:-2])


def test_a_hole_takes_the_weighted_mean_of_its_directions():
    image, known, result = ramp((21, 21), 2), np.zeros((21, 21), np.uint8), np.empty((21, 21))
    known[10, 10] = 1
    arrays = (array[None, None] for array in (image, known, result))
    options = {"noise": 0, "amount": 0, "margin": 8, "sweeps": 1, "tile": (1, 16, 16), "workers": 1}
    impulse_filter.clean(*arrays, span=200, limits=(0, 255), **options)

    image[10, 10] = (image[9:12, 9:12].sum() - image[10, 10]) / 8
    for _ in range(4):
        weights, guesses = [], []
        for step in (0, 1), (1, 0), (1, 1), (1, -1):
            near, far = (sum(np.roll(image, np.multiply(step, k * s), (0, 1)) for s in (1, -1)) for k in (1, 2))
            roughness = np.sum(abs(near - 2 * image)[8:13, 8:13] / 200 * np.outer(*[[1, 2, 2, 2, 1]] * 2))
            weights.append((roughness + 0.1) ** -3)
            guesses.append((near + 0.28 * (near - far))[10, 10] / 2)
        image[10, 10] = np.average(guesses, weights=weights)
    assert_allclose(result, image, rtol=1e-6)


@pytest.mark.parametrize("dtype", ["u1", "i2", "f4", "f8"])
@pytest.mark.parametrize("shape", [(2, 65), (3, 66), (5, 9), (129, 130), (131, 4200)])
def test_median_of_nine_at_the_ends_of_chunks_and_tiles(shape, dtype):
    image = ramp(shape).astype(dtype)
    assert_array_equal(median(image, 3), ndimage.median_filter(image, 3))


@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_a_table_is_looked_up(dtype):
    rng = np.random.default_rng(0)
    table = rng.random(256 ** np.dtype(dtype).itemsize, np.float32)
    source = rng.integers(len(table), size=(1, 2, 40, 4200), dtype=dtype)[..., ::2]
    target = np.empty(source.shape, np.float32)
    pointwise.look_up(source, target, table, 2)
    assert np.array_equal(target, table[source])
    with pytest.raises(ValueError, match="a value for each"):
        pointwise.look_up(source, target, table[1:], 2)
