"""Redundancy: low_rank, and what denoise makes of a series."""

import numpy as np
import pytest
import xarray
from helpers import peak_memory, photograph, with_noise
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from imnoise import add_noise, data, denoise
from imnoise.identify import noise_type
from imnoise.metrics import isnr
from imnoise.restoration import low_rank

SCENE = photograph()[40:104, 60:132] / 1.0
FILM = np.stack([SCENE] * 10)


def cube(bands=40):
    """Three materials, one of them as fine as noise."""
    shares = np.dstack([SCENE, SCENE[::-1].T[:64, :].repeat(2, 1)[:, :72], with_noise(0 * SCENE, 40, 9)])
    return shares @ (1 + np.cos(np.outer([1, 2, 3.5], np.linspace(0, 3, bands)))) / 3


def diffusion_series(shape=(12, 14, 14), directions=30):
    rng = np.random.default_rng(0)
    gradients, fibres = (
        rng.normal(size=(directions, 3)),
        ndimage.gaussian_filter(rng.normal(size=(*shape, 3)), (3, 3, 3, 0)),
    )
    cosines = fibres @ gradients.T / np.linalg.norm(fibres, axis=-1)[..., None] / np.linalg.norm(gradients, axis=1)
    return (data.phantom(shape)[..., None] + 20.0) * np.exp(-0.4 - 1.3 * cosines**2)


def test_one_window_is_the_shrunken_svd():
    noisy = with_noise(cube(12)[:8, :8], 5)
    table = noisy.reshape(64, 12) - noisy.mean(axis=(0, 1))
    left, values, right = np.linalg.svd(table, full_matrices=False)
    y, beta = values / (5 * 63**0.5), 12 / 63
    shrunk = np.sqrt(np.maximum((y**2 - beta - 1) ** 2 - 4 * beta, 0)) / y * (y > 1 + beta**0.5) * 5 * 63**0.5
    assert 0 < np.count_nonzero(shrunk) < 6
    assert_allclose(low_rank(noisy, 5, size=8), ((left * shrunk) @ right).reshape(8, 8, 12) + noisy.mean(axis=(0, 1)))


@pytest.mark.parametrize("sigma", [6, np.linspace(2, 12, 40)], ids=["equal", "by band"])
def test_the_noise_is_found_beneath_a_texture(sigma):
    noisy = with_noise(cube(), sigma)
    told, blind = (isnr(cube(), noisy, low_rank(noisy, given)) for given in (sigma, None))
    assert told > 9 and blind > told - 0.3


def test_it_follows_noise_that_varies_by_place():
    sigma = np.linspace(2, 12, 72) * np.ones((64, 1))
    noisy = with_noise(cube(), sigma[..., None])
    told, blind, even = (isnr(cube(), noisy, low_rank(noisy, given)) for given in (sigma, None, 7))
    assert told > 9 and blind > even + 2


def test_the_maps_give_the_rank_and_the_noise_by_place():
    clean, sigma = cube(), np.linspace(2, 6, 72) * np.ones((64, 1))
    clean[:32] = 50
    noisy = with_noise(clean, sigma[..., None])
    result, rank, found = low_rank(noisy, return_maps=True)
    assert_array_equal(result, low_rank(noisy))
    assert rank[:16].mean() < 0.7 and rank[48:].mean() == pytest.approx(3, abs=0.6)
    assert_allclose(found[:, 8:-8], sigma[:, 8:-8], rtol=0.15)
    _, _, turned = low_rank(noisy.T, axes="TXY", return_maps=True)
    assert_allclose(turned, found.T)


def test_it_is_as_good_as_dipy():
    peer = pytest.importorskip("dipy.denoise.localpca", reason="DIPY is not installed")
    clean = diffusion_series()
    noisy = with_noise(clean, 8)
    assert isnr(clean, noisy, low_rank(noisy)) > isnr(clean, noisy, peer.mppca(noisy)) - 0.1


