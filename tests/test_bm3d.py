import numpy as np
import pytest
from helpers import photograph, psnr, with_noise
from scipy import ndimage
from scipy.fft import dctn

import imnoise
from imnoise.restoration import bm3d, nl_means
from imnoise.restoration._bm3d import stages

CLEAN = photograph()


@pytest.mark.parametrize(("sigma", "published"), [(15, 32.37), (25, 29.97), (50, 26.72)])
def test_published_figures(shared, sigma, published):
    images = [imnoise.io.imread(path) for path in sorted((shared / "gray").iterdir())]
    scores = [psnr(c, bm3d(with_noise(c, sigma, seed), sigma).clip(0, 255)) for seed, c in enumerate(images)]
    assert np.mean(scores) > published - 0.05


@pytest.mark.parametrize("sigma", [2, 25, 100])
@pytest.mark.parametrize("color", [False, True])
def test_beats_nl_means(sigma, color):
    clean = photograph(color)
    noisy = with_noise(clean, sigma)
    normal, fast = (psnr(clean, bm3d(noisy, sigma, quality=quality)) for quality in ("best", "fast"))
    assert normal > psnr(clean, nl_means(noisy, sigma)) + 0.2
    assert fast > normal - (0.4 if sigma < 100 else 1)


def test_volumes_gain_from_their_third_axis():
    clean = imnoise.data.phantom((24, 48, 48))
    noisy = with_noise(clean, 25)
    assert psnr(clean, bm3d(noisy, 25)) > psnr(clean, np.stack([bm3d(s, 25) for s in noisy])) + 0.7


def test_tiles_leave_no_seams(monkeypatch):
    side = 64
    monkeypatch.setattr(stages, "_TILE", (1, side, side))
    error = bm3d(with_noise(np.zeros((6 * side, 6 * side)), 25), 25)
    for lines in error, error.T:
        squares, steps = np.mean(lines**2, axis=1), np.mean(np.diff(lines, axis=0) ** 2, axis=1)
        assert squares[side::side].mean() < 1.35 * np.median(squares)
        assert steps[side - 1 :: side].mean() < 2 * np.median(steps)


def test_correlated_noise_by_spectrum_or_by_variances():
    noise = ndimage.gaussian_filter(with_noise(np.zeros((512, 512)), 60), (1, 0.7), mode="wrap")
    noisy = CLEAN + noise[:256, :256]
    variances = np.mean(dctn(noise.reshape(64, 8, 64, 8), axes=(1, 3), norm="ortho") ** 2, axis=(0, 2))
    by_spectrum = psnr(CLEAN, bm3d(noisy, noise_spectrum=abs(np.fft.fft2(noise)) ** 2 / noise.size))
    assert by_spectrum > max(psnr(CLEAN, bm3d(noisy, k * noise.std())) for k in (1, 1.5, 2)) + 0.7
    assert psnr(CLEAN, bm3d(noisy, noise_variances=variances)) == pytest.approx(by_spectrum, abs=0.3)


def test_flat_spectra_are_white_noise():
    noisy, sigmas = with_noise(photograph(True)[:64, :64], [5, 10, 20]), np.array([5, 10, 20])
    for name, shape in ("noise_variances", (8, 8)), ("noise_spectrum", (20, 31)):
        result = bm3d(noisy, **{name: sigmas[:, None, None] ** 2 * np.ones(shape)})
        assert np.mean(abs(result - bm3d(noisy, sigmas))) < 0.02


@pytest.mark.parametrize(
    ("arguments", "culprit"),
    [
        ({"quality": "slow"}, "quality"),
        ({"sigma": 1, "noise_variances": np.ones((8, 8))}, "sigma"),
        ({"noise_variances": np.ones((4, 4))}, "noise_variances"),
        ({"noise_spectrum": -np.ones((8, 8))}, "noise_spectrum"),
    ],
)
def test_bad_arguments(arguments, culprit):
    with pytest.raises(ValueError, match=culprit):
        bm3d(CLEAN, **arguments)


def test_single_bright_pixels_stay():
    stars = 200.0 * (np.random.default_rng(0).random((128, 128)) < 0.01)
    assert psnr(stars, bm3d(with_noise(stars, 10, 1), 10)) > 40.3


def test_a_huge_value_does_not_spoil_its_neighbours():
    clean = CLEAN[:64, :64]
    noisy = with_noise(clean, 10)
    noisy[:10] = 1e30
    result = bm3d(noisy, 10)
    assert (result[:10] == 1e30).all() and psnr(clean[10:], result[10:]) > 30
