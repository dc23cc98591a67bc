"""The network: its quality, that it invents nothing, and its weights files."""

from importlib.resources import files

import dask.array as da
import numpy as np
import pytest
from helpers import photograph, psnr, ramp, with_noise
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageDraw
from scipy import ndimage

import imnoise
from imnoise._weights import read_weights
from imnoise.restoration import _bm3d, bm3d, cnn
from imnoise.restoration import network as _cnn

QUALITIES = pytest.mark.parametrize("quality", ["best", "auto"])
ALL_QUALITIES = pytest.mark.parametrize("quality", ["best", "auto", "fast"])
CHANNELS = pytest.mark.parametrize("channels", [(), (3,)], ids=["grey", "colour"])


def behind_bm3d(*case):
    reason = "the shipped weights trail BM3D here, as docs/network.rst says"
    return pytest.param(*case, marks=pytest.mark.xfail(reason=reason, raises=AssertionError, strict=True))


def gain_over_bm3d(color, sigma, quality):
    clean = photograph(color)
    noisy = with_noise(clean, sigma)
    return psnr(clean, cnn(noisy, sigma, quality=quality)) - psnr(clean, bm3d(noisy, sigma))


@pytest.mark.parametrize(
    ("color", "sigma"), [(False, 3), (False, 25), (False, 100), behind_bm3d(True, 3), (True, 25), (True, 100)]
)
def test_beats_bm3d_from_faint_noise_to_strong(color, sigma):
    assert gain_over_bm3d(color, sigma, "best") > (0.07 if sigma < 5 else 0.1)


@pytest.mark.parametrize(
    ("color", "sigma"),
    [(False, 3), (False, 25), (False, 100), behind_bm3d(True, 3), behind_bm3d(True, 25), (True, 100)],
)
def test_the_auto_quality_matches_bm3d(color, sigma):
    assert gain_over_bm3d(color, sigma, "auto") > -0.1


@pytest.mark.parametrize("sigma", [5, 25, 75])
def test_the_fast_quality_is_near_auto_for_colour_and_the_same_for_grey(sigma):
    clean = photograph(True)
    noisy = with_noise(clean, sigma)
    fast, auto = (psnr(clean, cnn(noisy, sigma, quality=quality)) for quality in ("fast", "auto"))
    assert auto - 1.0 < fast < auto
    assert_array_equal(*(cnn(noisy[:40, :40, 0], sigma, quality=quality) for quality in ("fast", "auto")))


@pytest.mark.parametrize("side", [64, 6000])
@pytest.mark.parametrize(("quality", "name"), [("auto", "network"), ("fast", "network (fast quality)")])
def test_the_size_of_a_picture_does_not_change_its_network(side, quality, name):
    _, report = imnoise.denoise(da.zeros((side, side, 3)), noise=5, quality=quality, return_report=True)
    assert report.steps == (f"ran the {name} for white noise",)


@pytest.mark.parametrize("shape", [(48, 48), (48, 48, 3)])
def test_denoise_runs_no_bm3d_by_default(monkeypatch, shape):
    monkeypatch.delattr(_bm3d.stages, "kernel")
    noisy = with_noise(ramp(shape), 20)
    assert imnoise.denoise(noisy).std() < noisy.std()
    with pytest.raises(NameError):
        imnoise.denoise(noisy, quality="best")


def test_the_grey_weights_are_loaded_once_for_all_qualities():
    _cnn.run.shipped_program.cache_clear()
    for quality in "auto", "fast":
        cnn(np.eye(16), 1, quality=quality)
    assert _cnn.run.shipped_program.cache_info().currsize == 1


@CHANNELS
def test_more_passes_gain_more(channels):
    clean = photograph(bool(channels))[:150, :171]
    noisy = with_noise(clean, 25)
    one, two, four = (psnr(clean, cnn(noisy, 25, quality="auto", passes=passes)) for passes in (1, 2, 4))
    assert one + 0.02 < two < four


def test_passes_turn_the_noise_with_the_picture():
    clean = photograph(True)[:120, :150]
    streaks = ndimage.gaussian_filter(with_noise(0.0 * clean, 40), (2, 0, 0), mode="wrap")
    sigmas = np.linspace(4, 30, 150)[:, None] * np.ones_like(clean)
    for noise, told in (
        (streaks, {"noise_spectrum": abs(np.fft.fft2(streaks[..., 0])) ** 2 / streaks[..., 0].size}),
        (with_noise(0.0 * clean, 1) * [5, 15, 30], {"sigma": [5, 15, 30]}),
        (with_noise(0.0 * clean, 1) * sigmas, {"sigma": sigmas[..., 0]}),
    ):
        one, two = (psnr(clean, cnn(clean + noise, quality="auto", passes=passes, **told)) for passes in (1, 2))
        assert two > one


@pytest.mark.parametrize("passes", [0, 5, 1.5])
def test_a_wrong_number_of_passes_is_refused(passes):
    with pytest.raises((ValueError, TypeError), match="passes"):
        cnn(ramp((20, 20)), 10, passes=passes)


def test_set12(shared):
    images = [imnoise.io.imread(path) for path in sorted((shared / "gray").iterdir())]
    assert np.mean([psnr(c, cnn(with_noise(c, 25, seed), 25).clip(0, 255)) for seed, c in enumerate(images)]) > 30.3


