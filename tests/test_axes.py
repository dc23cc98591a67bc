"""Named axes in memory, in Dask and in xarray."""

import dask.array as da
import numpy as np
import pytest
import xarray
from helpers import photograph, psnr, with_noise
from numpy.testing import assert_allclose, assert_array_equal

import imnoise
from imnoise import add_noise, denoise, edges, filters, restoration
from imnoise._noise.model.model import NoiseModel
from imnoise.identify import estimate_sigma, noise_type

CLEAN = np.broadcast_to(photograph()[60:124, 60:132], (2, 2, 3, 64, 72))
NOISY = with_noise(CLEAN, np.array([8, 25])[:, None, None, None])


def test_each_time_and_channel_is_a_volume_with_its_own_noise():
    result, report = denoise(NOISY, axes="TCZYX", return_report=True)
    assert_array_equal(result[:, 0], denoise(NOISY[:, 0], axes="TZYX"))
    assert_array_equal(denoise(NOISY, axes="TCZYX", redundancy=False)[1, 0], denoise(NOISY[1, 0], channel_axis=None))
    assert [[round(model.sigma / 8) for model in row] for row in report.noise] == [[1, 3], [1, 3]]
    assert str(report).splitlines()[2].startswith("T=1 C=0: Additive noise")
    assert (report.noise == noise_type(NOISY, axes="TCZYX")).all()
    assert_array_equal(denoise(NOISY, axes="TCZYX", noise=report.noise), result)
    assert_allclose(estimate_sigma(NOISY, axes="TCZYX"), [[8, 25], [8, 25]], rtol=0.1)


def test_the_order_of_the_axes_makes_no_difference():
    expected = restoration.bm3d(NOISY, axes="TCZYX", quality="fast")
    assert_array_equal(restoration.bm3d(NOISY.T, axes="XYZCT", quality="fast"), expected.T)


def test_arguments_by_axis_follow_the_users_order():
    volume = NOISY[0, 0].T
    assert_array_equal(
        filters.median(volume, (5, 1, 3), axes="XYZ"), filters.median(volume, (5, 1, 3), channel_axis=None)
    )


def test_values_per_channel_go_along_c():
    result = restoration.nl_means(NOISY, [8, 25], axes="TCZYX")
    assert_array_equal(result[0, 1], restoration.nl_means(NOISY[0, 1], 25, channel_axis=None))
    for noise in [8, 25], NoiseModel("additive", (8, 25)):
        assert_array_equal(denoise(NOISY, noise=noise, method="nl_means", redundancy=False, axes="TCZYX"), result)
    assert_allclose(add_noise(0 * NOISY, sigma=[1, 4], rng=0, axes="TCZYX").std(axis=(0, 2, 3, 4)), [1, 4], rtol=0.03)
    with pytest.raises(ValueError, match=r"one per channel \(2 here"):
        restoration.nl_means(NOISY, [1, 2, 3], axes="TCZYX")


def test_masks_and_maps_by_frame():
    sigma, valid = np.broadcast_to(np.array([8, 25])[:, None, None, None], NOISY.shape), NOISY < 200
    result = restoration.nl_means(NOISY, sigma, mask=valid, axes="TCZYX")
    assert_allclose(result[1, 1], restoration.nl_means(NOISY[1, 1], 25, mask=valid[1, 1], channel_axis=None), atol=0.01)
    assert_allclose(
        denoise(NOISY, noise=sigma, mask=valid, method="nl_means", redundancy=False, axes="TCZYX"), result, atol=0.01
    )


def test_five_axes_in_dask():
    lazy = da.from_array(NOISY.transpose(3, 0, 4, 2, 1), (40, 2, 30, 2, 1))
    result = restoration.nl_means(lazy, axes="YTXZC")
    assert isinstance(result, da.Array)
    assert_allclose(result.compute().transpose(1, 4, 3, 0, 2), restoration.nl_means(NOISY, axes="TCZYX"), atol=2e-3)


def test_dims_name_the_axes_and_coordinates_come_back():
    coordinates = {"band": ["red", "infrared"], "time": [0.0, 2.5]}
    labelled = xarray.DataArray(NOISY[:, :, 0], coordinates, ("time", "band", "y", "x"), attrs={"units": "counts"})
    expected = labelled.copy(data=denoise(NOISY[:, :, 0], axes="TCYX"))
    xarray.testing.assert_identical(denoise(labelled), expected)
    lazy = denoise(labelled.chunk({"time": 1}))
    assert isinstance(lazy.data, da.Array)
    xarray.testing.assert_allclose(lazy.compute(), expected)
    assert psnr(CLEAN[:, :, 0], expected) > 30


def test_a_labelled_mask_is_matched_by_its_dims():
    labelled = xarray.DataArray(NOISY[0, 0, 0, :, :64], dims=("y", "x"))
    valid = labelled < 150
    assert_array_equal(filters.mean(labelled, mask=valid.T), filters.mean(labelled.data, mask=valid.data))


def test_a_region_has_no_axis_of_samples():
    labelled = xarray.DataArray(NOISY[0], dims=("time", "rgb", "y", "x"))
    region = edges.flood(labelled, (3, 4), 60)
    assert region.dims == ("time", "y", "x")
    assert_array_equal(region[1], edges.flood(NOISY[0, 1], (3, 4), 60, channel_axis=0))


def test_a_labelled_mask_is_matched_by_its_coordinates_and_not_by_its_shape():
    cube = xarray.DataArray(with_noise(np.zeros((9, 9, 9)), 1), {"y": np.arange(9)}, ("time", "y", "x"))
    for valid in cube[0] > 0, cube[:, 0].drop_vars("y") > 0:
        expected = filters.mean(cube.data, mask=valid.broadcast_like(cube).data, axes="TYX")
        assert_array_equal(filters.mean(cube, mask=valid[::-1] if "y" in valid.dims else valid), expected)
    with pytest.raises(ValueError, match="different coordinates"):
        filters.mean(cube, mask=(cube > 0).assign_coords(y=np.arange(9) + 0.5))


def test_each_channel_can_have_one_mask_for_all_times():
    stack, valid = NOISY[:, :, 0], NOISY[0, :, 0] < 150
    assert_array_equal(filters.mean(stack, mask=valid, axes="TCYX"), filters.mean(stack, mask=[valid] * 2, axes="TCYX"))


def test_a_volume_with_a_last_axis_of_one_is_a_volume():
    volume = np.random.default_rng(0).normal(size=(9, 10, 8))
    assert_array_equal(imnoise.filters.median(volume[..., None])[..., 0], imnoise.filters.median(volume))


def test_a_result_keeps_its_inputs_packing_only_if_it_fits():
    packed = xarray.DataArray(with_noise(np.full((32, 32), 285.0), 1), dims=("y", "x"))
    packed.encoding = {"dtype": "int16", "scale_factor": 0.001, "add_offset": 285}
    assert filters.median(packed).encoding == packed.encoding
    for result in edges.sobel(packed), add_noise(packed, sigma=50, rng=0), filters.median(packed.chunk(16)):
        assert not result.encoding


@pytest.mark.parametrize("letter", "IRE")
def test_the_letters_that_files_give_other_stacks_are_taken(letter):
    stack = NOISY[0, 0]
    assert_array_equal(filters.median(stack, axes=f"{letter}YX"), filters.median(stack, axes="QYX"))
