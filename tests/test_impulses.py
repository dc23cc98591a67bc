from functools import partial

import numpy as np
import pytest
import skimage.data
from helpers import photograph, psnr, ramp, with_noise
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

import imnoise
from imnoise import add_noise, data, edges, filters, metrics, restoration
from imnoise._noise.impulses.chance import Impulses, impulse_chances
from imnoise.restoration import edge_aware, lee, remove_impulses, trilateral

CLEAN = photograph()


def best_median(clean, noisy):
    return max(psnr(clean, filters.median(noisy, size)) for size in (3, 5, 9))


@pytest.mark.parametrize(("amount", "floor"), [(0.001, 50), (0.02, 42), (0.15, 34), (0.5, 28), (0.9, 21)])
def test_salt_and_pepper_goes_and_the_rest_stays(amount, floor):
    clean = CLEAN.clip(1, 254)
    noisy = add_noise(clean, "salt_and_pepper", amount=amount, rng=0)
    result = remove_impulses(noisy)
    assert psnr(clean, result) > floor
    assert np.mean((result != noisy)[noisy == clean]) < 3e-4


@pytest.mark.parametrize("amount", [0.02, 0.2, 0.4])
@pytest.mark.parametrize("clean", [CLEAN, photograph(True), data.phantom((20, 60, 60))])
def test_random_impulses(clean, amount):
    noisy = add_noise(clean, "random_impulse", amount=amount, rng=0)
    result = remove_impulses(noisy)
    assert psnr(clean, result) > best_median(clean, noisy) + 1
    assert np.mean((result != noisy)[noisy == clean]) < 0.01 + amount / 4


@pytest.mark.parametrize(("scale", "dtype", "white"), [(16, "u2", 4095), (16, "u2", 65535), (1 / 255, "f4", 1)])
def test_any_range(scale, dtype, white):
    clean = (CLEAN.astype(float) * scale).astype(dtype)
    noisy = add_noise(clean, "salt_and_pepper", amount=0.2, value_range=(0, white), rng=0)
    assert psnr(CLEAN, remove_impulses(noisy) / scale) > 32


def test_hot_and_dead_pixels_in_sensor_noise():
    sensor = with_noise(ramp((200, 200), 0) * 10, 20).astype(np.uint16)
    noisy, spots = sensor.copy(), ([0, 30, 150, 199], [0, 20, 170, 100])
    noisy[spots] = 4095, 2500, 3, 3000
    result = remove_impulses(noisy)
    assert np.count_nonzero(result != noisy) == 4
    assert_allclose(result[spots], sensor[spots], atol=100)


def test_impulses_in_one_channel():
    clean = photograph(True)
    noisy = clean.copy()
    noisy[..., 1] = add_noise(clean[..., 1], "salt_and_pepper", amount=0.2, rng=0)
    result = remove_impulses(noisy)
    assert psnr(clean, result) > 38
    assert np.mean(result[..., ::2] != clean[..., ::2]) < 1e-3


@pytest.mark.parametrize("amount", [0, 0.05, 0.3])
def test_true_black_and_white_are_not_noise(amount):
    clean = CLEAN.clip(20, 235)
    clean[:60], clean[:, :6], clean[120:124, 40:200] = 255, 0, 0
    result = remove_impulses(add_noise(clean, "salt_and_pepper", amount=amount, rng=0))
    assert np.abs(result[:55, 10:] - 255.0).mean() < 0.5
    assert result[:, :4].mean() < 6 and result[121:123, 45:195].mean() < 25


def test_text():
    page = np.where(skimage.data.page() > filters.gaussian(skimage.data.page(), 8) - 15, 255, 0).astype(np.uint8)
    assert np.mean(remove_impulses(page) != page) < 1e-3
    noisy = add_noise(page, "salt_and_pepper", amount=0.05, rng=0)
    assert psnr(page, remove_impulses(noisy)) > max(psnr(page, noisy) + 3, best_median(page, noisy))


@pytest.mark.parametrize("sigma", [0, 5, 40])
def test_other_noise_is_left_alone(sigma):
    noisy = add_noise(CLEAN, sigma=sigma, rng=0)
    assert np.mean(remove_impulses(noisy) != noisy) < 5e-4


