import numpy as np
import pytest
from helpers import photograph, psnr, ramp, with_noise
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from skimage.restoration import denoise_nl_means

import imnoise
from imnoise.restoration import nl_means, patch_similarity, patch_weight

points = st.tuples(st.integers(0, 8), st.integers(0, 10))
sizes = st.sampled_from([1, 3, 7, 31])


@given(points, points, sizes)
def test_similarity_is_symmetric(p, q, size):
    image = ramp((9, 11))
    assert patch_similarity(image, p, q, size) == patch_similarity(image, q, p, size) >= 0


@given(points, sizes)
def test_identical_patches_have_no_distance_and_full_weight(p, size):
    image, twin = np.tile(ramp((9, 11)), (1, 2)), (p[0], p[1] + 11)
    assert patch_similarity(image, p, twin, size) == 0
    assert patch_weight(image, p, twin, size, 3) == 1


def test_similarity_skips_points_outside_and_does_not_wrap():
    image = np.uint8([[0, 255, 3], [1, 2, 200]])
    assert patch_similarity(image, (0, 0), (0, 1), 3) == 255**2 + 252**2 + 1 + 198**2


@pytest.mark.parametrize("color", [False, True])
def test_beats_scikit_image(color):
    clean = photograph(color)
    noisy = with_noise(clean, 25)
    peer = denoise_nl_means(noisy, 5, 6, 15, sigma=25, preserve_range=True, channel_axis=-1 if color else None)
    assert psnr(clean, nl_means(noisy)) > psnr(clean, peer)


def test_volumes_gain_from_their_third_axis():
    clean = imnoise.data.phantom((32, 48, 48))
    noisy = with_noise(clean, 25)
    assert psnr(clean, nl_means(noisy, 25)) > psnr(clean, np.stack([nl_means(s, 25) for s in noisy])) + 1


@pytest.mark.parametrize(
    ("color", "sigma", "patch", "window", "ratio"),
    [(False, 15, 3, 21, 0.4), (False, 31, 7, 35, 0.35), (False, 90, 11, 35, 0.3), (True, 40, 5, 35, 0.4)],
)
def test_published_table_in_any_range(color, sigma, patch, window, ratio):
    image = with_noise(photograph(color)[:40, :40], sigma)
    expected = nl_means(image, sigma, h=ratio * sigma, patch_size=patch, window_size=window)
    assert_allclose(nl_means(image / 255, sigma / 255, preset="buades", data_range=1) * 255, expected, atol=1e-2)


def test_a_small_step_on_a_large_offset_survives():
    clean = np.where(np.arange(64) < 32, 8000, 8040) * np.ones((64, 1))
    assert np.abs(nl_means(with_noise(clean, 5).round().astype(np.uint16), 5) - clean).mean() < 1


def test_no_noise_changes_nothing():
    spots = np.zeros((20, 20))
    spots[[3, 9, 15], [4, 12, 2]] = 1, 2, 3
    assert_allclose(nl_means(spots, 1e-4), spots, atol=1e-6)
    assert_array_equal(nl_means(photograph(), 0), photograph())


@pytest.mark.parametrize(
    ("arguments", "culprit"),
    [
        ({"patch_size": 4}, "patch_size"),
        ({"patch_size": 1_000_001}, "patch_size"),
        ({"window_size": 0}, "window_size"),
        ({"h": -1}, "h "),
        ({"mode": "fast"}, "mode"),
        ({"weighting": "plain", "mode": "patch"}, "mode"),
        ({"weighting": "plain", "h": 50, "sigma": 5}, "sigma"),
        ({"weighting": "plain", "pca_components": 3}, "pca_components"),
        ({"patch_size": 3, "pca_components": 10}, "pca_components"),
        ({"h": 1, "patch_size": 3, "window_size": 3, "preset": "buades"}, "preset"),
    ],
)
def test_bad_arguments(arguments, culprit):
    with pytest.raises(ValueError, match=culprit):
        nl_means(ramp((16, 16)), **arguments)


def test_the_default_does_not_depend_on_distant_pixels():
    strip = with_noise(np.zeros((32, 2000)), 1)
    strip[:, :1000] *= 1e4
    np.testing.assert_allclose(nl_means(strip, 1)[:, -300:], nl_means(strip[:, -512:], 1)[:, -300:], atol=1e-4)
