import numpy as np
import pytest
from helpers import ramp
from numpy.testing import assert_allclose
from scipy.fft import dctn
from scipy.interpolate import make_interp_spline

from imnoise._kernels import pointwise
from imnoise._noise.measure.blocks import block_corners, measure_blocks


@pytest.mark.parametrize("dtype", ["u1", "i2", "i8", "f8"])
def test_block_statistics_match_scipy(dtype):
    volume = ramp((2, 20, 23)).astype(dtype)[:, ::-1]
    volume[0, 3] = 7
    corners = block_corners(volume, 1000)
    blocks = measure_blocks(volume, corners, 2, np.arange(64).reshape(8, 8) - 1)
    cut = np.array([volume[z, y : y + 8, x : x + 8] for z, y, x in corners])
    assert_allclose([blocks.mean, blocks.lowest, blocks.highest], [f(cut, (1, 2)) for f in (np.mean, np.min, np.max)])
    assert_allclose(blocks.flat_lines, (np.ptp(cut, axis=2) == 0).sum(1))
    spectra = dctn(cut, axes=(1, 2), norm="ortho").reshape(-1, 64)[:, 1:] ** 2
    assert_allclose(blocks.power.T * blocks.unit**2, spectra, atol=1e-8)
    halves = measure_blocks(volume, corners, 2, np.repeat([-1, 0, 1], [1, 31, 32]).reshape(8, 8))
    assert_allclose(halves.power * halves.unit**2, [spectra[:, :31].mean(1), spectra[:, 31:].mean(1)])


@pytest.mark.parametrize("knots", [*(np.sort(ramp((n,), 30)) for n in (2, 3, 50, 512)), np.geomspace(1e-6, 200, 512)])
def test_apply_curve_matches_scipy(knots):
    values, source = ramp(knots.shape, seed=1), ramp((1, 2, 70, 9), 60)
    source.flat[: len(knots)] = knots
    target = np.empty_like(source)
    pointwise.apply_curve(source, target, knots, values, 2)
    assert_allclose(target, make_interp_spline(knots, values, 1)(source))


@pytest.mark.parametrize("unit", [1, 1e-312, 1e300])
def test_apply_curve_takes_any_scale_and_any_value(unit):
    source, target = np.array([[[[np.nan, np.inf, -np.inf, 0.5, 2, 9]]]]) * unit, np.empty((1, 1, 1, 6))
    pointwise.apply_curve(source, target, np.array([0.0, 1, 3, 4]) * unit, np.array([0.0, 2, 4, 5]), 1)
    assert_allclose(target.ravel(), [np.nan, np.inf, -np.inf, 1, 3, 10])


def test_apply_curve_is_exact_for_rare_values_far_from_the_rest():
    knots, source = np.arange(1000.0), np.full((1, 1, 200, 200), 500.5)
    source[0, 0, 1, 1:5] = 3.25, 17, 900.5, 998.75
    target = np.empty_like(source)
    pointwise.apply_curve(source, target, knots, knots**2, 1)
    assert_allclose(target, np.interp(source, knots, knots**2))
