import numpy as np
import pytest
import skimage.filters
import skimage.segmentation
from helpers import photograph, ramp
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from imnoise import data, edges, filters

IMAGES = pytest.mark.parametrize("image", [ramp((300, 270)), ramp((50, 9, 11))], ids=["2-D", "3-D"])


@IMAGES
def test_linear_filters_equal_scipy(image):
    kernel = ramp((3, 4, 5)[-image.ndim :]) - 100
    assert_allclose(filters.mean(image, 7), ndimage.uniform_filter(image, 7))
    assert_allclose(filters.gaussian(image, 1.5), ndimage.gaussian_filter(image, 1.5))
    assert_allclose(filters.convolve(image, kernel), ndimage.convolve(image, kernel))
    assert_allclose(edges.laplace(image), ndimage.laplace(image))


def test_integers_are_rounded_once():
    assert_array_equal(filters.mean(photograph(), 5), np.rint(ndimage.uniform_filter(photograph().astype(float), 5)))


@IMAGES
@pytest.mark.parametrize("name", ["sobel", "prewitt"])
def test_gradients_equal_scikit_image(image, name):
    assert_allclose(getattr(edges, name)(image), getattr(skimage.filters, name)(image))
    assert_allclose(getattr(edges, name)(image, axis=1), getattr(skimage.filters, name)(image, axis=1), atol=1e-9)


def test_roberts_equals_scikit_image():
    assert_allclose(edges.roberts(ramp((300, 20))), skimage.filters.roberts(ramp((300, 20))), atol=1e-9)


def neighbour_mean(image):
    return ndimage.generic_filter(
        image, lambda w: np.nanmean(np.delete(w, len(w) // 2)), 3, mode="constant", cval=np.nan
    )


def test_residual_and_switching_mean_follow_their_formulas():
    image = ramp((20, 260), 40)
    around = neighbour_mean(image)
    assert_allclose(edges.residual(image), image - around, atol=1e-9)
    differs, extreme = abs(image - around) > 30, (image <= 60) | (image >= 195)
    assert_allclose(filters.switching_mean(image, 30), np.where(differs, around, image))
    bounded = np.where(differs & extreme, around, image)
    options = {"bound": 60, "value_range": (0, 255)}
    assert_allclose(filters.switching_mean(image, 30, **options), bounded)
    assert_allclose(filters.switching_mean(image, 30, smooth=True, **options), ndimage.uniform_filter(bounded, 3))
    assert_allclose(filters.road_mean(image, 90), np.where(filters.road(image) > 90, around, image))


@pytest.mark.parametrize(("shape", "size"), [((12, 15), 3), ((12, 15), 5), ((9, 160), 7), ((5, 6, 7), 3)])
def test_road_follows_its_formula(shape, size):
    def road(window):
        return np.sort(abs(window - window[len(window) // 2]))[: len(window) // 2 + 1].sum()

    assert_allclose(filters.road(ramp(shape), size), ndimage.generic_filter(ramp(shape), road, size, mode="mirror"))


@pytest.mark.parametrize("connectivity", [1, 2])
def test_flood_equals_scikit_image(connectivity):
    expected = skimage.segmentation.flood(photograph(), (5, 5), tolerance=12, connectivity=connectivity)
    assert_array_equal(edges.flood(photograph(), (5, 5), 12, connectivity=connectivity), expected)


def test_flood_does_not_wrap_and_needs_every_channel():
    assert edges.flood(np.int8([[-128, 127]]), (0, 0), 5).tolist() == [[True, False]]
    assert edges.flood(np.uint8([[[9, 9, 9], [9, 10, 9], [9, 9, 99]]]), (0, 0), 1).tolist() == [[True, True, False]]


def test_outlines_equal_scikit_image():
    scene = data.phantom()
    assert_array_equal(edges.outline(scene), skimage.segmentation.find_boundaries(scene))
    region = edges.flood(scene, (0, 0))
    assert_array_equal(edges.outline(scene, (0, 0)), skimage.segmentation.find_boundaries(region, mode="inner"))


@pytest.mark.parametrize(
    ("call", "culprit"),
    [
        (lambda x: filters.median(x, 4), "size"),
        (lambda x: filters.median(x, 1_000_001), "size"),
        (lambda x: filters.gaussian(x, 1e6), "sigma"),
        (lambda x: filters.convolve(x, [1, 2]), "kernel"),
        (lambda x: filters.switching_mean(x, 5, value_range=(0, 1)), "value_range"),
        (lambda x: edges.flood(x, (9, 0)), "seed"),
    ],
)
def test_bad_arguments(call, culprit):
    with pytest.raises(ValueError, match=culprit):
        call(ramp((9, 9)))
