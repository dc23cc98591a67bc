"""What a newcomer types first."""

import errno
import os

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import ndimage

import imnoise

CLEAN = imnoise.data.dead_leaves((128, 128), color=True)
PHOTONS = imnoise.add_noise(CLEAN, "poisson", gain=3, rng=0)


@pytest.mark.parametrize("sigma", [15, (12, 15, 18), np.linspace(10, 20, 128) * np.ones((128, 1))])
def test_denoise_takes_sigma_as_every_denoiser_does(sigma):
    assert_array_equal(imnoise.denoise(PHOTONS, sigma), imnoise.denoise(PHOTONS, noise=sigma))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [({"sigma": "poisson"}, "as noise='poisson'"), ({"sigma": 3, "noise": 4}, "once sigma"), ({"sigma": -1}, "^sigma")],
)
def test_a_wrong_sigma_is_named(arguments, words):
    with pytest.raises((TypeError, ValueError), match=words):
        imnoise.denoise(PHOTONS, **arguments)


def test_deblur_lies_beside_denoise_and_blur():
    assert imnoise.deblur is imnoise.restoration.deblur and "deblur" in dir(imnoise)


@pytest.mark.parametrize("name", ["mse", "psnr", "snr", "bsnr"])
def test_metrics_take_the_axes_that_place_a_mask(name):
    metric, mask = getattr(imnoise.metrics, name), np.tri(128, dtype=bool)
    expected = pytest.approx(metric(CLEAN[mask], PHOTONS[mask]))
    assert metric(CLEAN, PHOTONS, mask=mask, axes="YXS") == expected
    middle = [np.moveaxis(image, 2, 1) for image in (CLEAN, PHOTONS)]
    assert metric(*middle, mask=mask, axes="YTX") == metric(*middle, mask=mask, channel_axis=1) == expected
    with pytest.raises(ValueError, match="one letter per axis"):
        metric(CLEAN, PHOTONS, axes="YX")


def test_an_error_of_the_system_keeps_its_number(tmp_path, monkeypatch):
    def fill_the_disk(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fill_the_disk)
    for number, call in [
        (errno.ENOENT, lambda: imnoise.io.imread(tmp_path / "a.png")),
        (errno.ENOENT, lambda: imnoise.io.imwrite(tmp_path / "missing" / "a.png", CLEAN)),
        (errno.ENOSPC, lambda: imnoise.io.imwrite(tmp_path / "a.png", CLEAN)),
    ]:
        with pytest.raises(OSError, match=r"a\.png: ") as caught:
            call()
        assert caught.value.errno == number


def test_h_smooths_the_colours_of_a_clean_picture_but_not_its_alpha():
    blocks = np.random.default_rng(0).integers(100, 140, (4, 4, 4), np.uint8).repeat(16, 0).repeat(16, 1)
    result = imnoise.restoration.nl_means(blocks, h=60)
    assert (result[..., :3] != blocks[..., :3]).any() and np.array_equal(result[..., 3], blocks[..., 3])


UNEVEN_NOISES = {
    "photons": lambda rng, scene: 3.0 * rng.poisson(scene / 3),
    "speckle": lambda rng, scene: scene * rng.gamma(30, 1 / 30, scene.shape),
    "by place": lambda rng, scene: rng.normal(scene, np.linspace(5, 30, scene.shape[1])),
    "coarse": lambda rng, scene: scene + ndimage.gaussian_filter(rng.normal(0, 35, scene.shape), 0.8),
}


@pytest.mark.parametrize("noise", UNEVEN_NOISES)
@pytest.mark.parametrize("name", ["bm3d", "cnn", "nl_means", "total_variation", "bilateral", "wavelet"])
def test_a_method_without_sigma_does_about_as_well_as_with_the_best_one(name, noise):
    method = imnoise.wavelet.denoise if name == "wavelet" else getattr(imnoise.restoration, name)
    clean = imnoise.data.dead_leaves((160, 160)).astype(float)
    noisy = UNEVEN_NOISES[noise](np.random.default_rng(0), clean)
    tuned = [method(noisy, factor * np.std(noisy - clean)) for factor in (0.8, 1, 1.3, 1.7, 2.2)]
    best = max(imnoise.metrics.isnr(clean, noisy, result) for result in tuned)
    assert imnoise.metrics.isnr(clean, noisy, method(noisy)) > best - 1
