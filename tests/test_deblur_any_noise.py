"""Deconvolution of pictures as they come: with any noise, hot pixels, lamps, and a PSF that is not quite right."""

import io
from dataclasses import replace
from importlib import import_module

import dask.array as da
import numpy as np
import pytest
from helpers import peak_memory, photograph, with_noise
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy import ndimage, signal
from scipy.linalg import toeplitz

import imnoise
from imnoise import ImnoiseWarning, add_noise, blur, psf
from imnoise._core import bounds
from imnoise._core.bounds import clip_below_keeping_sum
from imnoise._core.image import Image as Pixels
from imnoise._core.windows import window_sums
from imnoise._noise.model.model import NoiseModel
from imnoise.metrics import isnr
from imnoise.restoration import deblur, deconvolution, figueiredo_nowak, richardson_lucy, wiener
from imnoise.restoration.deconvolution.calibration import audit, calibrate
from imnoise.restoration.deconvolution.least_squares import LeastSquares
from imnoise.restoration.deconvolution.margins import solve_toeplitz
from imnoise.restoration.deconvolution.problem import NoisyProblem

PSF = psf.gaussian(1.5)
CLEAN, COLOUR = photograph()[:160, :160] / 1.0, photograph(True)[10:138, 40:168] / 1.0
BLURRED = blur(CLEAN, PSF)
SEEN = with_noise(BLURRED, 2)
with_noise_model = pytest.mark.parametrize("method", [deblur, wiener, figueiredo_nowak])


