"""Invalid pixels, padding, and maps of sigma. The contract's tests hold what is the same for every function."""

import dask.array as da
import numpy as np
import pytest
from helpers import photograph, psnr, ramp, with_noise
from numpy.testing import assert_allclose, assert_array_equal

import imnoise
from imnoise import denoise, edges, filters, metrics, restoration, wavelet
from imnoise.identify import estimate_sigma, noise_type

CLEAN = photograph()[:160, :160].astype(float)
NOISY = with_noise(CLEAN, 20)
ROWS, COLUMNS = np.indices(CLEAN.shape)
DISC = np.hypot(ROWS - 80, COLUMNS - 80) < 75
MASKS = {
    "disc": DISC,
    "sparse": np.random.default_rng(1).random(CLEAN.shape) > 0.01,
    "dense": np.random.default_rng(1).random(CLEAN.shape) > 0.3,
    "columns": COLUMNS % 7 > 0,
}
DENOISERS = [denoise, restoration.cnn, restoration.bm3d, restoration.nl_means, wavelet.denoise]


@pytest.mark.parametrize("method", [filters.median, filters.mean, lambda x, size, **k: filters.gaussian(x, size, **k)])
def test_a_hole_is_a_border(method):
    valid = (ROWS >= 30) & (COLUMNS < 110)
    assert_allclose(method(NOISY, 7, mask=valid)[30:, :110], method(NOISY[30:, :110], 7))


def test_a_lone_hole_does_not_bend_a_slope():
    slope = 3.0 * ROWS + COLUMNS
    assert_allclose(
        edges.sobel(slope, mask=(ROWS % 5 != 2) | (COLUMNS % 5 != 2))[21::5, 22::5], edges.sobel(slope)[21::5, 22::5]
    )


@pytest.mark.parametrize("name", MASKS)
@pytest.mark.parametrize(
    "estimate",
    [estimate_sigma, wavelet.estimate_sigma, lambda x, **k: noise_type(x, **k).sigma],
    ids=["dct", "wavelet", "noise_type"],
)
def test_sigma_is_that_of_the_valid_pixels(estimate, name):
    assert estimate(NOISY, mask=MASKS[name]) == pytest.approx(estimate(NOISY), rel=0.1)


@pytest.mark.parametrize("method", DENOISERS)
@pytest.mark.parametrize(("name", "loss"), [("disc", 0.15), ("sparse", 0.2), ("columns", 1.3), ("dense", 2.5)])
def test_valid_pixels_are_denoised_beside_holes(method, name, loss):
    valid = MASKS[name]
    assert psnr(CLEAN[valid], method(NOISY, mask=valid)[valid]) > psnr(CLEAN[valid], method(NOISY)[valid]) - loss


def test_channels_have_their_own_holes():
    noisy = with_noise(photograph(True)[:96, :96], 20)
    noisy[..., 1], noisy[:30, :30, 0] = np.nan, np.nan
    result = denoise(noisy)
    assert_array_equal(np.isnan(result), np.isnan(noisy))
    assert metrics.isnr(photograph(True)[:96, :96], noisy, result) > 5


def test_with_no_valid_pixel_a_filter_changes_nothing_and_a_measure_refuses():
    nothing = np.zeros(CLEAN.shape, bool)
    assert_array_equal(denoise(NOISY, mask=nothing), NOISY)
    for measure in estimate_sigma, noise_type, lambda x, mask: metrics.mse(x, x, mask=mask):
        with pytest.raises(ValueError, match="valid"):
            measure(NOISY, mask=nothing)


def test_metrics_count_valid_pixels_only():
    assert metrics.mse(CLEAN, NOISY, mask=DISC) == pytest.approx(np.mean((CLEAN - NOISY)[DISC] ** 2))
    assert metrics.mse(CLEAN, np.where(DISC, NOISY, np.nan)) == metrics.mse(CLEAN, NOISY, mask=255 * DISC)
    bands = np.dstack([NOISY] * 8)
    assert metrics.mse(bands, CLEAN[..., None] + 0 * bands, mask=DISC) == pytest.approx(
        metrics.mse(CLEAN, NOISY, mask=DISC)
    )
    assert metrics.ssim(CLEAN, np.where(DISC, CLEAN, 0), data_range=255, mask=DISC) == pytest.approx(1)


def test_a_flood_does_not_cross_a_hole():
    assert edges.flood([[5, 5, np.nan, 5]], (0, 0)).tolist() == [[True, True, False, False]]
    assert edges.outline([[5, 9, np.nan, 5]]).tolist() == [[True, True, False, False]]


@pytest.mark.parametrize("boundary", ["open", "periodic"])
@pytest.mark.parametrize("name", ["wiener", "landweber", "richardson_lucy", "figueiredo_nowak", "deblur"])
def test_deconvolution_fits_the_valid_pixels_only(name, boundary):
    clean, psf, method = CLEAN[:96, 60:156], imnoise.psf.disk(2), getattr(restoration, name)
    seen, valid = with_noise(imnoise.blur(clean, psf, boundary=boundary), 1), (COLUMNS % 16 > 1)[:96, :96]
    holed, whole = (method(seen, psf, boundary=boundary, mask=mask) for mask in (valid, None))
    assert psnr(clean[valid], holed[valid]) > psnr(clean[valid], whole[valid]) - 0.9


