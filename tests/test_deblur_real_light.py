"""Deblurring photographs as they are: with a tone curve, a date stamp or a sky."""

import dask.array
import numpy as np
import pytest
from helpers import photograph, with_noise
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from imnoise import ImnoiseWarning, blur, deblur, psf
from imnoise.metrics import isnr
from imnoise.restoration import wiener
from imnoise.restoration.deconvolution.tone_curve import ToneCurve

GREY, COLOUR = photograph()[:128, 40:168], photograph(True)[60:156, 60:156]
LENS, SHAKE = psf.disk(3.5), psf.motion(11, 30)


def to_bytes(values, sigma=1):
    return np.uint8(np.rint(with_noise(values, sigma)).clip(0, 255))


def shot(clean, weights, gamma):
    return to_bytes(255 * blur((clean / 255) ** gamma, weights) ** (1 / gamma))


@pytest.mark.parametrize(("clean", "weights"), [(GREY, LENS), (GREY, SHAKE), (COLOUR, LENS)])
def test_a_tone_curve_is_undone_only_where_there_is_one(clean, weights):
    for gamma, least in (2.2, 4), (1, 6):
        seen = shot(clean, weights, gamma)
        result, report = deblur(seen, weights, return_report=True)
        assert report.linear == (gamma == 1) == ("tone curve" not in str(report))
        assert isnr(clean, seen, result) > least


def test_the_user_may_say_that_there_is_a_curve():
    seen = shot(GREY, psf.gaussian(1.5), 2.2)
    as_linear, undone = (isnr(GREY, seen, deblur(seen, psf.gaussian(1.5), linear=flag)) for flag in (True, False))
    assert undone > as_linear + 2
    with pytest.raises(TypeError, match="linear"):
        deblur(seen, LENS, linear="yes")
    with pytest.raises(ValueError, match="negative"):
        deblur(seen - 100.0, LENS, linear=False)


def test_a_lazy_photograph_has_its_curve_undone_too():
    seen = shot(GREY, LENS, 2.2)
    assert isnr(GREY, seen, deblur(dask.array.from_array(seen, 64), LENS).compute()) > 4


def test_the_curve_has_an_inverse_and_its_slope():
    values = np.linspace(0, 255, 1000)
    curve = ToneCurve.for_values(values, 255)
    assert_allclose(curve.to_stored(curve.to_light(values)), values, atol=1e-9)
    assert_allclose(np.gradient(curve.to_light(values), values), curve.slopes(values), atol=2e-3)
    assert np.mean(curve.slopes(values) ** 2) == pytest.approx(1)


@pytest.mark.parametrize("method", [deblur, wiener])
@pytest.mark.parametrize(
    ("clean", "weights", "ink"),
    [(GREY, LENS, "white"), (GREY, SHAKE, "white"), (COLOUR, psf.gaussian(1.5), "orange")],
    ids=["lens", "shake", "colour"],
)
def test_a_date_stamp_stays_and_does_not_ring(method, clean, weights, ink):
    plain = to_bytes(blur(clean / 1.0, weights), 2)
    ImageDraw.Draw(canvas := Image.fromarray(plain)).text((6, 4), "03-01 12:34", ink, ImageFont.load_default(12))
    stamped = np.asarray(canvas)
    result, letters = method(stamped, weights), np.abs(stamped - plain / 1.0) > 60
    assert_allclose(result[letters] / 1.0, stamped[letters], atol=1)
    assert isnr(clean[24:], plain[24:], result[24:]) > isnr(clean[24:], plain[24:], method(plain, weights)[24:]) - 1


def stars():
    rng, points = np.random.default_rng(0), np.zeros((96, 96))
    points[*rng.integers(8, 88, (2, 20))] = rng.lognormal(8.5, 1.2, 20)
    return ndimage.gaussian_filter(points, 0.8)


def test_stars_get_no_black_rings_and_keep_their_flux():
    seen = np.float32(np.random.default_rng(0).poisson(blur(200 + stars(), psf.gaussian(1.6))))
    result = deblur(seen, psf.gaussian(1.6))
    assert result.min() > 150 and result.mean() == pytest.approx(seen.mean(), rel=0.01)
    assert isnr(200 + stars(), seen, result) > 4


def test_a_background_bounds_the_result():
    sky = np.linspace(200, 1500, 96) * np.ones((96, 1))
    seen = np.float32(np.random.default_rng(0).poisson(sky + blur(stars(), psf.gaussian(1.6))))
    result = deblur(seen, psf.gaussian(1.6), background=sky)
    assert (result - sky).min() > -50 and result.mean() == pytest.approx(seen.mean(), rel=0.01)
    lazy = deblur(dask.array.from_array(seen, 48), psf.gaussian(1.6), background=sky).compute()
    assert (lazy - sky).min() > -50
    both = deblur(np.stack([seen, seen]), psf.gaussian(1.6), background=[0, 190], axes="CYX")
    assert_array_equal(both[1], deblur(seen, psf.gaussian(1.6), background=190))
    with pytest.raises(ValueError, match="background"):
        deblur(seen, LENS, background=sky[:5])


@pytest.mark.filterwarnings("ignore:the image holds")  # The rims of the lights pass for a little more noise.
@pytest.mark.parametrize("weights", [LENS, psf.gaussian(2)], ids=["lens", "gaussian"])
def test_burnt_out_lights_do_not_ring_across_the_frame(weights):
    lights = np.zeros(GREY.shape)
    lights[[30, 40, 100], [20, 90, 100]] = 5e3, 2e4, 6e4
    is_far = ndimage.distance_transform_edt(lights == 0) > 14
    dim, lit = (
        to_bytes(blur(0.7 * GREY + ndimage.gaussian_filter(extra, 1), weights)) for extra in (0 * lights, lights)
    )
    without, beside = (isnr(0.7 * GREY[is_far], seen[is_far], deblur(seen, weights)[is_far]) for seen in (dim, lit))
    assert beside > without - 1


@pytest.mark.parametrize("clean", [GREY, photograph()[:96, :128], COLOUR], ids=["grey", "sky", "colour"])
def test_a_picture_that_is_sharp_all_over_is_no_stamp(clean):
    with pytest.warns(ImnoiseWarning, match="psf"):
        assert np.std(deblur(clean / 1.0, psf.disk(5), quality="fast") - clean) < 5
