"""Any engine in the blind pipeline, and the choices around it."""

import re
from functools import partial

import dask.array as da
import numpy as np
import pytest
from helpers import photograph, psnr, with_noise
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import imnoise
from imnoise import ImnoiseWarning, add_noise, denoise, metrics, restoration, wavelet
from imnoise._core import progress

CLEAN = photograph()[:160, :160]
COLOUR = photograph(True)[:128, :128]
PHOTONS = add_noise(CLEAN, "poisson", gain=4, rng=0)
METHODS = pytest.mark.parametrize("method", ["cnn", "bm3d", "nl_means", "wavelet", wavelet.denoise])


@METHODS
@pytest.mark.parametrize(
    ("clean", "noisy", "gain"),
    [
        (CLEAN, PHOTONS, 7),
        (COLOUR, add_noise(COLOUR, "speckle", looks=8, rng=0), 9),
        (CLEAN, CLEAN + ndimage.gaussian_filter(with_noise(0.0 * CLEAN, 50), 1), 2.5),
    ],
    ids=["photons", "speckle", "coarse"],
)
def test_any_engine_serves_any_noise(method, clean, noisy, gain):
    assert metrics.isnr(clean, noisy, denoise(noisy, method=method)) > gain


@pytest.mark.parametrize(
    ("name", "function"),
    [
        ("cnn", partial(restoration.cnn, quality="auto")),
        ("bm3d", restoration.bm3d),
        ("nl_means", restoration.nl_means),
        ("wavelet", wavelet.denoise),
    ],
)
def test_an_engine_is_the_function_of_its_name(name, function):
    noisy = with_noise(COLOUR, [5, 10, 20])
    assert_array_equal(denoise(noisy, noise=[5, 10, 20], method=name), function(noisy, [5, 10, 20]))


def test_your_own_gets_even_noise_of_one_sigma_with_channels_last():
    seen = {}

    def mine(image, sigma, channel_axis):
        seen.update(shape=image.shape, axis=channel_axis, ratios=imnoise.identify.estimate_sigma(image) / sigma)
        return image

    planes = np.moveaxis(with_noise(COLOUR, [8, 16, 24]), 2, 0)
    with pytest.warns(imnoise.ImnoiseWarning, match="still plainly there"):
        result, report = denoise(planes, method=mine, channel_axis=0, return_report=True)
    assert (seen["shape"], seen["axis"]) == (COLOUR.shape, 2) and "your function mine" in str(report)
    assert_allclose(seen["ratios"], 1, atol=0.1)
    assert_allclose(result, planes)


def test_plugged_in_denoisers_are_told_the_channel_axis():
    last = with_noise(COLOUR[:48, :48], 9)
    calls = [
        partial(restoration.deblur, psf=imnoise.psf.gaussian(1), method=restoration.nl_means, num_iter=2),
        partial(restoration.edge_aware, denoiser=imnoise.filters.mean),
    ]
    for call in calls:
        assert_allclose(np.moveaxis(call(np.moveaxis(last, 2, 0), channel_axis=0), 0, 2), call(last), atol=1e-3)
    compare = partial(imnoise.compare, noises={"none": np.copy}, methods={"mean": imnoise.filters.mean})
    assert_allclose(compare(np.moveaxis(last, 2, 0), channel_axis=0).scores, compare(last).scores)


def test_strength_goes_smoothly_from_nothing_to_more():
    floats = PHOTONS.astype(float)
    none, half, whole, double = (denoise(floats, strength=s) for s in (0, 0.5, 1, 2))
    assert_array_equal(none, floats)
    assert_allclose(half, (floats + whole) / 2)
    assert np.std(np.diff(double)) < 0.95 * np.std(np.diff(whole)) and psnr(CLEAN, double) > psnr(CLEAN, floats) + 4


def test_floats_keep_what_rounding_would_lose():
    light = CLEAN / 255 * 0.4
    counts = np.random.default_rng(0).poisson(light).astype(np.uint16)
    options = {"noise": imnoise.identify.NoiseModel("poisson", gain=1), "dtype": "f4"}
    result, lazy = denoise(counts, **options), denoise(da.from_array(counts), **options)
    assert result.dtype == lazy.dtype == lazy.compute().dtype == np.float32
    assert result.mean() == pytest.approx(counts.mean(), rel=0.03)


def test_a_narrow_dtype_loses_nothing_in_silence():
    with pytest.warns(ImnoiseWarning, match="dtype=uint8"):
        assert denoise(PHOTONS * np.uint16(8), dtype=np.uint8).max() == 255
    for marker in np.nan, -9999.0:
        with pytest.raises(ValueError, match="dtype=uint8 cannot"):
            denoise(np.where(PHOTONS > 5, PHOTONS, marker), mask=PHOTONS > 5, dtype=np.uint8)
    with pytest.raises(ValueError, match="dtype=float16 cannot"):
        denoise(PHOTONS * 1000.0, dtype=np.float16)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "magic"}, "method"),
        ({"method": "wavelet", "quality": "fast"}, "does not apply"),
        ({"method": lambda image, sigma: image[1:]}, "shape"),
        ({"strength": -1}, "strength"),
        ({"dtype": bool}, "dtype"),
        ({"dtype": "real"}, "dtype"),
    ],
)
def test_wrong_choices_are_refused(options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        denoise(PHOTONS, **options)


def test_progress_rises_within_one_image_and_changes_nothing(capsys, monkeypatch):
    monkeypatch.setitem(progress._PERCENT_ONLY, "mininterval", 0)
    result = denoise(PHOTONS, progress=True)
    shown = [int(number) for number in re.findall(r"(\d+)%", capsys.readouterr().err)]
    assert shown == sorted(shown) and shown[-1] == 100 and any(0 < number < 100 for number in shown)
    assert_array_equal(denoise(PHOTONS), result)
    assert capsys.readouterr().err == ""


def test_a_kernel_reports_from_within_its_run():
    class DoneWatching(Exception):
        pass

    class Bar:
        total, n = 10**9, 0

        def update(self, amount):
            if 0 < amount < self.total:
                raise DoneWatching

    token = progress._current_span.set(progress._Span(Bar()))
    with pytest.raises(DoneWatching):
        restoration.nl_means(imnoise.data.texture((2000, 2000)), h=5, window_size=61)
    progress._current_span.reset(token)


@pytest.mark.parametrize("brightest", [0.15, 0.4])
def test_the_flux_of_very_few_photons_is_kept(brightest):
    counts = np.random.default_rng(2).poisson(CLEAN / 255 * brightest).astype(np.uint16)
    result = denoise(counts, noise=imnoise.identify.NoiseModel("poisson", gain=1), dtype="f4")
    assert result.mean() == pytest.approx(counts.mean(), rel=0.025)
