"""PSFs as people have them: one for each channel, deeper than the stack, or off centre."""

import dask.array
import numpy as np
import pytest
from helpers import photograph, with_noise
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from imnoise import ImnoiseWarning, blur, data, psf, restoration
from imnoise.metrics import isnr

OPTICS = [psf.gaussian(width, size=size) for width, size in ((0.8, 7), (1.2, 9), (1.6, 13))]
COLOURS = photograph(True)[60:108, 60:116] + 20.0
SEEN = with_noise(blur(COLOURS, OPTICS), 3)
METHODS = pytest.mark.parametrize(
    "method", [getattr(restoration, name) for name in ("deblur", "wiener", "richardson_lucy", "landweber")]
)


@pytest.mark.parametrize("method", [blur, restoration.deblur, restoration.richardson_lucy])
def test_each_channel_may_have_its_own(method):
    expected = np.dstack([method(SEEN[..., c], OPTICS[c]) for c in range(3)])
    assert_allclose(method(SEEN, OPTICS), expected)
    assert_allclose(method(SEEN.transpose(2, 0, 1)[None], OPTICS, axes="TCYX")[0], expected.transpose(2, 0, 1))


def test_their_axis_lies_where_the_image_has_it_or_first():
    stacked = np.stack([psf.gaussian(width, size=9) for width in (0.8, 1.2, 1.6)])
    for weights in stacked, stacked.transpose(1, 2, 0):
        assert_array_equal(blur(COLOURS, weights), blur(COLOURS, list(stacked)))
    for wrong in stacked[:2], OPTICS[:2]:
        with pytest.raises(ValueError, match="each of the 3 channels"):
            blur(COLOURS, wrong)


def test_other_values_by_channel_and_dask_go_along():
    result, reports = restoration.deblur(SEEN, OPTICS, [3, 3.5, 4], return_report=True)
    assert [(len(report.psf), report.noise.sigma) for report in reports] == [(7, 3), (9, 3.5), (13, 4)]
    assert_allclose(restoration.deblur(dask.array.from_array(SEEN), OPTICS, [3, 3.5, 4]).compute(), result, atol=1e-3)


@METHODS
def test_it_may_be_deeper_than_the_stack(method):
    clean, optics = 20 + ndimage.gaussian_filter(data.phantom((20, 32, 32)) / 1.0, 0.6), psf.gaussian(1.5, size=15)
    optics = optics[4:-4, 4:-4] * optics[7, :, None, None]
    seen = with_noise(blur(clean, optics), 1)[6:14]
    assert isnr(clean[6:14], seen, method(seen, optics)) > 1
    with pytest.raises(ValueError, match="larger than the image"):
        method(seen, optics, boundary="periodic")


@METHODS
def test_one_that_lies_off_centre_is_warned_of(method):
    with pytest.warns(ImnoiseWarning, match=r"off the centre.*\(-3, 1\)"):
        method(SEEN[..., 0], np.roll(psf.gaussian(0.8, size=13), (3, -1), (0, 1)))


def test_a_path_of_shake_or_an_even_side_is_not_off_centre():
    hook = np.zeros((9, 9))
    hook[0, :8], hook[:4, 0] = 1, 2
    for weights in hook, np.pad(OPTICS[0], (1, 0)), np.pad(OPTICS[0], (0, 1)):
        assert restoration.landweber(SEEN[..., 0], weights, 1).shape == SEEN.shape[:2]


@pytest.mark.parametrize("method", [restoration.richardson_lucy, restoration.landweber])
def test_padding_is_no_scene_to_the_classic_methods(method):
    padded = np.pad(SEEN[..., 1], [(0, 0), (16, 0)])
    result = method(padded, OPTICS[1])
    assert not result[:, :16].any() and isnr(COLOURS[..., 1], SEEN[..., 1], result[:, 16:]) > 1
