"""Arrays that carry a mask, a marker for missing data or coordinates of their own."""

import numpy as np
import pytest
import xarray
from astropy.nddata import CCDData
from astropy.utils.masked import Masked
from helpers import photograph, with_noise
from numpy.testing import assert_allclose, assert_array_equal

from imnoise import add_noise, deblur, denoise, edges, filters, metrics, psf, restoration, wavelet
from imnoise._core import axis_letters

NOISY = with_noise(photograph()[60:108, 60:108], 10).astype(np.float32)
HOLE = np.pad(np.ones((8, 8), bool), 20)
BANDS = xarray.DataArray(np.stack([NOISY] * 3), {"band": ["r", "g", "b"]}, ("band", "y", "x"))


@pytest.mark.parametrize(
    "image",
    [
        CCDData(np.where(HOLE, 9e3, NOISY), mask=HOLE, unit="adu"),
        Masked(np.where(HOLE, 9e3, NOISY), HOLE),
        list(np.ma.array(np.where(HOLE, 9e3, NOISY), mask=HOLE)),
        xarray.DataArray(np.where(HOLE, -9999.9, NOISY), attrs={"missing_value": np.float64(-9999.9)}),
        np.where(HOLE, np.float32(-3.40282e38), NOISY),
    ],
    ids=["CCDData", "Masked", "list", "attribute", "extreme"],
)
@pytest.mark.parametrize("method", [filters.gaussian, wavelet.denoise])
def test_each_way_to_mark_missing_pixels_is_heeded(image, method):
    result = np.asarray(method(image))
    assert_allclose(result[~HOLE], method(NOISY, mask=~HOLE)[~HOLE], atol=1e-3)
    assert np.abs(result[HOLE]).min() >= 9e3


def test_no_valid_pixel_lands_on_the_marker():
    image = xarray.DataArray(np.uint8(~HOLE), attrs={"_FillValue": 0})
    assert_array_equal(add_noise(image, sigma=3, rng=0) == 0, HOLE)


@pytest.mark.parametrize("method", [denoise, restoration.nl_means])
def test_what_a_noise_map_hides_has_no_say(method):
    hidden = np.ma.array(np.where(HOLE, -1e9, 10), mask=HOLE)
    assert_allclose(method(NOISY, sigma=hidden), method(NOISY, sigma=np.full(HOLE.shape, 10.0)), atol=1e-3)


def test_values_follow_their_own_dim_and_its_coordinates():
    film, sigmas = BANDS.expand_dims(time=3) * 0, [1.0, 5, 25]
    by_band = xarray.DataArray(sigmas, {"band": BANDS.band}).sortby("band")
    for sigma, others in (by_band, ("time", "y", "x")), (xarray.DataArray(sigmas, dims="time"), ("band", "y", "x")):
        assert_allclose(add_noise(film, sigma=sigma, rng=0).std(others), sigmas, rtol=0.05)
    assert [model.sigma for model in denoise(BANDS, sigma=by_band, return_report=True)[1].noise] == sigmas
    with pytest.raises(ValueError, match="sigma"):
        add_noise(film, sigma=xarray.DataArray(np.ones(48), dims="x"))


@pytest.mark.parametrize(
    ("names", "letters"),
    [("time rlat rlon", "TYX"), ("band wavelength y x", "QCYX"), ("run time y east", "QTYX"), ("a b d", None)],
)
def test_time_and_channels_are_never_taken_for_depth(names, letters):
    assert axis_letters(names.split()) == letters


def test_a_dataset_is_treated_variable_by_variable():
    flags = (("y", "x"), np.uint8(NOISY % 1 > 0.9))
    dataset = xarray.Dataset({"bands": BANDS, "flags": flags, "limits": (("y", "end"), np.eye(48, 2))}, attrs={"a": 1})
    result, reports = denoise(dataset, return_report=True)
    xarray.testing.assert_identical(result, dataset.assign(bands=denoise(BANDS)))
    assert list(reports) == ["bands"]
    assert_array_equal(deblur(dataset, psf.gaussian(0.5), 10).bands, deblur(BANDS, psf.gaussian(0.5), 10))
    with pytest.raises(TypeError, match="Dataset; pass one of its variables"):
        filters.median(dataset)
    with pytest.raises(ValueError, match="no variable"):
        denoise(dataset[["flags"]])


def test_a_marker_is_heeded_by_metrics_and_does_not_spoil_a_gradient():
    holed = xarray.DataArray(np.where(HOLE, 0, 100 + 0 * NOISY), attrs={"nodata": 0})
    assert metrics.mse(holed, np.full(HOLE.shape, 101.0)) == 1 and edges.sobel(holed).max() < 1e-6
