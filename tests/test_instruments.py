"""Noise as instruments and software leave it. Nothing is told, and the truth is known."""

import io
from dataclasses import replace

import dask.array as da
import numpy as np
import pytest
import skimage.data
from helpers import photograph, with_noise
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy import ndimage, stats

import imnoise
from imnoise import add_noise, denoise
from imnoise._noise.measure import greens_turned
from imnoise._noise.measure.clipping import clipped_moments
from imnoise._noise.model.law import NoiseLaw
from imnoise._noise.model.model import NoiseModel
from imnoise.identify import noise_type
from imnoise.metrics import isnr
from imnoise.restoration import bm3d

GREY, COLOUR = photograph() / 1.0, photograph(True) / 1.0
ROWS, COLUMNS = np.indices(GREY.shape)
RADIUS = np.hypot(ROWS - 128, COLUMNS - 128) / 181


def grain(*widths, seed=0):
    noise = ndimage.gaussian_filter(with_noise(np.zeros(GREY.shape), 1, seed), widths or 0)
    return noise / noise.std()


def speckle(width):
    return (grain(width, width) ** 2 + grain(width, width, seed=1) ** 2) / 2


def raw_frame(shift=0):
    light = ((COLOUR / 255) ** 2.2 * [500, 1000, 600])[ROWS, COLUMNS, ROWS % 2 + (COLUMNS + shift) % 2]
    return light + 512, np.rint(add_noise(light, "poisson", gain=4, sigma=4, rng=0) + 512).astype(np.uint16)


def over_tuned_bm3d(clean, seen, result):
    level = np.std(seen - clean)
    return isnr(clean, seen, result) - max(
        isnr(clean, seen, bm3d(seen, k * level, quality="fast")) for k in (1, 1.4, 2)
    )


@pytest.mark.parametrize(("clean", "sigma", "quality"), [(COLOUR, 20, 75), (COLOUR, 20, 90), (GREY, 10, 75)])
def test_a_noisy_picture_saved_as_jpeg(clean, sigma, quality):
    file = io.BytesIO()
    Image.fromarray(add_noise(clean.astype(np.uint8), sigma=sigma, rng=0)).save(file, "JPEG", quality=quality)
    seen = np.array(Image.open(file))
    assert over_tuned_bm3d(clean, seen, denoise(seen)) > -0.2


def test_noise_that_a_tone_curve_has_bent_leaves_the_picture_no_darker():
    clean = 60 + COLOUR / 3
    noise = np.dstack([grain(0.7, 0.7, seed=c) + grain(0.5, 0.5, seed=9) for c in range(3)])
    seen = 255 * np.maximum((clean / 255) ** 2.2 + 0.032 * noise * clean / 100, 0) ** (1 / 2.2)
    result, report = denoise(seen, return_report=True)
    assert np.mean(clean - seen) > 1.5 and abs(np.mean(clean - result)) < 0.4 * np.mean(clean - seen)
    assert report.noise.darkening > 0 == noise_type(clean + 10 * noise).darkening


def test_a_photomultipliers_dark_is_not_taken_for_the_air_of_an_mri():
    rng, light = np.random.default_rng(0), 14 + GREY * (RADIUS < 0.2) / 2
    seen = np.rint(3 + 3 * rng.gamma(3 * rng.poisson(light / 3)) / 3)
    assert denoise(seen).mean() == pytest.approx(seen.mean(), rel=0.02)


