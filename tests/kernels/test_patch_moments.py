"""The moments of patches, against their formulas in NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import fft, ndimage

from imnoise._noise.estimator.moments import describe_patches, survey_patches

RADIUS = np.hypot(*np.ogrid[:16, :16])
COUNT = 21  # No width of vector divides it.


@pytest.fixture(params=[1, 3], ids=["grey", "colour"])
def patches(request):
    return np.random.default_rng(0).gamma(2, 10, (request.param, COUNT, 16, 16)).round()


def by_band(values, edges):
    bands = np.digitize(RADIUS, edges)
    return np.stack([values[..., bands == band].mean(axis=-1) for band in range(1, len(edges) + 1)], axis=-2)


def by_tile(values):
    return values.reshape(*values.shape[:-2], 4, 4, 4, 4).mean(axis=(-3, -1)).reshape(*values.shape[:-2], 16)


def blurred(values):
    def sums(array):
        return ndimage.correlate(array, np.array(np.outer([1, 2, 1], [1, 2, 1]), ndmin=array.ndim), mode="constant")

    return sums(values) / sums(np.ones_like(values))


def described(patches):
    """Return the kernel's moments, and the centred and scaled patches that they describe."""
    factors = np.linspace(-0.1, 0.11, COUNT)
    moments = describe_patches(patches.reshape(-1, COUNT, 256), factors, 1e-4)
    return moments, (patches - patches.mean(axis=(2, 3), keepdims=True)) * factors[:, None, None]


def close(found, expected):
    assert_allclose(found, expected, rtol=1e-3, atol=1e-5 * np.abs(expected).max())


@pytest.mark.parametrize("offset", [0, 1e12])
def test_survey(patches, offset):
    pixels = patches.reshape(-1, COUNT, 256) + offset
    ends = np.stack([pixels.min(axis=(1, 2)), pixels.max(axis=(1, 2))], axis=1)
    means, deviations, (at_least, at_greatest, repeats) = survey_patches(pixels, 50, ends)
    close(means, by_tile(patches - patches[..., :1, :1]) / 50)
    close(deviations**2, by_band(fft.dctn(patches / 50, axes=(2, 3), norm="ortho") ** 2, [4])[:, 0])
    close(at_least, (pixels == ends[:, :1, None]).mean(axis=2))
    close(at_greatest, (pixels == ends[:, 1:, None]).mean(axis=2))
    close(repeats, (pixels == np.roll(pixels, 1, axis=2)).mean(axis=2))


def test_spectra(patches):
    moments, values = described(patches)
    spectra, narrow = fft.dctn(values, axes=(2, 3), norm="ortho"), [0.5, 1.5, 2.5, 3.5, 5, 7, 9.5, 12.5, 16]
    luma = spectra.mean(axis=0) ** 2
    close(moments["by_ring"][: len(values), 1:], by_band(spectra**2, [0.5, 2.5, 5, 8.5, 12.5]))
    close(moments["by_narrow_ring"][0, 1:], by_band(luma, narrow))
    close(moments["by_direction"][7], luma[:, 2:4, 4:8].mean(axis=(1, 2)))
    whitened = luma / np.moveaxis(by_band(luma, narrow)[np.digitize(RADIUS, narrow) - 1] + 1e-8, 2, 0)
    close(moments["sparseness"][1:], by_band(whitened**2, [0.5, 4, 10]))
    if len(values) == 3:
        red, green, blue = spectra
        close(moments["products"][:, 1:], by_band(np.stack([red * green, red * blue, green * blue]), [0.5, 4, 10]))
        chroma = np.stack([(red - blue) ** 2 / 2, (red - 2 * green + blue) ** 2 / 6])
        close(moments["by_narrow_ring"][1:, 1:], by_band(chroma, narrow))


def test_fine_detail(patches):
    moments, values = described(patches)
    fine = values - blurred(values)
    close(moments["fine_by_tile"][: len(values)], by_tile(fine**2).swapaxes(1, 2))
    close(moments["fine_moments"][: len(values)], np.stack([(fine**n).mean(axis=(2, 3)) for n in (3, 4)], axis=1))


def test_distribution_of_values(patches):
    moments, values = described(patches)
    luma = values.mean(axis=0)
    standard = luma / np.sqrt((luma**2).mean(axis=(1, 2), keepdims=True) + 1e-4)
    ordered = np.sort(standard.reshape(COUNT, 256))
    close(moments["standard_by_tile"], by_tile(standard).T)
    close(moments["standard_moments"], [(ordered**n).mean(axis=1) for n in (3, 4)])
    close(moments["quartiles"], ordered[:, [0, 64, 128, 192, 255]].T)
    close(moments["ties"], (np.diff(ordered) < 1e-4).sum(axis=1))


def test_slopes(patches):
    moments, values = described(patches)
    luma = values.mean(axis=0)
    close(moments["steps"][0], (np.diff(luma, axis=1)[:, :, 1:] ** 2).sum(axis=2).T)
    close(moments["steps"][1], (np.diff(luma, axis=2)[:, 1:] ** 2).sum(axis=1).T)
    down, across = (2 * slope[:, 1:-1, 1:-1] for slope in np.gradient(blurred(luma), axis=(1, 2)))
    close(moments["slopes"], np.sum([down**2, across**2, down * across], axis=(2, 3)))
