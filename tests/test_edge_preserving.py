"""Total variation and the bilateral filter, beside their peers and on photographs."""

import dask.array
import numpy as np
import pytest
from helpers import photograph, psnr, ramp, with_noise
from numpy.testing import assert_allclose
from skimage.restoration import denoise_tv_chambolle

import imnoise
from imnoise.restoration import bilateral, total_variation


@pytest.mark.parametrize(("shape", "axis"), [((40, 50), None), ((30, 30, 3), -1), ((10, 14, 18), None)])
def test_total_variation_is_scikit_images_solution(shape, axis):
    image = ramp(shape, 20)
    theirs = denoise_tv_chambolle(image, 15, eps=0, max_num_iter=4000, channel_axis=axis)
    by_default = denoise_tv_chambolle(image, 15, channel_axis=axis)
    assert np.std(total_variation(image, weight=15) - theirs) < np.std(by_default - theirs) / 2
    assert np.std(total_variation(image, weight=15, num_iter=500) - theirs) < 0.03


def test_total_variation_keeps_the_mean_and_lowers_a_step_as_theory_says():
    step = np.tile(np.repeat([0.0, 100], 10), (8, 1))
    assert_allclose(total_variation(step, weight=20, num_iter=1000), np.where(step, 98, 2), atol=0.02)
    assert total_variation(ramp((50, 60))).mean() == pytest.approx(ramp((50, 60)).mean(), abs=1e-4)


@pytest.mark.parametrize("colour", [False, True])
@pytest.mark.parametrize("size", [5, 9, None])
def test_bilateral_is_opencvs(colour, size):
    cv2 = pytest.importorskip("cv2", reason="OpenCV is the peer")
    image = imnoise.add_noise(photograph(colour), sigma=15, rng=0)
    ours = bilateral(image, sigma_color=45, sigma_spatial=2, size=size)
    assert np.abs(ours - 1.0 * cv2.bilateralFilter(image, size or -1, 45, 2)).max() <= 1


@pytest.mark.parametrize(("method", "name"), [(total_variation, "weight"), (bilateral, "sigma_color")])
@pytest.mark.parametrize("colour", [False, True])
@pytest.mark.parametrize("sigma", [5, 20, 50])
def test_the_strength_that_is_found_is_nearly_the_best(method, name, colour, sigma):
    clean = photograph(colour)
    noisy = with_noise(clean, sigma)
    best = max(psnr(clean, method(noisy, **{name: sigma * k})) for k in np.geomspace(0.2, 12, 19))
    assert psnr(clean, method(noisy)) > best - 0.5


@pytest.mark.parametrize(("method", "name"), [(total_variation, "weight"), (bilateral, "sigma_color")])
def test_a_given_strength(method, name):
    image = ramp((150, 130))
    lazy = method(dask.array.from_array(image, 50), **{name: 25}).compute()
    assert_allclose(lazy, method(image, **{name: 25}), atol=0.02)
    with pytest.raises(ValueError, match="sigma"):
        method(image, 10, **{name: 25})
    with pytest.raises(ValueError, match=name):
        method(image, **{name: -1})


@pytest.mark.parametrize("method", [total_variation, bilateral])
def test_a_vast_value_does_not_leak_into_its_neighbours(method):
    image = ramp((40, 40)).astype(np.float32)
    image[20, 20:22] = 3e38, -3e38
    assert np.abs(np.delete(method(image, 10), [20, 21], axis=1)).max() < 255
