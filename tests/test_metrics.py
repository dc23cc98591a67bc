import numpy as np
import pytest
from helpers import photograph, ramp
from skimage import metrics as peer

from imnoise import add_noise, data, metrics


@pytest.mark.parametrize("clean", [photograph(), photograph(True), data.phantom((20, 30, 40)), photograph() / 255])
def test_agrees_with_scikit_image(clean):
    span = 255 if clean.dtype == np.uint8 else 1
    noisy = add_noise(clean, sigma=span / 10, rng=0)
    options = {"data_range": span, "channel_axis": -1 if clean.shape[-1] == 3 else None}
    assert metrics.mse(clean, noisy) == pytest.approx(peer.mean_squared_error(clean, noisy))
    assert metrics.psnr(clean, noisy) == pytest.approx(peer.peak_signal_noise_ratio(clean, noisy))
    assert metrics.ssim(clean, noisy) == pytest.approx(peer.structural_similarity(clean, noisy, **options))
    wang = peer.structural_similarity(clean, noisy, gaussian_weights=True, use_sample_covariance=False, **options)
    assert metrics.ssim(clean, noisy, gaussian=True) == pytest.approx(wang)


def test_ratios_follow_their_formulas():
    a, b, c = (ramp((300, 400), sigma, sigma) for sigma in (0, 10, 5))
    assert metrics.snr(a, b) == pytest.approx(10 * np.log10(np.sum(a**2) / np.sum((a - b) ** 2)))
    assert metrics.isnr(a, b, c) == pytest.approx(10 * np.log10(np.sum((a - b) ** 2) / np.sum((a - c) ** 2)))
    assert metrics.bsnr(a, b) == pytest.approx(metrics.bsnr(a, 10), abs=0.05)
    assert metrics.psnr(a, a, data_range=1) == np.inf


def test_unsigned_values_do_not_wrap():
    assert metrics.mse(np.uint8([0]), np.uint8([255])) == 255**2


def test_errors():
    with pytest.raises(ValueError, match="data_range is needed"):
        metrics.psnr(ramp((9, 9)), ramp((9, 9)))
    with pytest.raises(ValueError, match="shapes differ"):
        metrics.mse(np.ones((3, 1)), np.ones((3, 3)))


@pytest.mark.parametrize("scene", [data.dead_leaves, data.phantom, data.texture])
def test_scenes_are_repeatable_and_have_contrast(scene):
    image = scene((90, 120))
    assert (image.shape, image.dtype) == ((90, 120), np.uint8)
    assert image.std() > 25
    assert np.array_equal(image, scene((90, 120)))
    with pytest.raises(ValueError, match="shape"):
        scene((0, 4))