def test_noise_that_grows_towards_the_corners():
    sigma = 6 + 30 * RADIUS**2
    seen = GREY + sigma * grain()
    result, report = denoise(seen, return_report=True)
    assert isnr(GREY, seen, result) > isnr(GREY, seen, denoise(seen, noise=sigma)) - 0.5
    assert report.noise.map[0, 0] > 3 * report.noise.map[len(report.noise.map) // 2, len(report.noise.map) // 2]


def test_the_sample_of_a_dask_array_keeps_the_map_and_the_mosaic():
    sigma = np.linspace(5, 30, 1024)
    seen = with_noise(np.tile(GREY, (3, 4)), sigma).astype(np.float32)
    model = denoise(da.from_array(seen, 300), return_report=True)[1].noise
    assert model.map[:, -2].mean() / model.map[:, 1].mean() == pytest.approx(sigma[-96] / sigma[96], rel=0.3)
    assert denoise(da.from_array(np.tile(raw_frame()[1], (3, 4)), 301), return_report=True)[1].noise.mosaic


def test_streaks_have_their_direction():
    seen = GREY + 15 * grain(0.4, 1.5)
    result, report = denoise(seen, return_report=True)
    assert report.noise.spectrum[0, 5, 0] > 10 * report.noise.spectrum[0, 0, 5]
    assert over_tuned_bm3d(GREY, seen, result) > 1


@pytest.mark.parametrize("method", ["auto", "bm3d", "nl_means", "wavelet"])
@pytest.mark.parametrize(("shift", "pattern"), [(0, "RGGB"), (1, "GRBG")])
def test_a_raw_mosaic_keeps_its_colours(method, shift, pattern):
    clean, seen = (frame[:255, :253] for frame in raw_frame(shift))
    result, report = denoise(seen, method=method, return_report=True)
    assert (report.noise.kind, report.noise.mosaic) == ("poisson", pattern) and isnr(clean, seen, result) > 4
    for y, x in np.ndindex(2, 2):
        assert result[y::2, x::2].mean() - 512 == pytest.approx(clean[y::2, x::2].mean() - 512, rel=0.01)


def test_the_user_has_the_last_word_on_a_mosaic():
    plain = with_noise(GREY, 10)
    assert [noise_type(plain).mosaic, noise_type(raw_frame()[1], mosaic=False).mosaic] == [False, False]
    assert noise_type(plain, mosaic=True).mosaic
    for image, mosaic in (COLOUR, True), (plain, "bayer"), (plain, 1):
        with pytest.raises((ValueError, TypeError), match="mosaic"):
            denoise(image, mosaic=mosaic)


@pytest.mark.parametrize("sigma", [15, 10 + 15 * RADIUS], ids=["even", "by place"])
def test_a_magnitude_image_loses_its_floor(sigma):
    clean = GREY * (RADIUS < 0.5)
    seen = np.hypot(clean + sigma * grain(), sigma * grain(seed=1))
    result, report = denoise(seen, return_report=True)
    assert report.noise.kind == "rician" and result[RADIUS > 0.55].mean() < 0.4 * seen[RADIUS > 0.55].mean()
    assert result[clean > 100].mean() == pytest.approx(clean[clean > 100].mean(), rel=0.01)
    assert (report.noise.map is None) == np.isscalar(sigma)
    assert report.noise.map is not None or report.noise.sigma == pytest.approx(sigma, rel=0.03)


@pytest.mark.parametrize("power", [1, 0.5], ids=["intensity", "amplitude"])
def test_oversampled_speckle_keeps_its_mean_and_its_targets(power):
    seen, targets = (GREY + 5) * speckle(0.6), ([30, 200, 120], [220, 40, 130])
    seen[targets] = 500 * (GREY[targets] + 5)
    result, report = denoise(seen**power, return_report=True)
    assert report.noise.kind == "multiplicative" and report.noise.correlation > 0.05
    assert result.mean() == pytest.approx(np.mean(seen**power), rel=0.025)
    assert_allclose(result[targets], seen[targets] ** power, rtol=0.4)


def test_speckle_in_decibels():
    clean = 10 * np.log10(GREY + 5)
    seen = clean + 10 * np.log10(speckle(0.6))
    result = denoise(seen)
    assert result.mean() == pytest.approx(seen.mean(), abs=0.1) and np.std(result - clean) < 0.3 * np.std(seen - clean)


def test_a_scene_that_fills_a_thousandth_of_its_range():
    clean = GREY + 3e5 * np.exp(-((181 * RADIUS) ** 2) / 8)
    seen = add_noise(clean, "poisson", gain=1, rng=0)
    assert isnr(clean, seen, denoise(seen), mask=RADIUS > 0.1) > 5


def test_cosmic_rays_make_no_new_sources():
    rng = np.random.default_rng(0)
    clean = 60 + ndimage.gaussian_filter1d(3000.0 * (np.arange(256) % 50 == 9), 2) * np.ones((256, 1))
    seen = rng.poisson(clean) + np.where(rng.random(clean.shape) < 1e-3, rng.uniform(200, 5000, clean.shape), 0)
    result = denoise(seen)
    assert ((result - seen) / np.sqrt(seen)).max() < 6
    # The rays may be filled as impulses. The light of the scene must stay.
    assert 0.99 * clean.mean() < result.mean() < 1.01 * seen.mean()


def test_stains_are_not_mixed():
    clean = np.dstack([GREY, skimage.data.coins()[:256, :256], skimage.data.brick()[:256, :256]])
    seen = with_noise(clean, 20)
    result, report = denoise(seen, return_report=True)
    assert not report.noise.mix_channels and noise_type(with_noise(COLOUR, 20)).mix_channels
    assert isnr(clean, seen, result) > isnr(clean, seen, denoise(seen, noise=20)) + 0.3
    apart = denoise(seen, noise=NoiseModel("additive", 20, mix_channels=False))
    assert_array_equal(apart[..., 1], denoise(seen[..., 1], noise=20))


def test_confidence_is_low_when_the_kind_is_wrong():
    """Small, dull crops, of which many cannot be judged."""
    rng, by_verdict = np.random.default_rng(0), {True: [], False: []}
    kinds = {"additive": {"sigma": 8}, "poisson": {"gain": 0.5}, "multiplicative": {"sigma": 0.06}}
    for y, x in rng.integers(0, 460, (40, 2)):
        crop = skimage.data.camera()[y : y + 48, x : x + 48] + 30.0
        for kind, parameters in kinds.items():
            model = noise_type(add_noise(crop, kind.replace("additive", "gaussian"), rng=rng, **parameters))
            by_verdict[model.kind == kind].append(model.confidence)
    assert len(by_verdict[False]) > 10 and np.mean(by_verdict[False]) < min(0.6, np.mean(by_verdict[True]) - 0.15)


def test_real_radar_keeps_its_radiometry_and_its_targets(shared):
    seen = np.load(shared / "fields/terrasarx_intensity.npy")
    result = denoise(seen)
    assert result.mean() == pytest.approx(seen.mean(), rel=0.03) and result.flat[seen.argmax()] > 0.5 * seen.max()
    ratio = seen / np.maximum(result, 1e-6)  # one look has a mean and a variance of 1
    assert ratio.mean() == pytest.approx(1, abs=0.08) and 0.6 < ratio.var() < 1.3


def test_a_real_film_gains_from_its_other_frames(shared):
    film = imnoise.io.imread(shared / "fields/calcium.tif")
    together, alone = (denoise(film[::2], axes="TYX", redundancy=flag) for flag in (True, False))
    assert isnr(np.broadcast_to(film[1::2].mean(axis=0), alone.shape), alone, together) > 0.4


def test_the_laws_agree_with_scipys_distributions():
    rice = stats.rice(np.array([0, 0.6, 1.7, 4.2]), scale=3)
    assert NoiseLaw(3, distribution="rician").deviation(rice.mean()) == pytest.approx(rice.std(), rel=0.005)
    amplitude = stats.nakagami(2.5)
    assert NoiseLaw(1, relative=amplitude.std() / amplitude.mean(), distribution="nakagami").looks == pytest.approx(2.5)
    mean, kept = clipped_moments(np.array([1.0]), 2, (0, np.inf))
    first, second = (stats.norm(1, 2).expect(lambda x, n=n: x**n, lb=0) for n in (1, 2))
    assert (mean[0], 4 * kept[0]) == pytest.approx((first, second - first**2))


def test_a_lattice_that_the_noise_buries_gains_by_the_run_at_half_size(monkeypatch):
    y, x = np.indices((256, 256))
    clean = sum(np.cos(0.4 * (y * np.sin(angle) + x * np.cos(angle))) for angle in (0.2, 1.25, 2.3))
    seen = clean + np.random.default_rng(0).normal(0, 6, clean.shape)
    error = np.mean((denoise(seen) - clean) ** 2)
    monkeypatch.setattr("imnoise._pipeline.plan._BURIED", 0)
    assert error < 0.9 * np.mean((denoise(seen) - clean) ** 2)


def test_clipped_noise_that_follows_no_law_keeps_its_mean():
    seen = np.clip(GREY / 4 + 40 * grain(), 0, 255)
    additive = noise_type(seen)
    assert denoise(seen, noise=additive).mean() < 0.92 * seen.mean()
    assert denoise(seen, noise=replace(additive, kind="unknown")).mean() == pytest.approx(seen.mean(), rel=0.01)


@pytest.mark.parametrize("pattern", ["RGGB", "GRBG"])
@pytest.mark.parametrize("shape", [(8, 8), (9, 14), (15, 10), (11, 11)])
def test_the_turned_greens_of_a_mosaic_are_green_and_are_neighbours(pattern, shape):
    rows, columns = (greens_turned(places, pattern) for places in np.indices(shape))
    assert rows.shape == ((min(shape) - 1) // 2,) * 2
    assert {pattern[2 * (y % 2) + x % 2] for y, x in zip(rows.flat, columns.flat, strict=True)} == {"G"}
    assert (np.diff(rows, axis=0) == 1).all() and (np.diff(columns, axis=1) == -1).all()


def test_dim_tissue_on_a_pedestal_is_not_taken_for_the_air_of_a_magnitude_image(shared):
    seen = imnoise.io.imread(shared / "microscopy/noisy/TwoPhoton_MICE_1.png")
    assert imnoise.identify.noise_type(seen).kind == "poisson"


def test_a_real_ct_slice_is_denoised_inside_its_padding(shared):
    seen = pytest.importorskip("pydicom").dcmread(shared / "fields/ct_head.dcm").pixel_array
    result, brain = denoise(seen), ndimage.binary_erosion(abs(seen - 1054) < 25, iterations=4)
    assert (result[seen == -2000] == -2000).all()
    assert ndimage.laplace(1.0 * result)[brain].std() < 0.5 * ndimage.laplace(1.0 * seen)[brain].std()