@QUALITIES
def test_correlated_noise(quality):
    noise = ndimage.gaussian_filter(with_noise(np.zeros((256, 256)), 60), (1, 0.6), mode="wrap")
    noisy, spectrum = photograph() + noise, abs(np.fft.fft2(noise)) ** 2 / noise.size
    told = psnr(photograph(), cnn(noisy, noise_spectrum=spectrum, quality=quality))
    assert told > psnr(photograph(), bm3d(noisy, noise_spectrum=spectrum))
    assert told > psnr(photograph(), cnn(noisy, noise.std(), quality=quality)) + 1


@ALL_QUALITIES
@CHANNELS
def test_pure_noise_comes_back_flat_and_at_its_level(quality, channels):
    noisy = with_noise(np.full((256, 256, *channels), 1000.0), 10)
    result = cnn(noisy, 10, quality=quality)
    assert result.std() < bm3d(noisy, 10).std()
    assert abs(result - 1000).max() < 7  # BM3D's largest blemish here is 6.8
    assert result.mean() == pytest.approx(noisy.mean(), abs=0.1)


def stars():
    sky = np.zeros((256, 256))
    rng = np.random.default_rng(1)
    sky[*rng.integers(0, 256, (2, 250))] = rng.uniform(12, 40, 250)
    return ndimage.gaussian_filter(sky, 1)  # peaks of 2 to 6 sigma


def lines():
    page = Image.new("L", (256, 256))
    for top in range(-100, 256, 24):
        ImageDraw.Draw(page).line([0, top, 256, top + 0.37 * 256 + top / 5], 255)
    return np.array(page) / 255 * 2


def small_print():
    page = Image.new("L", (256, 256))
    text = "Pack my box with five dozen liquor jugs, 12 or 34; how vexingly quick daft zebras jump! "
    ImageDraw.Draw(page).text((2, 2), "\n".join(text[start:] + text for start in range(0, 80, 4)), 255, font_size=9)
    return np.array(page) / 255 * -5


@QUALITIES
@pytest.mark.parametrize("scene", [stars, lines, small_print])
def test_faint_detail_keeps_as_much_contrast_as_under_bm3d(scene, quality):
    clean = scene()
    noisy, detail = with_noise(clean, 1), clean - clean.mean()
    assert np.sum(cnn(noisy, 1, quality=quality) * detail) >= np.sum(bm3d(noisy, 1) * detail)


@pytest.mark.parametrize(
    ("scene", "quality"),
    [
        (stars, "best"),
        (stars, "auto"),
        (lines, "best"),
        (lines, "auto"),
        behind_bm3d(small_print, "best"),
        (small_print, "auto"),
    ],
)
def test_faint_detail_has_less_error_than_under_bm3d(scene, quality):
    clean = scene()
    noisy = with_noise(clean, 1)
    assert imnoise.metrics.mse(clean, cnn(noisy, 1, quality=quality)) < imnoise.metrics.mse(clean, bm3d(noisy, 1))


@QUALITIES
def test_sixteen_bit_ramps_and_bright_stars_gain_and_are_not_harmed(quality):
    clean = 200 * ramp((128, 128), 0) + 1000 * stars()[:128, :128]
    noisy = with_noise(clean, 2)
    result = cnn(noisy, 2, quality=quality)
    assert imnoise.metrics.mse(clean, result) < imnoise.metrics.mse(clean, noisy) and abs(result - noisy).max() < 12


def test_the_fast_quality_uses_no_bm3d(monkeypatch):
    noisy = with_noise(photograph()[:80, :80], 20)
    monkeypatch.setattr(_bm3d.stages, "kernel", None)
    assert psnr(photograph()[:80, :80], imnoise.denoise(noisy, method="cnn", quality="auto")) > 28
    with pytest.raises(AttributeError):
        cnn(noisy)


@pytest.mark.parametrize("count", [2, 5])
def test_other_numbers_of_channels_and_slices_go_one_at_a_time(count):
    stack = ramp((count, 40, 44))
    expected = [cnn(plane, 10, quality="auto") for plane in stack]
    assert_array_equal(cnn(stack, 10, quality="auto", channel_axis=0), expected)
    assert_array_equal(cnn(stack, 10, quality="auto", channel_axis=None), expected)


def test_chunks_leave_no_seam():
    noisy = with_noise(np.tile(photograph(), (1, 2))[:150], 20)
    assert_allclose(
        cnn(da.from_array(noisy, 170), 20, quality="auto").compute(), cnn(noisy, 20, quality="auto"), atol=0.05
    )


def test_weights_are_small_versioned_and_no_pickle(tmp_path):
    paths = [path for path in files(_cnn).iterdir() if path.name.endswith(".npz")]
    assert len(paths) == 4 and sum(len(path.read_bytes()) for path in paths) < 4.8e6
    weights = dict(read_weights(paths[0], 2, oldest=1))
    np.savez(tmp_path / "later.npz", **weights | {"version": 3})
    np.savez(tmp_path / "pickled.npz", **weights | {"widths": np.array([{}])})
    for name, cause in ("later.npz", "version 3"), ("pickled.npz", "pickle"):
        with pytest.raises(ValueError, match=cause):
            read_weights(tmp_path / name, 2, oldest=1)


@QUALITIES
@pytest.mark.parametrize("step", [0.5, 5, 50])
def test_a_pattern_of_two_pixels_keeps_its_levels(quality, step):
    clean = np.tile([[0, step], [step, 0.3 * step]], (48, 48))
    assert_allclose(
        cnn(with_noise(clean, 1), 1, quality=quality).reshape(48, 2, 48, 2).mean((0, 2)), clean[:2, :2], atol=0.25
    )
