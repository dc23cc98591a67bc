import math

import numpy as np
import pytest
from helpers import ramp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import ndimage

from imnoise import blur
from imnoise._core.image import Image
from imnoise.psf.convolution import Blur


@st.composite
def problems(draw):
    # Large PSFs take the FFT and small ones the kernel.
    shape = draw(
        st.lists(st.integers(1, 24), min_size=2, max_size=3) | st.sampled_from([[70, 330], [20, 24], [9, 9, 9]])
    )
    sides = [draw(st.integers(1, min(n, 20)) | st.just(min(n, 20))) for n in shape]
    return ramp(shape), np.random.default_rng(draw(st.integers(0, 9))).random(sides)


@given(problems(), st.sampled_from(["open", "periodic"]))
def test_adjoint_identity(problem, boundary):
    image, psf = problem
    operator = Blur(psf, Image.check(image, None), boundary, 2)
    scene = np.random.default_rng(0).standard_normal((1, *operator.shape))
    assert np.sum(operator.forward(scene) * image) == pytest.approx(np.sum(scene * operator.adjoint(image[None])))


@given(problems(), st.sampled_from([("open", "reflect"), ("periodic", "wrap")]), st.sampled_from(["f4", "f8"]))
def test_blur_equals_scipy(problem, modes, dtype):
    image, psf = problem
    result = blur(image.astype(dtype), psf, boundary=modes[0], channel_axis=None)
    assert_allclose(
        result, ndimage.convolve(image, psf / psf.sum(), mode=modes[1]), rtol=1e-5 if dtype == "f4" else 1e-10
    )


@pytest.mark.parametrize("shape", [(31, 24), (6, 7, 10)], ids=str)
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_a_separable_psf_goes_along_each_axis_in_turn(shape, dtype):
    rng = np.random.default_rng(0)
    weights = math.prod(np.ix_(*(rng.uniform(0.1, 1, side) for side in shape)))
    image = rng.uniform(0, 1, np.add(shape, 9)).astype(dtype)
    operator = Blur(weights, Image.of_array(image, None), "periodic", 2)
    assert len(operator.passes) == len(shape)
    for adjoint, peer in (False, ndimage.convolve), (True, ndimage.correlate):
        expected = peer(image, weights / weights.sum(), mode="wrap")
        assert_allclose(operator.convolve(image[None], adjoint=adjoint)[0], expected, atol=20 * np.finfo(dtype).eps)
