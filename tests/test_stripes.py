import warnings

import dask.array
import numpy as np
import pytest
import skimage.data
from helpers import photograph, with_noise
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import imnoise
from imnoise.metrics import isnr
from imnoise.restoration import remove_stripes

NOISY = with_noise(photograph(), 4)
PATTERN = np.random.default_rng(1).standard_normal(256)


@pytest.mark.parametrize(
    "striped",
    [
        NOISY + 6 * PATTERN,
        NOISY + 6 * PATTERN[:, None],
        NOISY + 6 * PATTERN + 6 * PATTERN[::-1, None],
        NOISY * (1 + 0.05 * PATTERN),
        NOISY + 5 * (-1) ** np.arange(256),
        NOISY + 80 * (np.arange(256) == 99),
    ],
    ids=["columns", "rows", "both", "gains", "odd and even", "one"],
)
def test_stripes_go_and_the_scene_stays(striped):
    assert isnr(NOISY, striped, remove_stripes(striped)) > 6


@pytest.mark.parametrize("name", ["camera", "astronaut", "coffee", "brick", "page", "rocket"])
def test_a_picture_without_stripes_is_left_alone(name):
    image = getattr(skimage.data, name)()
    assert imnoise.metrics.psnr(image, remove_stripes(image)) > 48


def test_stripes_on_a_slope_go_too():
    slope = with_noise(20.0 * np.arange(256) * np.ones((256, 1)), 4)
    assert isnr(slope, slope + 5 * PATTERN, remove_stripes(slope + 5 * PATTERN), mask=slope > 300) > 6


def test_axis_names_the_stripes():
    striped = NOISY + 6 * PATTERN
    assert_array_equal(remove_stripes(striped, axis=0), remove_stripes(striped, axis="columns"))
    assert_allclose(remove_stripes(striped.T, axis="rows").T, remove_stripes(striped, axis="columns"))
    assert isnr(NOISY, striped, remove_stripes(striped, axis="rows")) < 0.1
    for wrong in {"axis": "diagonal"}, {"axis": 2}, {"size": 4}:
        with pytest.raises(ValueError, match=next(iter(wrong))):
            remove_stripes(striped, **wrong)


@pytest.mark.filterwarnings("ignore:what was removed may be fine texture")  # The noise here is as faint as grain.
def test_denoise_mentions_stripes_only_if_there_are_some():
    plain, striped = (imnoise.denoise(image, return_report=True)[1] for image in (NOISY, NOISY + 4 * PATTERN[:, None]))
    assert (plain.stripes, striped.stripes) == ((), ("rows",)) and "remove_stripes" in str(striped)


def test_a_real_sinogram(shared):
    seen = imnoise.io.imread(shared / "fields/neutron_sinogram.tif").astype(float)
    before, after = (np.abs(np.median(np.diff(image, 2), axis=0)) for image in (seen, remove_stripes(seen)))
    assert after.max() < 0.2 * before.max() and after[:70].mean() < 0.8 * before[:70].mean()  # the latter in the air


@pytest.mark.parametrize("width", [2, 3])
def test_dead_columns_side_by_side_are_repaired(width):
    broken = np.where((np.arange(256) - 90) % 256 < width, 0, NOISY + 100)
    assert isnr(NOISY + 100, broken, remove_stripes(broken)) > 12


def test_soft_bands_go():
    sky = with_noise(np.full((256, 256), 500.0), 10)
    banded = sky + 16 * ndimage.gaussian_filter(PATTERN, 2)[:, None]
    assert isnr(sky, banded, remove_stripes(banded)) > 3


@pytest.mark.parametrize("frequency", [(0.9, 0.23), (-0.4, 1.7), (2.2, 2.5)])
def test_a_slanted_wave_goes(frequency):
    striped = NOISY + 12 * np.cos(np.tensordot(frequency, np.indices(NOISY.shape), 1) + 1)
    assert isnr(NOISY, striped, remove_stripes(striped)) > 20


def test_a_mosaic_keeps_its_colours():
    raw = NOISY * np.tile([[0.5, 1], [1, 0.7]], (128, 128))
    striped = raw + 4 * PATTERN[:, None]
    assert isnr(raw, striped, remove_stripes(striped)) > 4


def test_counts_do_not_become_negative():
    counts = np.random.default_rng(0).poisson(photograph() / 60 * np.exp(0.2 * PATTERN)).astype(float)
    result = remove_stripes(counts, axis="columns")
    assert result.min() == 0 and (result != counts).any()


def test_denoise_removes_stripes_with_the_noise_when_asked():
    clean = photograph()[:160, :160]
    striped = (
        imnoise.add_noise(clean + 6 * PATTERN[:160] + 6 * PATTERN[96:, None], sigma=6, rng=0)
        .clip(0, 255)
        .astype(np.uint8)
    )
    result, report = imnoise.denoise(striped, stripes=True, return_report=True)
    assert result.dtype == np.uint8 and report.steps[0] == "removed the stripes"
    with warnings.catch_warnings(action="ignore", category=imnoise.ImnoiseWarning):
        assert isnr(clean, imnoise.denoise(striped), result) > 2.5
    with pytest.raises(ValueError, match="no Dask array"):
        imnoise.denoise(dask.array.from_array(striped), stripes=True)