@pytest.mark.parametrize("fill", [0, -2000, 255])
@pytest.mark.parametrize("valid", [DISC, ~(np.hypot(ROWS - 80, COLUMNS - 80) < 30)], ids=["corners", "lake"])
def test_padding_is_masked(fill, valid):
    if fill != -2000 and valid is not DISC:
        valid = ROWS + 0.2 * COLUMNS > 25  # a fill within the scene's range is known only at the border
    padded = np.where(valid, NOISY, fill)
    assert_array_equal(denoise(padded), denoise(padded, mask=valid))
    assert_array_equal(denoise(padded)[~valid], fill)


@pytest.mark.parametrize(
    "image",
    [
        np.random.default_rng(0).poisson(np.where(DISC, 3, 0.03)),
        np.clip(with_noise(3.0 * ROWS - 100, 20), 0, 255).round(),
        imnoise.add_noise(np.full(CLEAN.shape, 90, np.uint8), "salt_and_pepper", amount=0.005, rng=0),
    ],
    ids=["sparse photons", "clipped shadow", "rare impulses"],
)
def test_flat_areas_that_belong_to_the_data_are_no_padding(image):
    from imnoise._core.image import Image
    from imnoise._noise.measure.padding import mask_padding

    assert mask_padding(Image.check(image, None)).valid is None


@pytest.mark.parametrize("valid", [np.pad(np.ones((40, 40), bool), 60), (ROWS % 40 < 20) & (COLUMNS % 40 < 20)])
def test_wavelet_sigma_ignores_an_empty_background(valid):
    assert wavelet.estimate_sigma(np.where(valid, NOISY, 7)) == pytest.approx(20, rel=0.15)


RISING = np.linspace(4, 40, 160) * np.ones((160, 1))


def by_model(image, sigma, **options):
    return denoise(image, noise=sigma, **options)


@pytest.mark.parametrize(
    "method",
    [
        *DENOISERS[1:],
        by_model,
        restoration.lee,
        lambda x, s: restoration.nl_means(x, s, mode="pixel", preselect=True),
        lambda x, s: restoration.nl_means(x, s, weighting="plain"),
        lambda x, s: wavelet.denoise(x, s, wavelet="db2", method="bayes", shift_invariant=False),
        lambda x, s: by_model(x, s, method=wavelet.denoise),
    ],
)
@pytest.mark.filterwarnings("ignore:detail was removed")
def test_a_map_beats_any_one_sigma(method):
    noisy = with_noise(CLEAN, RISING)
    assert psnr(CLEAN, method(noisy, RISING)) > max(psnr(CLEAN, method(noisy, sigma)) for sigma in (20, 25, 30)) + 0.2


@pytest.mark.parametrize("method", [*DENOISERS[1:], by_model])
def test_a_map_may_hold_zeros_and_is_not_read_at_invalid_pixels(method):
    sigma = np.where(COLUMNS < 50, 0, RISING)
    noisy = with_noise(CLEAN, sigma)
    result = method(noisy, np.where(DISC, sigma, np.nan), mask=DISC)
    assert_array_equal(result[:, :50], CLEAN[:, :50])
    assert metrics.isnr(CLEAN, noisy, result, mask=DISC) > 6


@pytest.mark.parametrize("method", [restoration.nl_means, wavelet.denoise])
def test_masks_and_maps_follow_the_chunks(method):
    noisy, valid = with_noise(CLEAN, RISING), DISC & MASKS["sparse"]
    lazy = method(da.from_array(noisy, 70), da.from_array(RISING, 50), mask=valid)
    assert_allclose(lazy.compute(), method(noisy, RISING, mask=valid), atol=0.05)


def test_nan_and_masked_arrays_in_dask():
    holed = np.where(DISC, NOISY, np.nan)
    assert_array_equal(filters.median(da.from_array(holed, 70), 5).compute(), filters.median(holed, 5))
    masked = filters.median(da.ma.masked_invalid(da.from_array(holed, 70)), 5).compute()
    assert_array_equal(masked.mask, ~DISC)


def test_a_volume_takes_the_mask_of_one_slice():
    volume = ramp((6, 160, 160))
    assert_array_equal(filters.mean(volume, mask=DISC), filters.mean(volume, mask=np.broadcast_to(DISC, volume.shape)))


@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_saturated_pixels_in_a_dim_image_are_impulses_and_no_markers(dtype):
    dim = with_noise(np.full(CLEAN.shape, 500), 5).round()
    hot = np.where(np.random.default_rng(1).random(dim.shape) < 0.02, 65535, dim).astype(dtype)
    assert denoise(hot).max() < 530


def test_holes_do_not_spread_impulses():
    spotted, valid = (
        imnoise.add_noise(CLEAN, "salt_and_pepper", amount=0.3, rng=0),
        np.random.default_rng(1).random(CLEAN.shape) > 0.1,
    )
    holed, whole = (restoration.remove_impulses(spotted, mask=mask) for mask in (valid, None))
    assert psnr(CLEAN[valid], holed[valid]) > psnr(CLEAN[valid], whole[valid]) - 2


def test_wavelet_thresholds_come_from_the_valid_pixels():
    wide, options = np.pad(NOISY, [(0, 0), (0, 1400)], constant_values=np.nan), {"method": "bayes", "levels": 3}
    assert psnr(CLEAN, wavelet.denoise(wide, 20, **options)[:, :160]) == pytest.approx(
        psnr(CLEAN, wavelet.denoise(NOISY, 20, **options)), abs=0.05
    )
