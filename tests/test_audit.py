"""denoise checks its own result, does better or less where that is wrong, and says so."""

import warnings
from dataclasses import replace

import dask.array as da
import numpy as np
import pytest
import skimage.data
import tifffile
from helpers import photograph, with_noise
from numpy.testing import assert_allclose
from scipy import ndimage

from imnoise import ImnoiseWarning, add_noise, denoise
from imnoise._cli import main
from imnoise._core.image import Image
from imnoise._noise.estimator import given_noise as _resolution
from imnoise._noise.model.model import NoiseModel
from imnoise._pipeline.audit import plain_warnings
from imnoise._pipeline.audit.cells import measure_cells
from imnoise._pipeline.audit.plain_facts import keep_near_range
from imnoise.identify import NoiseCurve
from imnoise.metrics import isnr

CLEAN = photograph() / 1.0
NOISY = with_noise(CLEAN, 10)


def test_the_cells_hold_the_sums_that_they_name():
    seen, result, sigma = (with_noise(np.full((2, 37, 400), 9.0), 1, seed) for seed in range(3))
    found = measure_cells(Image.of_planes(seen), Image.of_planes(result), np.array([2, 3]), sigma[0], 2)
    removed, scaled = (seen - result) / sigma[0] / [[[2]], [[3]]], result / [[[2]], [[3]]]
    for y, x in (0, 0), (16, 368), (32, 384):
        cell, index = np.s_[:, y : y + 16, x : x + 16], np.s_[:, 0, y // 16, x // 16]
        assert_allclose(found.mean[index], removed[cell].mean(axis=(1, 2)))
        assert_allclose(found.energy[index], np.mean(removed[cell] ** 2, axis=(1, 2)))
        assert_allclose(found.brightest[index], removed[cell].max(axis=(1, 2)))
        assert_allclose(found.darkest[index], -removed[cell].min(axis=(1, 2)))
        assert_allclose(found.level[index], scaled[cell].mean(axis=(1, 2)))
    slopes = np.abs(np.diff(scaled, axis=1))[:, :16, :16] + np.abs(np.diff(scaled, axis=2))[:, :16, :16]
    assert_allclose(found.detail[:, 0, 0, 0], slopes.mean(axis=(1, 2)))


def test_the_report_gives_what_can_be_measured_from_outside():
    result, report = denoise(NOISY, noise=10, return_report=True)
    assert report.audit.mean_change == pytest.approx((result - NOISY).sum() / np.abs(NOISY).sum())
    assert report.audit.largest_change == pytest.approx(np.abs(result - NOISY).max() / 10)
    assert report.audit.removed == pytest.approx(np.sqrt(np.mean((result - NOISY) ** 2)) / 10)
    assert report.audit.structure < 1 and not report.audit.warnings
    assert f"{report.audit.largest_change:.1f} sigma" in str(report) and "without bias" not in str(report)


def test_what_cannot_be_noise_is_put_back():
    noisy = with_noise(np.full((128, 128), 50.0), 2)
    noisy[[20, 70, 127], [30, 90, 127]] = 500, -300, 90
    result, report = denoise(noisy, noise=2, method=lambda x, _: ndimage.median_filter(x, 5), return_report=True)
    assert result[[20, 70, 127], [30, 90, 127]].tolist() == [500, -300, 90]
    assert report.audit.outliers == 3 and report.audit.largest_change < 6


def test_an_engine_that_changes_too_much_is_reported():
    with pytest.warns(ImnoiseWarning) as said:
        denoise(with_noise(CLEAN, 1), noise=1, method=lambda x, _: ndimage.uniform_filter(x, 9))
    assert any("too far out" in str(warning.message) for warning in said)


def test_a_mean_that_an_engine_loses_is_put_back():
    with pytest.warns(ImnoiseWarning, match="the mean moved by -0.5"):
        result = denoise(NOISY, noise=10, method=lambda x, sigma: denoise(x, noise=sigma) - 5)
    assert result.mean() == pytest.approx(NOISY.mean(), abs=0.1)


def test_a_sigma_that_removes_detail_is_reported_and_a_measured_one_is_lowered(monkeypatch):
    clean = np.hstack([skimage.data.grass()[:256, :128] / 3.0, np.full((256, 128), 40.0)])
    noisy = with_noise(clean, 4)
    with pytest.warns(ImnoiseWarning, match="detail was removed.*weaker"):
        given = denoise(noisy, noise=16)
    with pytest.warns(ImnoiseWarning, match="in a chunk, detail was removed"):
        denoise(da.from_array(noisy), noise=16).compute(scheduler="synchronous")
    monkeypatch.setattr(_resolution, "identify_noise", lambda *_: NoiseModel("additive", 16))
    with pytest.warns(ImnoiseWarning, match="again more gently"):
        measured = denoise(noisy)
    assert isnr(clean, noisy, measured) > isnr(clean, noisy, given) + 3


def test_rounding_that_loses_the_result_names_dtype(tmp_path, capsys):
    counts = np.random.default_rng(0).poisson(CLEAN / 255 * 0.4).astype(np.uint16)
    with pytest.warns(ImnoiseWarning, match="dtype"):
        denoise(counts)
    assert denoise(counts, dtype="float32").mean() == pytest.approx(counts.mean(), rel=0.02)
    tifffile.imwrite(tmp_path / "in.tif", counts)
    assert main(["denoise", str(tmp_path / "in.tif"), str(tmp_path / "out.tif")]) == 0
    assert "warning: rounding to integers" in capsys.readouterr().err


def test_a_stack_warns_once():
    counts = np.random.default_rng(0).poisson(0.3, (3, 64, 64)).astype(np.uint8)
    with pytest.warns(ImnoiseWarning) as said:
        denoise(counts, noise=NoiseModel("poisson", gain=1), axes="TYX")
    assert len(said) == 1 and said[0].filename == __file__


@pytest.mark.parametrize("method", ["cnn", "bm3d", "nl_means", "wavelet"])
def test_every_engine_keeps_the_local_means_of_speckle(method):
    levels = np.repeat([1.0, 30], 128) * np.ones((256, 1))
    noisy = add_noise(levels, "speckle", looks=1, rng=0)
    result = denoise(noisy, noise=NoiseModel("multiplicative", 1, distribution="gamma"), method=method)
    assert_allclose([result[:, :100].mean(), result[:, 156:].mean()], [1, 30], rtol=0.02)


def test_an_outlier_in_a_corner_counts_once():
    noisy = with_noise(np.full((65, 65), 100.0), 5)
    noisy[-1, -1] = 5000
    assert denoise(noisy, noise=5, method=lambda x, _: np.full_like(x, 100), return_report=True)[1].audit.outliers == 1


@pytest.mark.filterwarnings("ignore::imnoise.ImnoiseWarning")
def test_the_audit_does_not_overrule_a_high_strength():
    noisy = NOISY[:128, :128]
    removed = [np.std(noisy - denoise(noisy, strength=strength)) for strength in (2, 3, 4, 6)]
    assert removed == sorted(removed)


def test_a_small_bright_target_that_the_dtype_cuts_off_is_told():
    noisy = NOISY[:128, :128].clip(20, 230)
    noisy[60:66, 60:66] = 5000
    with pytest.warns(ImnoiseWarning, match="cut off"):
        denoise(noisy, noise=10, dtype="uint8")


@pytest.mark.parametrize(
    ("noisy", "remedy"),
    [(NOISY, "give its sigma"), (add_noise(photograph(), "salt_and_pepper", amount=0.03, rng=0), "lone")],
)
def test_noise_that_was_missed_is_reported(monkeypatch, noisy, remedy):
    monkeypatch.setattr(_resolution, "identify_noise", lambda *_: NoiseModel("none"))
    with pytest.warns(ImnoiseWarning, match=f"still plainly there.*{remedy}"):
        assert np.array_equal(denoise(noisy), noisy)
    for clean in CLEAN, skimage.data.grass(), skimage.data.gravel(), skimage.data.page():
        assert not denoise(clean, return_report=True)[1].audit.warnings


def test_a_result_far_outside_the_range_of_the_input_is_never_returned():
    result = Image.of_planes(np.array([[[5, 1e9, np.nan, -0.5, 11]]]))
    (message,) = keep_near_range(Image.of_planes(np.array([[[0.0, 4, 6, 1, 10]]])), result)
    assert result.array.ravel().tolist() == [5, 4, 6, -0.5, 11] and "at 2 pixels" in message


def test_light_that_a_wrong_model_takes_is_reported():
    curve = NoiseCurve((0.0, 255.0), (30.0, 30.0))
    with pytest.warns(ImnoiseWarning) as caught:
        denoise(NOISY, noise=NoiseModel("unknown", 30, curve=curve, darkening=1))
    assert any("the brightness changed" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("doubt", [0.3, 0.01])
def test_a_visible_change_is_reported_if_the_picture_may_have_been_clean(monkeypatch, doubt):
    identify = _resolution.identify_noise
    monkeypatch.setattr(
        _resolution, "identify_noise", lambda *a: replace(identify(*a), evidence={"chance_of_none": doubt})
    )
    with warnings.catch_warnings(action="ignore"):
        audit = denoise(NOISY, return_report=True)[1].audit
    assert ["may be fine texture" in message for message in audit.warnings] == ([True] if doubt > 0.05 else [])


def test_a_dark_channel_that_gains_much_light_is_reported():
    seen = np.random.default_rng(0).gamma(0.3, 1, (128, 128))

    def messages(gain):
        images = (Image.of_array(values, None) for values in (seen, np.full_like(seen, gain * seen.mean())))
        return plain_warnings(*images, may_move_mean=False, should_be_clean=False, doubt=0)

    assert not messages(1.1) and "the brightness changed" in messages(1.8)[0]
