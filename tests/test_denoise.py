import numpy as np
import pytest
import skimage.data
from helpers import photograph, psnr, with_noise
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageDraw
from scipy import ndimage, stats

import imnoise
from imnoise import add_noise, data, denoise, metrics
from imnoise._noise.model.law import NoiseLaw
from imnoise._noise.model.model import NoiseModel
from imnoise._noise.stabilize.curves import stabilizer_for
from imnoise.restoration import bm3d

CLEAN = photograph()
LEVELS = np.array([3, 12, 60, 128, 200, 245, 252])
STEPS = np.repeat(LEVELS, 48) * np.ones((256, 1))


def printed_page():
    page = Image.new("L", (400, 300), 255)
    text = "The quick brown fox jumps over the lazy dog, 0123456789 times. \n" * 20
    ImageDraw.Draw(page).text((5, 5), text, fill=0, font_size=13, spacing=1)
    return np.array(page)


@pytest.mark.parametrize("clean", [CLEAN, photograph(True)], ids=["grey", "colour"])
@pytest.mark.parametrize(
    ("kind", "parameters", "gain"),
    [
        ("gaussian", {"sigma": 25}, 8),
        ("poisson", {"gain": 4}, 8),
        ("multiplicative", {"sigma": 0.2}, 8),
        ("speckle", {"looks": 4}, 11),
        ("salt_and_pepper", {"amount": 0.4}, 20),
        ("random_impulse", {"amount": 0.2}, 13),
    ],
)
def test_every_kind(clean, kind, parameters, gain):
    noisy = add_noise(clean, kind, rng=0, **parameters)
    best, auto, fast = (
        metrics.isnr(clean, noisy, denoise(noisy, quality=quality)) for quality in ("best", "auto", "fast")
    )
    assert best > gain and auto > best - 1 and fast > best - 1.6


def test_blind_is_as_good_as_knowing_sigma():
    noisy = with_noise(CLEAN, 20)
    assert psnr(CLEAN, denoise(noisy)) > psnr(CLEAN, bm3d(noisy, 20)) - 0.1
    assert_array_equal(denoise(noisy, noise=20, method="bm3d"), bm3d(noisy, 20))


def test_impulses_over_gaussian_noise():
    gaussian = add_noise(CLEAN, sigma=15, rng=0)
    result, report = denoise(add_noise(gaussian, "salt_and_pepper", amount=0.1, rng=1), return_report=True)
    assert psnr(CLEAN, result) > psnr(CLEAN, denoise(gaussian)) - 1.6
    assert "Salt and pepper" in str(report) and "the network" in str(report)


def test_coarse_noise_beats_any_white_setting():
    noisy = CLEAN + ndimage.gaussian_filter(with_noise(np.zeros(CLEAN.shape), 50), 1)
    assert psnr(CLEAN, denoise(noisy)) > max(psnr(CLEAN, bm3d(noisy, sigma)) for sigma in (14, 20, 28)) + 0.5


@pytest.mark.parametrize(
    ("kind", "parameters", "tolerance"),
    [
        ("gaussian", {"sigma": 30}, 2),
        ("poisson", {"gain": 8}, 2.5),
        ("speckle", {"looks": 8}, 9),
        ("multiplicative", {"sigma": 0.25}, 5),
    ],
)
def test_clipping_does_not_bias_shadows_or_highlights(kind, parameters, tolerance):
    noisy = add_noise(STEPS.astype(np.uint8), kind, rng=0, **parameters)
    levels = denoise(noisy).reshape(256, -1, 48)[..., 8:-8].mean(axis=(0, 2))
    assert abs(noisy[:, -48:].mean() - 252) > 2 * tolerance
    assert_allclose(levels, LEVELS, atol=tolerance)


@pytest.mark.parametrize(
    ("kind", "parameters"), [("poisson", {"gain": 40}), ("speckle", {"looks": 1}), ("multiplicative", {"sigma": 0.3})]
)
def test_mean_brightness_is_kept(kind, parameters):
    noisy = add_noise(CLEAN.astype(np.float32), kind, rng=0, **parameters)
    assert denoise(noisy).mean() == pytest.approx(CLEAN.mean(), rel=0.03)


def test_anscombe_and_its_inverse_are_the_published_ones():
    stabilizer = stabilizer_for(NoiseLaw(0, gain=1))
    values, mapped = stabilizer.forward
    assert_allclose(mapped - mapped[0], 2 * np.sqrt(values + 3 / 8) - 2 * np.sqrt(3 / 8), atol=1e-9)
    for photons in 0.1, 1, 7, 60:
        expected = stats.poisson(photons).expect(lambda k: np.interp(k, values, mapped))
        assert np.interp(expected, *stabilizer.inverse) == pytest.approx(photons, rel=2e-3)


@pytest.mark.filterwarnings("ignore:what was removed may be fine texture")
@pytest.mark.parametrize("name", ["camera", "astronaut", "coffee", "chelsea", "page", "grass", "brick"])
def test_clean_photographs_are_not_harmed(name):
    image = getattr(skimage.data, name)()
    assert psnr(image, denoise(image)) > (36 if name == "grass" else 38)


@pytest.mark.parametrize(
    ("image", "reason"),
    [
        (data.phantom(), "flat|rounding"),
        (data.dead_leaves(color=True), "rounding"),
        (printed_page(), "rounding"),
        (np.full((40, 40), 0.5), "flat"),
        (with_noise(np.zeros((5, 30)), 9), "too small"),
    ],
)
def test_what_cannot_be_improved_comes_back_with_the_reason(image, reason):
    result, report = denoise(image, return_report=True)
    assert_array_equal(result, image)
    assert report.steps == () and any(word in report.noise.evidence["reason"] for word in reason.split("|"))


def test_noise_takes_a_model_or_a_kind():
    noisy = add_noise(CLEAN, "poisson", gain=4, rng=0)
    blind, report = denoise(noisy, return_report=True)
    for noise in report.noise, "poisson":
        assert_array_equal(denoise(noisy, noise=noise), blind)
    known = denoise(noisy, noise=NoiseModel("poisson", gain=4))
    assert psnr(CLEAN, known) == pytest.approx(psnr(CLEAN, blind), abs=0.1)
    assert psnr(CLEAN, denoise(noisy, noise="additive")) < psnr(CLEAN, blind) - 0.2
    for wrong in "pink", -1, [1, 2], NoiseModel("additive", (1, 2)):
        with pytest.raises(ValueError, match="noise"):
            denoise(noisy, noise=wrong)


def test_volumes_use_their_third_axis():
    clean = data.phantom((24, 64, 64))
    noisy = add_noise(clean, "poisson", gain=4, rng=0)
    result, report = denoise(noisy, return_report=True)
    assert psnr(clean, result) > psnr(clean, np.stack([denoise(s, noise=report.noise) for s in noisy])) + 0.7


@pytest.mark.filterwarnings("ignore:what was removed may be fine texture")  # Two camera crops get this.
@pytest.mark.parametrize(("folder", "gain"), [("camera", 3.65), ("microscopy", 7.4)])
def test_real_noise(shared, folder, gain):
    gains = []
    for path in sorted((shared / folder / "noisy").iterdir()):
        noisy, clean = imnoise.io.imread(path), imnoise.io.imread(shared / folder / "clean" / path.name)
        result = denoise(noisy)
        gains.append(metrics.isnr(clean, noisy, result))
        assert result.mean() == pytest.approx(noisy.mean(), abs=0.5)
    assert np.mean(gains) > gain and min(gains) > 0.5
