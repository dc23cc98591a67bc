"""One picture from a burst."""

import numpy as np
import pytest
from helpers import pan, photograph, psnr, with_noise
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import imnoise
from imnoise import add_noise, denoise

STILL = np.stack([photograph()[36:100, 92:156] / 1.0] * 8)


def test_a_burst_gives_the_view_of_its_reference():
    clean, noisy = pan(), with_noise(pan(), 20)
    for reference in 0, 5, -1:
        merged = imnoise.merge(list(noisy), reference)
        assert psnr(clean[reference], merged) > psnr(clean[reference], denoise(noisy[reference])) + 2.5


def test_more_frames_give_a_better_picture():
    noisy = with_noise(np.stack([STILL[0]] * 32), 30)
    scores = [psnr(STILL[0], imnoise.merge(noisy[:count], 0)) for count in (1, 2, 8, 32)]
    assert np.diff(scores).min() > 1


def test_the_reference_is_the_middle_frame_unless_another_is_plainly_sharper():
    shaken = ndimage.gaussian_filter(pan(5), (0, 0, 2))
    shaken[1] = pan(5)[1]
    for burst, expected in (pan(5), 2), (shaken, 1):
        _, report = imnoise.merge(with_noise(burst, 10), return_report=True)
        assert report.steps[0] == f"took frame {expected} as the reference"


def test_a_burst_may_have_any_layout_and_dtype():
    burst = add_noise(np.uint8(pan(3, 48, color=True)), sigma=15, rng=0)
    before, expected = burst.copy(), imnoise.merge(burst, 1)
    assert expected.dtype == np.uint8 and expected.shape == (48, 48, 3)
    assert_array_equal(burst, before)
    assert_array_equal(imnoise.merge(burst.transpose(0, 3, 1, 2), 1, channel_axis=0), expected.transpose(2, 0, 1))
    assert_array_equal(imnoise.merge(burst.transpose(2, 1, 3, 0), 1, axes="XYST"), expected.transpose(1, 0, 2))
    assert_allclose(imnoise.merge(burst, 1, dtype="f4").clip(0, 255), expected, atol=1.01)
    labelled = pytest.importorskip("xarray").DataArray(burst[..., 1], {"x": np.arange(48)}, ("time", "y", "x"))
    assert imnoise.merge(labelled).dims == ("y", "x") and imnoise.merge(labelled).x.size == 48


@pytest.mark.parametrize(
    ("frames", "keywords", "cause"),
    [
        ([STILL[0], STILL[0, 1:]], {}, "one shape"),
        ([], {}, "list of pictures"),
        (STILL[0], {}, "list of pictures"),
        (photograph(True), {}, "list of pictures"),
        (STILL, {"reference": 8}, "reference"),
        (STILL, {"axes": "ZYX"}, "one axis T"),
        (STILL, {"sigma": -1}, "sigma"),
        (STILL, {"quality": "good"}, "quality"),
    ],
)
def test_a_bad_burst_is_refused(frames, keywords, cause):
    with pytest.raises(ValueError, match=cause):
        imnoise.merge(frames, **keywords)
