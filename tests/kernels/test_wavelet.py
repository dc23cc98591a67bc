import numpy as np
import pytest
import pywt
from helpers import ramp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.ndimage import uniform_filter

from imnoise._kernels import pointwise, shrinkage
from imnoise.wavelet import decompose, reconstruct, threshold

pytestmark = pytest.mark.filterwarnings("ignore:Level value")
shapes = st.lists(st.integers(1, 19), min_size=1, max_size=3)
orthogonal = st.sampled_from(["haar", "db2", "db5", "sym4", "coif1"])
wavelets = orthogonal | st.just("bior2.2")
forms = st.sampled_from([{}, {"boundary": "symmetric"}, {"shift_invariant": True}])


def assert_same_bands(ours, approximation, details):
    assert_allclose(ours.approximation, approximation, atol=1e-8)
    assert len(details) == ours.levels
    for level, name in ours:
        assert_allclose(ours[level, name], details[-level][name], atol=1e-8)


@given(shapes | st.sampled_from([[150, 1700], [3001]]), wavelets, st.integers(1, 4), st.booleans())
def test_decimated_equals_pywavelets(shape, wavelet, levels, periodic):
    image = ramp(shape)
    ours = decompose(image, wavelet, levels=levels, boundary="periodic" if periodic else "symmetric", channel_axis=None)
    approximation, *details = pywt.wavedecn(image, wavelet, "periodization" if periodic else "symmetric", levels)
    assert_same_bands(ours, approximation, details)


@given(st.sampled_from([[64], [16, 24], [8, 16, 8]]), wavelets, st.integers(1, 3))
def test_undecimated_equals_pywavelets(shape, wavelet, levels):
    approximation, *details = pywt.swtn(ramp(shape), wavelet, levels, trim_approx=True)
    assert_same_bands(
        decompose(ramp(shape), pywt.Wavelet(wavelet), levels=levels, shift_invariant=True), approximation, details
    )


def test_haar_is_sums_and_differences():
    image = ramp((6, 8))
    a, b, c, d = image[::2, ::2], image[::2, 1::2], image[1::2, ::2], image[1::2, 1::2]
    expected = np.block([[a + b + c + d, a - b + c - d], [a + b - c - d, a - b - c + d]]) / 2
    assert_allclose(decompose(image, levels=1).mosaic(), expected)


@given(shapes | st.just([131, 1601]), wavelets, st.integers(1, 7), forms, st.sampled_from(["f4", "f8"]))
def test_round_trip(shape, wavelet, levels, form, dtype):
    image = ramp(shape).astype(dtype)
    result = reconstruct(decompose(image, wavelet, levels=levels, **form))
    assert result.dtype == dtype
    assert_allclose(result, image, atol=2e-3 if dtype == "f4" else 1e-7)


@given(shapes, orthogonal, st.integers(1, 2))
def test_energy_is_kept(shape, wavelet, levels):
    image = ramp([n * 2**levels for n in shape])
    assert np.sum(decompose(image, wavelet, levels=levels).mosaic() ** 2) == pytest.approx(np.sum(image**2))


@given(shapes, wavelets, forms, st.floats(-3, 3))
def test_linear(shape, wavelet, form, factor):
    a, b = ramp(shape, seed=1), ramp(shape, seed=2)
    mixed, first, second = (decompose(x, wavelet, levels=2, **form).mosaic() for x in (a + factor * b, a, b))
    assert_allclose(mixed, first + factor * second, atol=1e-8)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("t", [0, 7.5])
def test_rules_follow_their_formulas(t, dtype):
    w = np.arange(-2550, 2551).astype(dtype) / 10
    soft = np.sign(w) * np.maximum(abs(w) - t, 0)
    assert_allclose(threshold(w, t, "hard"), w * (abs(w) > t))
    assert_allclose(threshold(w, t, "soft"), soft)
    assert_allclose(threshold(w, t, "rescaled_soft", data_range=255), 255 * soft / (255 - t), rtol=1e-6)
    assert_allclose(threshold(w, t, "garrote"), np.maximum(w**2 - t**2, 0) / np.where(w, w, 1), atol=1e-4)


@pytest.mark.parametrize("radii", [(0, 0, 0), (0, 2, 2), (1, 1, 1), (0, 0, 9)])
def test_local_wiener(radii):
    band, guide = ramp((1, 3, 60, 800)), ramp((1, 3, 60, 800), seed=1) - 100
    result = np.empty_like(band)
    shrinkage.local_wiener(band, guide, result, 1 / 20, 1.5, radii, True, 2)
    signal = np.maximum(uniform_filter(guide**2, [1, *(2 * r + 1 for r in radii)], mode="wrap") - 1.5 * 400, 0)
    assert_allclose(result, band * signal / (signal + 400), atol=1e-8)


def test_mix_channels():
    source, matrix, target = ramp((3, 2, 70, 9)), ramp((2, 3)) / 200 - 0.1, np.empty((2, 2, 80, 20), np.uint8)
    pointwise.mix_channels(source, target, matrix, (0, -4, -11), 2)
    padded = np.pad(source, [(0, 0), (0, 0), (4, 6), (11, 0)], "symmetric")
    assert_allclose(target, np.clip(np.rint(np.tensordot(matrix, padded, 1)), 0, 255))
