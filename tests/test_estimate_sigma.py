import numpy as np
import pytest
from helpers import photograph, with_noise
from numpy.lib.stride_tricks import sliding_window_view

from imnoise import add_noise, data
from imnoise.identify import estimate_sigma


@pytest.mark.parametrize("sigma", [5, 10, 25, 50])
@pytest.mark.parametrize("clean", [photograph(), data.texture(), data.phantom((30, 40, 50))])
def test_accuracy(clean, sigma):
    assert estimate_sigma(with_noise(clean, sigma)) == pytest.approx(sigma, rel=0.06)


@pytest.mark.parametrize("clean", [photograph(), photograph() // 12, 255 - photograph() // 8, np.zeros((99, 99), "u1")])
@pytest.mark.parametrize("sigma", [20, 50])
def test_clipping_does_not_hide_noise(clean, sigma):
    assert estimate_sigma(add_noise(clean, sigma=sigma, rng=0)) == pytest.approx(sigma, rel=0.08)


@pytest.mark.parametrize("level", [0, 128, 255])
def test_flat_areas_do_not_hide_noise(level):
    noisy = add_noise(photograph(), sigma=10, rng=0)
    noisy[:180] = level
    assert estimate_sigma(noisy) == pytest.approx(10, rel=0.1)


def test_each_channel_has_its_own():
    noisy = add_noise(photograph(True).astype(float), sigma=[8, 15, 30], rng=0)
    assert estimate_sigma(noisy) == pytest.approx([8, 15, 30], rel=0.08)


def test_a_drawing_has_none():
    assert estimate_sigma(data.phantom()) == 0


def test_patch_variance_follows_its_formula():
    noisy = with_noise(photograph()[:60, :70], 20)
    variances = np.sort(sliding_window_view(noisy, (5, 5)).var(axis=(2, 3)).ravel())
    expected = np.sqrt(variances[: len(variances) // 10].mean())
    assert estimate_sigma(noisy, method="patch_variance", patch_size=5) == pytest.approx(expected)
