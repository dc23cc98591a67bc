"""Pictures whose colours, palettes or complex values need more than three plain channels do."""

import numpy as np
import pytest
import xarray
from helpers import photograph
from numpy.testing import assert_array_equal
from PIL import Image
from scipy import ndimage

import imnoise
from imnoise.metrics import isnr

CLEAN = photograph(True)[:160, :160].astype(float)


def colours_of(image):
    return image - image.mean(axis=2, keepdims=True)


def test_color_strength_smooths_the_colours_and_not_the_brightness():
    rng = np.random.default_rng(0)
    noisy = rng.normal(CLEAN, 6) + colours_of(ndimage.gaussian_filter(rng.normal(0, 25, CLEAN.shape), (1.3, 1.3, 0)))
    plain, more = (imnoise.denoise(noisy, 6, color_strength=factor) for factor in (None, 3))
    assert isnr(*map(colours_of, (CLEAN, plain, more))) > 1.5
    assert isnr(*(image.mean(axis=2) for image in (CLEAN, plain, more))) > -1.5


@pytest.mark.parametrize(("image", "method"), [(CLEAN[..., 0], "auto"), (CLEAN, "wavelet")])
def test_color_strength_is_refused_where_it_would_do_nothing(image, method):
    with pytest.raises(ValueError, match=r"color_strength.* does not apply"):
        imnoise.denoise(image, method=method, color_strength=2)


@pytest.mark.parametrize("function", [imnoise.denoise, imnoise.filters.median])
def test_a_pillow_image_with_a_palette_is_taken_by_its_colours(function):
    picture = Image.fromarray(imnoise.add_noise(photograph(True)[:64, :64], sigma=15, rng=0)).quantize(200)
    assert_array_equal(function(picture), function(np.asarray(picture.convert("RGB"))))
    picture.info["transparency"] = 0
    assert function(picture).shape == (64, 64, 4)


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_a_complex_image_is_denoised(dtype):
    clean = CLEAN[:96, :96, 1] * np.exp(1j * np.linspace(0, 5, 96))
    noisy = (clean + np.random.default_rng(0).normal(0, 20, (96, 96, 2)) @ [1, 1j]).astype(dtype)
    result, report = imnoise.denoise(noisy, return_report=True)
    assert result.dtype == dtype and np.std(result - clean) < np.std(noisy - clean) / 2
    assert [label for label, _ in report.frames] == ["real", "imaginary"] and "Before" in report.to_html(noisy, result)
    labelled = imnoise.denoise(xarray.DataArray(noisy, dims=("y", "x"), name="field").chunk(), 20)
    assert labelled.name == "field" and np.allclose(labelled, imnoise.denoise(noisy, 20), atol=0.1)
    with pytest.raises(TypeError, match="must be complex"):
        imnoise.denoise(noisy, dtype="float32")
