"""Ordinary pictures whose noise is not the same everywhere, or in every channel."""

import numpy as np
import pytest
from helpers import photograph
from numpy.testing import assert_allclose
from scipy import ndimage

import imnoise
from imnoise.identify import noise_type
from imnoise.metrics import isnr

CLEAN = photograph(True)[:160, :160].astype(float)
GRAIN = np.random.default_rng(0).normal(0, 18, CLEAN.shape)
SKY = np.linspace(240, 200, 80)[:, None, None] + np.zeros((1, 160, 3))


@pytest.mark.parametrize("colours", [1, slice(None)])
@pytest.mark.parametrize(("scale", "offset"), [(1, -1000), (-1, 255), (1e-6, 0), (-300, 1e5)])
def test_the_measured_curve_ignores_offset_sign_and_scale(colours, scale, offset):
    noisy = (CLEAN + GRAIN * np.sqrt(CLEAN / 128 + 0.1))[..., colours]
    plain, moved = (np.atleast_2d(noise_type(image).curve.sigma) for image in (noisy, scale * noisy + offset))
    assert_allclose(moved[:, :: int(np.sign(scale))], abs(scale) * plain, rtol=0.01)


@pytest.mark.parametrize(
    ("setting", "noise", "least"),
    [
        pytest.param(lambda image: np.concatenate([SKY, image]), GRAIN, 9, id="under a clean sky"),
        pytest.param(lambda image: image - 1000, GRAIN * np.sqrt(CLEAN / 128), 8, id="photons below zero"),
        pytest.param(lambda image: image[..., 1:2] * [1, 0.8, 0.6], GRAIN, 7, id="tinted"),
        pytest.param(lambda image: image, GRAIN[..., :1], 7, id="alike in all channels"),
        pytest.param(lambda image: image, GRAIN * [1, 0, 0], 10, id="in one channel"),
        pytest.param(lambda image: image[:100, :100].repeat(2, 0).repeat(2, 1), GRAIN, 7, id="enlarged"),
    ],
)
def test_noise_is_removed(setting, noise, least):
    noisy = setting(CLEAN + noise)
    assert isnr(setting(CLEAN), noisy, imnoise.denoise(noisy)) > least


def test_the_map_tells_a_clean_sky_from_the_noisy_ground():
    factors = noise_type(np.concatenate([SKY, CLEAN + GRAIN])).map
    rows = len(factors) // 4
    assert factors[:rows].max() < 0.2 and np.median(factors[-2 * rows :]) == pytest.approx(1, abs=0.1)


def test_the_covariance_tells_shared_grain_from_each_channels_own():
    assert np.min(noise_type(CLEAN + GRAIN[..., :1]).covariance) > 0.9
    assert noise_type(CLEAN + GRAIN).covariance is None


def test_clean_channels_help_a_noisy_one():
    noisy = CLEAN + GRAIN * [1, 0.1, 0.1]
    together, alone = imnoise.denoise(noisy)[..., 0], imnoise.denoise(noisy[..., 0], 18)
    assert isnr(CLEAN[..., 0], alone, together) > 2


def test_channels_in_different_units_are_denoised_as_well_as_equal_ones():
    units, noisy = np.array([1, 10, 100]), CLEAN + GRAIN
    scaled = imnoise.denoise(noisy * units) / units
    assert isnr(CLEAN, imnoise.denoise(noisy), scaled) > -0.3


def test_small_holes_of_zeros_in_a_depth_map_stay_and_do_not_spread():
    clean = 2000 + 4.0 * np.indices((128, 128))[1]
    holes = ndimage.binary_dilation(np.random.default_rng(1).random(clean.shape) < 0.01, np.ones((3, 3)))
    noisy = np.where(holes, 0, clean + GRAIN[:128, :128, 0]).astype(np.uint16)
    result = imnoise.denoise(noisy)
    assert not result[holes].any() and isnr(clean[~holes], noisy[~holes], result[~holes]) > 12


@pytest.mark.parametrize("faintness", [1e-9, 1e-14])
def test_a_channel_that_is_vastly_fainter_than_the_others_does_no_harm(faintness):
    units, noisy = np.array([1, 1, faintness], np.float32), (CLEAN + GRAIN).astype(np.float32)
    result = imnoise.denoise(noisy * units)
    assert np.isfinite(result).all() and isnr(CLEAN[..., :2], noisy[..., :2], result[..., :2]) > 6