def stars(flux, step):
    points = np.zeros((128, 128))
    points[step // 2 :: step, step // 2 :: step] = flux
    return points


def test_the_data_step_is_weighted_least_squares():
    sigma, weights = 1 + np.random.default_rng(0).integers(4, size=(12, 12)), psf.disk(1.5)
    seen, valid = with_noise(np.zeros((12, 12)), 1), np.arange(144).reshape(12, 12) % 13 > 0
    image = Pixels.of_array(seen, None).masked(valid[None])
    problem = NoisyProblem(
        image, calibrate(image, NoiseModel("additive", 1, map=sigma), weights, "periodic", 1), "periodic", 1
    )
    solved = LeastSquares(problem).step_from(np.zeros((1, 12, 12)), np.full((1, 1, 1), 0.1), 150)[0] * problem.unit
    matrix = np.array([blur(one.reshape(12, 12), weights, boundary="periodic").ravel() for one in np.eye(144)]).T
    weighted = matrix.T * (valid * (problem.calibration.typical_sigmas / sigma) ** 2).ravel()
    assert_allclose(
        solved.ravel(), np.linalg.solve(weighted @ matrix + 0.1 * np.eye(144), weighted @ seen.ravel()), atol=1e-6
    )


@with_noise_model
@pytest.mark.parametrize(
    "seen",
    [
        add_noise(BLURRED, "poisson", gain=0.25, rng=0),
        BLURRED + ndimage.gaussian_filter(with_noise(0 * CLEAN, 8), 0.8),
        add_noise(np.rint(SEEN).clip(0, 255).astype(np.uint8), "salt_and_pepper", amount=0.05, rng=0),
    ],
    ids=["photons", "coarse", "impulses"],
)
def test_any_noise_is_found(method, seen):
    assert isnr(CLEAN, BLURRED, method(seen, PSF)) > (2 if method is deblur else 0.4)  # over the blur with no noise


def test_a_colour_jpeg():
    file = io.BytesIO()
    Image.fromarray(add_noise(blur(COLOUR.astype(np.uint8), PSF), sigma=3, rng=0)).save(file, "JPEG", quality=95)
    seen = np.array(Image.open(file))
    assert isnr(COLOUR, seen, deblur(seen, PSF)) > 2.5


def test_each_pixel_counts_by_its_own_noise():
    sigma = np.where(np.arange(160) < 80, 1, 12) * np.ones((160, 1))
    seen = with_noise(BLURRED, sigma)
    result, report = deblur(seen, PSF, noise=sigma, return_report=True)
    for half in sigma < 5, sigma > 5:
        assert isnr(CLEAN, seen, result, mask=half) > isnr(CLEAN, seen, deblur(seen, PSF, 8.5), mask=half)
    assert_array_equal(deblur(seen, PSF, noise=report.noise), result)
    with pytest.raises(ValueError, match="noise"):
        deblur(seen, PSF, 2, noise="poisson")


@with_noise_model
def test_hot_pixels_and_cosmic_rays_have_no_say(method):
    spoiled = SEEN.copy()
    spoiled[[20, 90, 159], [30, 0, 77]] = 2000, 1500, 900
    spoiled[range(50, 58), range(100, 108)] = 700
    assert isnr(CLEAN, SEEN, method(spoiled, PSF, 2)) > isnr(CLEAN, SEEN, method(SEEN, PSF, 2)) - 0.1


@pytest.mark.parametrize("weights", [PSF, psf.disk(4)], ids=["gaussian", "disk"])
def test_saturated_lamps_do_not_ring(weights):
    clean = 0.6 * CLEAN
    clean[[40, 100, 140], [20, 140, 90]] = 2e4
    light = with_noise(blur(clean, weights), 1)
    seen = np.rint(light).clip(0, 255).astype(np.uint8)
    result = deblur(seen, weights)
    assert isnr(clean, seen, result, mask=~ndimage.binary_dilation(light > 255, iterations=3)) > 3
    assert (result[seen == 255] == 255).all()


@with_noise_model
def test_bright_stars_keep_their_flux_in_integers(method):
    seen = np.random.default_rng(0).poisson(blur(stars(1e5, 32), PSF) + 100).astype(np.uint16)
    result = method(seen, PSF)
    assert (result - 100.0).sum() == pytest.approx(16e5, rel=0.03) and result.max() > 1.5 * seen.max()
    assert method(seen / 1.0, PSF).min() >= 0


def test_a_floor_is_paid_for_nearby():
    values = np.ones((1, 60, 60))
    values[0, 10, 10:12] = -6, 20
    result = clip_below_keeping_sum(values, 0)
    assert result.min() >= 0 and result.sum() == pytest.approx(values.sum())
    assert_allclose(result[0, 30:], 1, atol=1e-3)


@with_noise_model
@pytest.mark.parametrize(
    ("true", "given"), [(psf.disk(3), psf.disk(4.5)), (PSF, psf.gaussian(3))], ids=["disk", "gaussian"]
)
def test_a_psf_that_is_too_wide_is_narrowed(method, true, given):
    seen = with_noise(blur(CLEAN, true), 1)
    with pytest.warns(ImnoiseWarning, match="psf was narrowed"):
        assert isnr(CLEAN, seen, method(seen, given)) > 1


def test_a_sigma_that_is_far_too_low_is_raised():
    seen = with_noise(BLURRED, 6)
    with pytest.warns(ImnoiseWarning, match="times the noise"):
        assert isnr(CLEAN, seen, deblur(seen, PSF, 0.5)) > 3


@pytest.mark.parametrize("method", [wiener, richardson_lucy])
@pytest.mark.filterwarnings("ignore:the image")
def test_an_unprepared_psf_gets_its_remedy(method):
    wide = psf.gaussian(1.5, size=31)
    for given, remedy in (
        (2000 * wide / wide.max() + with_noise(100 + 0 * wide, 5), "background"),
        (np.fft.ifftshift(wide), "fftshift"),
    ):
        with pytest.warns(ImnoiseWarning, match=remedy):
            method(SEEN, given)
    for given in psf.uniform(9), psf.disk(5), psf.gaussian(3, size=7), psf.motion(15, 45):
        richardson_lucy(SEEN, given, 1)


def test_tiles_and_chunks_leave_no_seam(monkeypatch):
    whole = deblur(SEEN, PSF, 2)
    lazy = deblur(da.from_array(SEEN, 80), PSF, 2).compute()
    monkeypatch.setattr(import_module(f"{deconvolution.__name__}.deblur"), "_LARGEST_TILE", 80 * 80)
    wide = np.hstack([SEEN, SEEN[:, ::-1]] * 2)
    for result, seam in (lazy, 80), (deblur(wide, PSF, 2)[:, :160], 156):
        errors = np.mean((result - CLEAN) ** 2, axis=0) / np.mean((whole - CLEAN) ** 2, axis=0)
        assert errors.mean() < 1.1 and errors[seam - 4 : seam + 4].mean() < 1.25
    for wrong in {"psf": PSF, "boundary": "periodic"}, {"psf": PSF, "callback": print}:
        with pytest.raises(ValueError, match="Dask"):
            deblur(da.from_array(SEEN), **wrong)


def test_memory_does_not_grow_with_the_image_beyond_its_result():
    large = np.tile(SEEN.astype(np.float32), (20, 20))
    deblur(SEEN, PSF, 2, num_iter=1)
    assert peak_memory(lambda: deblur(large, PSF, 2, quality="fast", num_iter=1, workers=2)) < 2 * large.nbytes + 1.6e8


def test_richardson_lucy_keeps_the_flux_of_data_without_their_background():
    seen = with_noise(blur(stars(2000, 24), PSF), 10)
    result = richardson_lucy(seen, PSF)
    assert result.sum() == pytest.approx(seen.sum(), rel=0.02) and result.min() >= 0
    assert ndimage.uniform_filter(result, 9)[12::24, 12::24].mean() * 81 == pytest.approx(2000, rel=0.15)


def test_richardson_lucy_with_a_background_follows_its_formula_and_rings_less():
    clean = stars(1e4, 32) + 100
    seen = np.random.default_rng(0).poisson(blur(clean, PSF)) / 1.0
    scene = np.full(seen.shape, seen.mean() - 100)
    for _ in range(20):
        scene *= ndimage.correlate(seen / (ndimage.convolve(scene, PSF, mode="wrap") + 100), PSF, mode="wrap")
    for background in 100, np.full(seen.shape, 100):
        assert_allclose(richardson_lucy(seen, PSF, 20, background=background, boundary="periodic"), scene + 100)
    assert richardson_lucy(seen, PSF, 20).min() < 60
    for wrong in {"background": -1}, {"background": np.ones((3, 3))}, {"regularization": 1}, {"num_iter": "many"}:
        with pytest.raises(ValueError, match=next(iter(wrong))):
            richardson_lucy(seen, PSF, **wrong)


@pytest.mark.parametrize("gain", [0.05, 0.5, 4])
def test_richardson_lucy_stops_near_the_best_count(gain):
    seen, gains = add_noise(BLURRED, "poisson", gain=gain, rng=0), []
    richardson_lucy(seen, PSF, 150, callback=lambda scene: gains.append(isnr(CLEAN, seen, scene)))
    assert isnr(CLEAN, seen, richardson_lucy(seen, PSF, "auto")) > max(gains) - 0.6


def test_total_variation_calms_a_long_run():
    seen = add_noise(BLURRED, "poisson", gain=1, rng=0)
    plain, calmed = (richardson_lucy(seen, PSF, 100, regularization=weight) for weight in (0, 0.01))
    assert isnr(CLEAN, plain, calmed) > 4 and calmed.mean() == pytest.approx(seen.mean(), rel=0.01)


def test_levinsons_recursion_solves_hermitian_systems():
    rng = np.random.default_rng(0)
    columns, values = np.fft.ifft(rng.uniform(0.1, 1, (30, 4)), axis=0)[:9], rng.normal(size=(9, 4)) + 1j
    expected = [
        np.linalg.solve(toeplitz(column), right_side) for column, right_side in zip(columns.T, values.T, strict=True)
    ]
    assert np.allclose(solve_toeplitz(columns, values).T, expected)


@pytest.mark.parametrize("shape", [(90, 101), (20, 33, 40)])
def test_the_margins_of_a_frame_are_solved_in_a_few_steps(shape):
    psf = imnoise.psf.uniform(5, ndim=len(shape))
    scene = ndimage.gaussian_filter(np.random.default_rng(0).normal(0, 100, np.add(shape, 4)), 1)
    image = replace(Pixels.of_planes(signal.fftconvolve(scene, psf, "valid")[None]), sigma=np.ones(1))
    problem = NoisyProblem(image, calibrate(image, None, psf, "open", 1), "open", 1)
    none, few, many = (
        LeastSquares(problem).step_from(np.zeros(1), np.full([1] * (len(shape) + 1), 1e-3), steps)
        for steps in (0, 8, 60)
    )
    assert np.std(few - many) < 0.1 * np.std(none - many)


def test_a_large_dask_frame_is_audited_too():
    scene = np.tile(imnoise.data.dead_leaves(), (3, 3)).astype(np.float32)
    seen = da.from_array(with_noise(imnoise.blur(scene, imnoise.psf.gaussian(1.5)), 1))
    assert deblur(seen, imnoise.psf.gaussian(1.5), 1, return_report=True)[1].warnings == ()
    with pytest.warns(imnoise.ImnoiseWarning, match="narrowed"):
        assert deblur(seen, imnoise.psf.gaussian(3), 1, return_report=True)[1].psf.max() > imnoise.psf.gaussian(2).max()


def test_a_large_frame_takes_the_usual_rounds_unless_they_are_watched():
    seen, calls = with_noise(np.zeros((600, 600, 3)), 1).astype("f4"), []

    def counted(image, sigma):
        calls.append(sigma)
        return image

    deblur(seen, np.ones((3, 3)), 1, method=counted, boundary="periodic")
    assert len(calls) == 6
    deblur(seen, np.ones((3, 3)), 1, method=counted, boundary="periodic", callback=lambda _: None)
    assert len(calls) == 6 + 10


def test_a_chunk_keeps_negative_values_that_the_sample_missed():
    image = Pixels.of_planes((SEEN + 20)[None])
    calibration = calibrate(image, NoiseModel("additive", 2), PSF, "open", 1)
    problem = NoisyProblem(Pixels.of_planes(SEEN[None] - 100), calibration, "open", 1)
    assert calibration.bounds[0] == 0 and problem.bounded(problem.observed).min() == problem.observed.min() < 0


@with_noise_model
@pytest.mark.parametrize("fill", [0, -9999])
def test_padding_is_not_taken_for_scene(method, fill):
    padded = (SEEN + 50)[:96, :96].copy()
    padded[:, :20] = fill
    assert_allclose(method(padded, PSF), method(padded, PSF, mask=padded != fill))


def test_richardson_lucy_warns_of_a_mostly_negative_image():
    with pytest.warns(ImnoiseWarning, match="mostly negative"):
        richardson_lucy(SEEN - 1000, PSF, 2)


@pytest.mark.parametrize(("shape", "width"), [((30, 41), 1), ((30, 41), 4), ((7, 12, 9), 2)])
def test_sparse_and_dense_filling_agree(shape, width):
    filtered = np.random.default_rng(0).normal(2, 1, shape)
    before, singly = filtered.copy(), filtered.copy()
    bounds._fill_dense(filtered, width)
    bounds._fill_sparse(singly, np.nonzero(before < 0), width)
    assert np.allclose(singly, filtered) and np.isclose(singly.sum(), before.sum())
    assert before.min() < -0.5 < -1e-9 < singly.min()


@pytest.mark.parametrize("size", [1, 2, 3, 6, 7, 17])
def test_window_sums_are_those_of_each_window(size):
    values = np.random.default_rng(0).normal(size=(3, 17, 25))
    expected = np.lib.stride_tricks.sliding_window_view(values, (size, size), (1, 2)).sum(axis=(-2, -1))
    assert np.allclose(window_sums(values, size, (1, 2)), expected)


def test_the_audit_corrects_a_model_that_is_a_little_low_but_not_a_sigma():
    image = Pixels.of_planes(SEEN[None])
    for frame, given_noise, expected in (
        (image, NoiseModel("additive", 1.75), 2),
        (replace(image, sigma=np.array([1.75])), None, 1.75),
    ):
        calibration = audit(calibrate(frame, given_noise, PSF, "open", 1), frame, 1)
        assert calibration.typical_sigmas == pytest.approx(expected, rel=0.03)