def test_trilateral_follows_its_formula():
    image = add_noise(ramp((9, 10)), "random_impulse", amount=0.2, rng=0)
    padded, road = np.pad(image, 2, "reflect"), np.pad(filters.road(image), 2, "reflect")
    expected, distance = np.empty_like(image), np.add.outer(*[np.arange(-2, 3) ** 2] * 2)
    for y, x in np.ndindex(image.shape):
        u, r = padded[y : y + 5, x : x + 5], road[y : y + 5, x : x + 5]
        joint = 1 - np.exp(-(((r + r[2, 2]) / 2) ** 2) / (2 * 50**2))
        weights = (
            np.exp(-distance / 8) * np.exp(-((u - u[2, 2]) ** 2) / 800) ** (1 - joint) * np.exp(-(r**2) / 3200) ** joint
        )
        expected[y, x] = np.average(u, weights=weights)
    assert_allclose(trilateral(image, 10, sigma_spatial=2, sigma_impulse=40, sigma_joint=50), expected)


def test_trilateral_passes_follow_one_another():
    noisy = add_noise(photograph()[:40, :40] / 255, "random_impulse", amount=0.3, rng=0) * 255
    widths = {"sigma_impulse": 40, "sigma_joint": 50}
    twice = trilateral(trilateral(noisy, 5, **widths), 5, **widths)
    assert_allclose(trilateral(noisy, 5, num_iter=2, **widths), twice, atol=1e-9)


def test_trilateral_beats_the_median_on_mixed_noise():
    noisy = add_noise(add_noise(CLEAN, sigma=10, rng=0), "random_impulse", amount=0.2, rng=1)
    assert psnr(CLEAN, trilateral(noisy)) > best_median(CLEAN, noisy) + 0.5


@pytest.mark.parametrize(("kind", "sigma"), [("additive", 10), ("multiplicative", 0.1)])
def test_lee_follows_its_formula(kind, sigma):
    image = ramp((20, 21))
    mean, variance = (ndimage.generic_filter(image, f, 7, mode="mirror") for f in (np.mean, partial(np.var, ddof=1)))
    gain = 1 - 100 / variance if kind == "additive" else (1 - (0.1 * mean) ** 2 / variance) / 1.01
    assert_allclose(lee(image, sigma, kind=kind, size=7), mean + np.maximum(gain, 0) * (image - mean))


@pytest.mark.parametrize(("kind", "noise", "sigma"), [("additive", "gaussian", 15), ("multiplicative",) * 2 + (0.15,)])
def test_refined_lee_is_cleaner_along_edges(kind, noise, sigma):
    clean = data.phantom().astype(float)
    noisy, contour = add_noise(clean, noise, sigma=sigma, rng=0), edges.outline(clean)
    plain, refined = (lee(noisy, kind=kind, refined=flag) for flag in (False, True))
    assert metrics.isnr(clean[contour], plain[contour], refined[contour]) > 1
    assert psnr(clean, plain) == pytest.approx(psnr(clean, lee(noisy, sigma, kind=kind)), abs=0.5)


@pytest.mark.parametrize("method", ["residual", "outline", "both"])
@pytest.mark.parametrize("clean", [CLEAN, photograph(True)], ids=["grey", "colour"])
@pytest.mark.parametrize(
    ("noise", "denoiser", "gain"),
    [
        ({"sigma": 15}, filters.mean, 2),
        ({"sigma": 15}, partial(filters.median, size=5), 2),
        ({"kind": "salt_and_pepper", "amount": 0.2}, partial(filters.switching_mean, threshold=20, bound=5), 3),
        ({"sigma": 15}, restoration.nl_means, -0.1),
    ],
)
def test_edge_aware_lowers_the_error_along_edges(clean, noise, denoiser, gain, method):
    noisy, contour = add_noise(clean, rng=0, **noise), edges.outline(clean, tolerance=25)
    plain, mended = denoiser(noisy), edge_aware(noisy, denoiser, method=method)
    assert metrics.isnr(clean[contour], plain[contour], mended[contour]) > gain


def test_edge_aware_leaves_flat_areas_to_the_denoiser():
    noisy = add_noise(data.phantom(), sigma=10, rng=0)
    assert_array_equal(edge_aware(noisy, filters.mean)[:20, :40], filters.mean(noisy)[:20, :40])
    with pytest.raises(ValueError, match="denoiser's result has shape"):
        edge_aware(noisy, lambda image: image[1:])


