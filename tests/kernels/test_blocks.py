import numpy as np
from helpers import ramp
from numpy.testing import assert_allclose
from scipy.fft import dctn

from imnoise.identify._blocks import block_corners, measure_blocks


def test_block_statistics_match_scipy():
    volume = ramp((2, 20, 23))
    volume[0, 3] = 7
    corners = block_corners(volume, 1000)
    blocks = measure_blocks(volume, corners, 2, np.arange(64).reshape(8, 8) - 1)
    cut = np.array([volume[z, y : y + 8, x : x + 8] for z, y, x in corners])
    assert_allclose([blocks.mean, blocks.lowest, blocks.highest], [f(cut, (1, 2)) for f in (np.mean, np.min, np.max)])
    assert_allclose(blocks.flat_lines, (np.ptp(cut, axis=2) == 0).sum(1))
    spectra = dctn(cut, axes=(1, 2), norm="ortho").reshape(-1, 64)[:, 1:] ** 2
    assert_allclose(blocks.power.T * blocks.unit**2, spectra, atol=1e-8)
