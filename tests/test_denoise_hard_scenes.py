"""Scenes that look like noise, and noise that looks like a scene."""

import numpy as np
import pytest
from helpers import photograph, psnr, with_noise
from numpy.testing import assert_array_equal
from PIL import Image, ImageDraw
from scipy import ndimage

import imnoise
from imnoise import add_noise, denoise, metrics
from imnoise.restoration import remove_impulses, wiener

CLEAN = photograph()


def stars(width, seed):
    rng, sky = np.random.default_rng(seed), np.zeros((256, 256))
    sky[tuple(rng.integers(0, 256, (2, 250)))] = rng.uniform(200, 3000, 250)
    return (ndimage.gaussian_filter(sky, width) + 10).clip(0, 255).astype(np.uint8)


def small_print(size):
    page = Image.new("L", (400, 300), 255)
    pen = ImageDraw.Draw(page)
    pen.fontmode = "1"
    pen.text(
        (5, 5), "In its wisdom, it is the quick brown fox; 3.14, i.e. pi. Fine! \n" * 25, 0, font_size=size, spacing=1
    )
    return np.array(page)


@pytest.mark.parametrize("peak", [0.5, 1, 2, 4])
def test_a_few_photons_are_not_pepper(peak):
    light = CLEAN / 255 * peak
    counts = np.random.default_rng(0).poisson(light).astype(np.float32)
    result, report = denoise(counts, return_report=True)
    assert report.noise.kind == "poisson"
    assert metrics.isnr(light, counts, result) > 11 and result.mean() == pytest.approx(light.mean(), rel=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_stars_stay(seed):
    assert_array_equal(denoise(stars(1.2, seed)), stars(1.2, seed))
    noisy = imnoise.add_noise(stars(0.5, seed), sigma=3, rng=0)
    result, report = denoise(noisy, return_report=True)
    assert not np.any(report.noise.amount) and report.noise.curve.sigma[2] == pytest.approx(3, rel=0.15)
    assert metrics.isnr(stars(0.5, seed), noisy, result) > 3


def test_three_bright_pixels_stay():
    spots = np.zeros((64, 64))
    spots[[9, 30, 50], [20, 45, 12]] = 1
    assert np.abs(denoise(with_noise(spots, 1e-4)) - spots).max() < 5e-3


@pytest.mark.parametrize(
    "image",
    [
        small_print(10),
        small_print(14),
        np.array(Image.fromarray(CLEAN).convert("1").convert("L")),
        np.uint8(230) * (np.indices((128, 128)) % 8).any(axis=0),
    ],
    ids=["size 10", "size 14", "dither", "dots"],
)
def test_pictures_of_two_levels_stay(image):
    assert_array_equal(denoise(image), image)
    assert_array_equal(remove_impulses(image), image)


def test_a_zone_plate_stays():
    plate = (127 + 127 * np.cos((np.indices((192, 192)) ** 2).sum(axis=0) / 150)).astype(np.uint8)
    assert psnr(plate, denoise(plate)) > 45


@pytest.mark.filterwarnings("ignore:detail was removed", "ignore:what was removed may be fine texture")
def test_foliage_stays(shared):
    for path in sorted((shared / "color").iterdir()):
        image = imnoise.io.imread(path)
        for part in image, image[100:292, 100:292]:
            assert psnr(part, denoise(part)) > 35, path.name


@pytest.mark.parametrize("no_data", [-1e9, 1e12, -3e38])
def test_a_no_data_value_does_not_reach_far_pixels(no_data):
    noisy = with_noise(CLEAN, 15).astype(np.float32)
    expected = psnr(CLEAN[64:], denoise(noisy)[64:])
    noisy[:8, :8] = no_data
    assert psnr(CLEAN[64:], denoise(noisy)[64:]) == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("width", [1.5, 2])
def test_deconvolution_without_any_noise(width):
    clean, psf = CLEAN[:128, 64:192].astype(float), imnoise.psf.gaussian(width)
    assert metrics.isnr(clean, imnoise.blur(clean, psf), wiener(imnoise.blur(clean, psf), psf)) > 2


@pytest.mark.parametrize("noise", [None, imnoise.identify.NoiseModel("multiplicative", 1)])
def test_one_look_speckle(noise):
    clean = photograph().astype(np.float32)
    result = denoise(add_noise(clean, "speckle", looks=1, rng=0), noise=noise)
    assert psnr(clean, result) > 21.5
    assert result.mean() == pytest.approx(clean.mean(), rel=0.04)


def test_clipped_shadows_are_not_filled_as_pepper():
    clean = photograph()
    noisy = add_noise(add_noise(clean, sigma=30, rng=0), "salt_and_pepper", amount=0.1, rng=1)
    shadows = clean < 15
    assert np.mean(denoise(noisy)[shadows] - clean[shadows].astype(float)) < 3


@pytest.mark.parametrize("marker", [np.finfo("f4").min, np.finfo("f4").max, -9999])
@pytest.mark.parametrize("noise", [{"sigma": 20}, {"kind": "multiplicative", "sigma": 0.2}, {"kind": "poisson"}])
def test_no_data_markers_come_back_as_they_were(marker, noise):
    clean = CLEAN[:128, :128]
    noisy = add_noise(clean, rng=2, **noise).astype(np.float32) / 255
    noisy[:10, :10] = marker
    result = denoise(noisy)
    assert_array_equal(result[:10, :10], noisy[:10, :10])
    assert metrics.isnr(clean[10:] / 255, noisy[10:], result[10:]) > 3


@pytest.mark.filterwarnings("ignore:what was removed may be fine texture")
@pytest.mark.parametrize("width", [0.8, 1.2])
def test_stars_a_thousand_times_the_noise_are_not_taken_for_noise(width):
    clean, rng = 30.0 * stars(width, 1), np.random.default_rng(0)
    for noisy, least in (rng.normal(clean, 3), 0), (1.0 * rng.poisson(clean), 1.5):  # The first may be missed.
        assert metrics.isnr(clean, noisy, denoise(noisy)) >= least