def test_edge_aware_can_mend_with_the_denoiser_itself():
    clean = imnoise.data.phantom()
    noisy, calls = imnoise.add_noise(clean, sigma=10, rng=0), []

    def blurring(image):
        calls.append(image.shape)
        return imnoise.filters.mean(image, 5)

    mended = imnoise.restoration.edge_aware(noisy, blurring, mend_with="denoiser")
    assert calls == [clean.shape] * 3 and imnoise.metrics.isnr(clean, blurring(noisy), mended) > 3


def print_of(size, ink=0, paper=255):
    page = Image.new("L", (200, 200), paper)
    for top in range(2, 190, round(1.3 * size)):
        ImageDraw.Draw(page).text(
            (-top % 7, top), "Sphinx of black quartz, judge my vow" * 2, ink, ImageFont.load_default(size)
        )
    return np.asarray(page)


@pytest.mark.filterwarnings("ignore:detail was removed")  # The errors of filling may pass for noise at first.
@pytest.mark.parametrize("page", [print_of(13, 30, 230), print_of(20), 255 * (print_of(30) > 128).astype(np.uint8)])
def test_print_loses_its_specks_and_keeps_its_letters(page):
    noisy = add_noise(page, "salt_and_pepper", amount=0.03, rng=0)
    assert metrics.isnr(page, noisy, imnoise.denoise(noisy)) > 4
    assert_array_equal(imnoise.denoise(page), page)


def test_a_dither_comes_back_untouched():
    dither = np.asarray(Image.fromarray(CLEAN).convert("1").convert("L"))
    assert_array_equal(imnoise.denoise(dither), dither)


def test_the_chance_of_an_impulse_is_low_on_a_thin_line_and_high_beside_it():
    clean = np.full((1, 128, 128), 100, np.uint8)
    clean[0, ::8] = 255
    noisy = np.where(np.random.default_rng(0).random(clean.shape) < 0.05, 255, clean).astype(np.uint8)
    chances = impulse_chances(noisy, Impulses(0, 255, 0, 0.05, 0, 0, (100, 255), 155))
    assert chances[clean == 255].mean() < 0.05 and chances[noisy != clean].mean() > 0.8
    assert not chances[noisy < 255].any()


@pytest.mark.parametrize("factor", [2, 3])
def test_impulses_that_were_enlarged_with_the_picture_are_filled(factor):
    small = add_noise(CLEAN[:80, :80], "salt_and_pepper", amount=0.1, rng=0)
    clean, noisy = (np.kron(image, np.ones((factor, factor), np.uint8))[1:] for image in (CLEAN[:80, :80], small))
    assert metrics.isnr(clean, noisy, imnoise.denoise(noisy)) > 15


def test_a_render_loses_its_fireflies():
    rng, clean = np.random.default_rng(1), (photograph(True)[:160, :160] / 255) ** 2.2 + 0.01
    noisy = clean * rng.gamma(40, 1 / 40, clean.shape) + (rng.random((160, 160, 1)) < 0.006) * rng.lognormal(
        1, 1, (160, 160, 1)
    )
    result, report = imnoise.denoise(noisy, return_report=True)
    assert report.noise.kind == "random_impulse" and metrics.isnr(*(x.clip(0, 1) for x in (clean, noisy, result))) > 10


@pytest.mark.parametrize("value", [3, 252])
def test_dust_of_a_few_pixels_goes_and_a_thin_line_stays(value):
    scan = add_noise(ndimage.gaussian_filter(CLEAN, 3).clip(90, 160), sigma=3, rng=0)
    scan[100, 20:200] = value
    dusty = np.where(ndimage.binary_dilation(np.random.default_rng(0).random(scan.shape) < 5e-4), value, scan).astype(
        np.uint8
    )
    result = remove_impulses(dusty)
    assert metrics.isnr(scan, dusty, result) > 8 and (result[100, 22:198] == value).all()


def test_a_halftone_whose_lone_dots_gather_in_places_is_left_alone():
    shade = np.clip(np.linspace(-0.1, 0.08, 256), 0, 1) * np.ones((256, 1))
    shade[:64] = 1
    picture = 255 * (np.random.default_rng(0).random(shade.shape) < shade).astype(np.uint8)
    assert_array_equal(imnoise.denoise(picture), picture)


def test_highlights_are_not_taken_for_dust_among_salt_and_pepper():
    clean = skimage.data.moon().clip(1, 254)
    noisy = add_noise(clean, "salt_and_pepper", amount=0.15, rng=0)
    assert np.count_nonzero((remove_impulses(noisy) != clean) & (noisy == clean)) < 25