def test_the_contract():
    noisy = np.rint(with_noise(cube(8), 6) + 100)
    expected = low_rank(noisy)
    assert_allclose(low_rank(noisy * 2.0**-30) * 2.0**30, expected, atol=1e-6)
    assert_allclose(low_rank(noisy + 2.0**33) - 2.0**33, expected, atol=0.02)
    for dtype in "u2", "i4", "f4", ">f8":
        assert low_rank(noisy.astype(dtype)).dtype == dtype
        assert_allclose(low_rank(noisy.astype(dtype)), expected, atol=0.51)
    for workers in 1, 5:
        assert_array_equal(low_rank(noisy, workers=workers), expected)
    first = np.moveaxis(noisy, -1, 0)
    for keywords in {"channel_axis": 0}, {"axes": "TYX"}, {"axes": "CYX"}:
        assert_allclose(np.moveaxis(low_rank(first, **keywords), 0, -1), expected, atol=1e-9)
    labelled = low_rank(xarray.DataArray(first, {"time": np.arange(8)}, ("time", "y", "x")))
    assert labelled.time.size == 8 and np.allclose(labelled, np.moveaxis(expected, -1, 0))
    for shape in (1, 1, 5), (1, 9, 2), (3, 2, 6, 5):
        assert np.isfinite(low_rank(with_noise(np.zeros(shape), 1))).all()
    assert_array_equal(low_rank(np.full((9, 9, 6), 7.7)), 7.7)


def test_invalid_pixels_have_no_say():
    noisy, valid = with_noise(cube(8), 6), np.ones((64, 72), bool)
    valid[20:30, 30:] = False
    expected = low_rank(np.where(valid[..., None], noisy, np.nan))
    assert_array_equal(np.isnan(expected).any(axis=2), ~valid)
    assert_array_equal(low_rank(np.where(valid[..., None], noisy, 9e9), mask=valid)[valid], expected[valid])


def test_its_memory_is_bounded():
    noisy = with_noise(np.tile(cube(16), (8, 8, 1)), 6).astype(np.float32)
    low_rank(noisy[:20, :20])
    assert peak_memory(lambda: low_rank(noisy, 6, workers=2)) < 7 * noisy.nbytes + 1e8


@pytest.mark.parametrize(
    ("image", "keywords", "cause"),
    [
        (SCENE, {}, "series"),
        (FILM, {"axes": "ZYX"}, "series"),
        (FILM, {"size": 1}, "size"),
        (FILM, {"sigma": [1, 2]}, "sigma"),
    ],
)
def test_bad_input(image, keywords, cause):
    with pytest.raises(ValueError, match=cause):
        low_rank(image, **keywords)


@pytest.mark.parametrize("method", [low_rank, denoise])
def test_a_flash_in_one_frame_survives(method):
    flash = np.zeros(FILM.shape)
    flash[4, 30:34, 40:44] = 40
    noisy = with_noise(FILM, 10)
    change = (method(noisy + flash, axes="TYX") - method(noisy, axes="TYX"))[:, 30:34, 40:44].mean(axis=(1, 2))
    assert change[4] > 0.75 * 40 and np.abs(np.delete(change, 4)).max() < 0.15 * 40


@pytest.mark.parametrize("noise", [{"sigma": 20}, {"kind": "poisson", "gain": 4}, {"kind": "speckle", "looks": 9}])
def test_a_film_gains_from_its_other_frames(noise):
    noisy = add_noise(FILM, rng=0, **noise)
    result, report = denoise(noisy, axes="TYX", return_report=True)
    alone = denoise(noisy, axes="TYX", redundancy=False)
    assert isnr(FILM, noisy, result) > isnr(FILM, noisy, alone) + 3
    assert_array_equal(report.noise, noise_type(noisy, axes="TYX"))
    assert_array_equal(denoise(noisy, noise=report.noise, axes="TYX"), result)


def test_a_still_colour_film_gains_too():
    clean = np.stack([photograph(True)[60:124, 60:124] / 1.0] * 6)
    noisy = with_noise(clean, 20)
    together, alone = (denoise(noisy, axes="TYXS", redundancy=flag) for flag in (True, False))
    assert isnr(clean, noisy, together) > isnr(clean, noisy, alone) + 2


def test_unrelated_frames_are_denoised_apart_and_copies_as_one_is():
    unrelated = with_noise(np.stack([data.dead_leaves((64, 64), rng=seed) for seed in range(6)]), 15)
    assert_array_equal(denoise(unrelated, axes="TYX"), denoise(unrelated, axes="TYX", redundancy=False))
    copies = np.stack([with_noise(SCENE, 15)] * 6)
    assert_allclose(denoise(copies, axes="TYX")[0], denoise(copies[0]), atol=0.01)


def test_bands_keep_a_texture_that_they_share_and_the_report_stays_short():
    noisy = with_noise(cube(), 4)
    result, report = denoise(noisy, channel_axis=-1, return_report=True)
    assert np.median(report.noise.sigma) == pytest.approx(4, rel=0.2) and isnr(cube(), noisy, result) > 8
    assert str(report).count(". ") == 1 and len(str(report)) < 350
