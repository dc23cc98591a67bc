import numpy as np
import pytest
import pywt
import skimage.restoration as peer
from helpers import photograph, psnr, ramp, with_noise
from numpy.testing import assert_allclose, assert_array_equal

from imnoise import wavelet
from imnoise.wavelet import shrinkage
from imnoise.wavelet._rules import sure_threshold

CLEAN = photograph()
NOISY = with_noise(CLEAN, 25)


def test_bands_are_named_and_editable():
    stripes = np.arange(16)[:, None] % 2 * np.ones((16, 12))
    coefficients = wavelet.decompose(stripes, levels=2)
    assert [key for key in coefficients if abs(coefficients[key]).max() > 1e-12] == [(1, "da")]
    edited = coefficients.copy()
    edited[1, "horizontal"] = 0
    assert_allclose(wavelet.reconstruct(edited), 0.5)
    assert_allclose(wavelet.reconstruct(coefficients), stripes, atol=1e-12)
    with pytest.raises(KeyError, match="level from 1 to 2"):
        coefficients[3, "dd"]
    edited.details[1]["dd"] = np.zeros((3, 3))
    with pytest.raises(ValueError, match="has shape"):
        wavelet.reconstruct(edited)


def test_mosaic_is_that_of_pywavelets():
    image = ramp((45, 38))
    expected = pywt.coeffs_to_array(pywt.wavedecn(image, "db2", "symmetric", 3))[0]
    assert_allclose(wavelet.decompose(image, "db2", levels=3, boundary="symmetric").mosaic(), expected, atol=1e-9)
    picture = wavelet.decompose(photograph(True), levels=2).mosaic(normalize=True)
    assert (picture.shape, picture.min(), picture.max()) == ((256, 256, 3), 0, 1)


def test_bayes_equals_scikit_image():
    ours = wavelet.denoise(NOISY, 25, wavelet="db4", method="bayes", shift_invariant=False)
    assert_allclose(ours, peer.denoise_wavelet(NOISY, 25, "db4"), atol=1e-6)


@pytest.mark.parametrize("rule", ["hard", "soft", "garrote"])
def test_a_given_threshold_shrinks_the_finest_levels(rule):
    approximation, *details = pywt.wavedecn(NOISY, "sym4", "symmetric", 2)
    shrunk = [{name: pywt.threshold(band, 40, rule) for name, band in bands.items()} for bands in details]
    ours = wavelet.denoise(NOISY, wavelet="sym4", levels=2, threshold=40, rule=rule, shift_invariant=False)
    assert_allclose(ours, pywt.waverecn([approximation, *shrunk], "sym4", "symmetric"), atol=1e-6)


def test_universal_threshold():
    expected = wavelet.denoise(NOISY, threshold=25 * np.sqrt(2 * np.log(NOISY.size)))
    assert_allclose(wavelet.denoise(NOISY, 25, method="universal"), expected)


def test_sure_finds_the_least_risk():
    rng = np.random.default_rng(0)
    signal = rng.laplace(0, 1.5, 50_000)
    band = signal + rng.standard_normal(signal.shape)
    risks = [
        np.mean((wavelet.threshold(band, t) - signal) ** 2) for t in (sure_threshold(band, 1), *np.arange(0, 2, 0.05))
    ]
    assert risks[0] < 1.005 * min(risks)


@pytest.mark.parametrize("color", [False, True])
def test_default_beats_cycle_spinning(color):
    clean = photograph(color)
    noisy, axis = with_noise(clean, 25), -1 if color else None
    options = {"sigma": 25, "channel_axis": axis, "convert2ycbcr": color, "rescale_sigma": True}
    spun = peer.cycle_spin(noisy, peer.denoise_wavelet, 3, func_kw=options, workers=1, channel_axis=axis)
    assert psnr(clean, wavelet.denoise(noisy, 25)) > psnr(clean, spun) + 0.4


@pytest.mark.parametrize("shift_invariant", [False, True])
@pytest.mark.parametrize("method", ["wiener", "bayes", "sure", "universal"])
@pytest.mark.parametrize(("shape", "name"), [((3000,), "db2"), ((90, 77), "bior2.2"), ((20, 30, 25), "haar")])
def test_every_method_removes_noise(shape, name, method, shift_invariant):
    result = wavelet.denoise(
        ramp(shape, 20), 20, wavelet=name, levels=2, method=method, shift_invariant=shift_invariant
    )
    assert psnr(ramp(shape, 0), result) > psnr(ramp(shape, 0), ramp(shape, 20)) + 4


def test_shifting_the_image_shifts_the_result():
    assert_allclose(wavelet.denoise(NOISY[3:, 1:], 25)[47:, 49:], wavelet.denoise(NOISY, 25)[50:, 50:], atol=1e-8)


@pytest.mark.parametrize("shift_invariant", [False, True])
def test_opposite_borders_do_not_leak(shift_invariant):
    brighter = NOISY.copy()
    brighter[:, -8:] += 1000
    a, b = (wavelet.denoise(x, 25, wavelet="db2", shift_invariant=shift_invariant)[:, :50] for x in (NOISY, brighter))
    assert_allclose(a, b, atol=1e-8)


@pytest.mark.parametrize("options", [{}, {"method": "bayes", "wavelet": "db2", "levels": 3}])
def test_tiles_leave_no_seams(options, monkeypatch):
    whole = wavelet.denoise(NOISY, 25, **options)
    monkeypatch.setitem(shrinkage._TILE_SIDE, 2, 40)
    assert_allclose(wavelet.denoise(NOISY, 25, **options), whole, atol=1e-8)


def test_a_threshold_of_zero_changes_nothing():
    assert_array_equal(wavelet.denoise(CLEAN, threshold=0, rule="garrote"), CLEAN)


def test_estimate_sigma_equals_scikit_image():
    assert wavelet.estimate_sigma(NOISY) == pytest.approx(peer.estimate_sigma(NOISY), rel=1e-4)


@pytest.mark.parametrize(
    ("arguments", "culprit"),
    [
        ({"wavelet": "mexh"}, "wavelet"),
        ({"levels": 1000}, "levels"),
        ({"threshold": 3, "sigma": 3}, "sigma"),
        ({"threshold": 3, "method": "sure"}, "method"),
        ({"method": "wiener", "rule": "hard"}, "rule"),
        ({"threshold": 300, "rule": "rescaled_soft"}, "data_range=255"),
        ({"threshold": 3, "data_range": 255}, "data_range"),
    ],
)
def test_bad_arguments(arguments, culprit):
    with pytest.raises(ValueError, match=culprit):
        wavelet.denoise(CLEAN, **arguments)


@pytest.mark.parametrize("shift_invariant", [False, True])
def test_meyers_approximate_filters_do_not_mind_an_offset(shift_invariant):
    flat = np.random.default_rng(0).normal(0, 10, (64, 64))
    dark, bright = (
        wavelet.denoise(flat + level, 10, wavelet="dmey", shift_invariant=shift_invariant) - level for level in (0, 3e4)
    )
    assert_allclose(bright, dark, atol=1e-3)
