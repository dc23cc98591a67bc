"""The slices of a volume help one another as far as they are alike."""

import dask.array
import numpy as np
import pytest
import tifffile
from helpers import psnr, with_noise
from scipy import ndimage

from imnoise import ImnoiseWarning, data, denoise, io
from imnoise._cli import main
from imnoise._core import Image
from imnoise._noise.stacks import measure_slices
from imnoise.identify import NoiseModel, noise_type
from imnoise.metrics import isnr
from imnoise.restoration import bm3d


def tissue(shape, step=1):
    """Winding walls between two levels, of which every ``step``-th slice is kept."""
    field = ndimage.gaussian_filter(with_noise(np.zeros((step * shape[0], *shape[1:])), 1, 7), 2.5)
    return 120 + 50 * np.tanh(3 * field / field.std())[::step]


def gain_over_slices_alone(clean, noisy, **options):
    return psnr(clean, denoise(noisy, **options)) - psnr(clean, denoise(noisy, axes="TYX", redundancy=False))


@pytest.mark.parametrize("quality", ["fast", "auto", "best"])
def test_fine_slices_gain_and_pass_bm3d(quality):
    clean = tissue((32, 48, 48))
    noisy = with_noise(clean, 25)
    assert gain_over_slices_alone(clean, noisy, quality=quality) > 1.5
    assert psnr(clean, denoise(noisy, quality=quality)) > psnr(clean, bm3d(noisy, 25)) + 1


@pytest.mark.parametrize(("depth", "step"), [(16, 3), (8, 10), (2, 1), (3, 1), (5, 1)])
def test_thick_or_few_slices_lose_nothing(depth, step):
    clean = tissue((depth, 64, 64), step)
    assert gain_over_slices_alone(clean, with_noise(clean, 25)) > -0.05


@pytest.mark.parametrize(("depth", "step"), [(16, 3), (16, 6), (6, 1)])
def test_thick_or_few_slices_may_lie_along_any_axis(depth, step):
    clean = tissue((depth, 48, 48), step)
    noisy = with_noise(clean, 25)
    valid = np.arange(noisy.size).reshape(noisy.shape) != 5
    turned = denoise(noisy.transpose(1, 2, 0), mask=valid.transpose(1, 2, 0), axes="ZYX").transpose(2, 0, 1)
    assert psnr(clean, turned) > psnr(clean, denoise(noisy)) - 0.2


def test_a_colour_volume_gains():
    clean = tissue((20, 40, 40))[..., None] * [1, 0.8, 0.5]
    noisy = with_noise(clean, 25)
    assert psnr(clean, denoise(noisy, axes="ZYXS")) > psnr(clean, denoise(noisy, axes="TYXS", redundancy=False)) + 1


def test_the_likeness_is_measured_and_the_spacing_bounds_it():
    def unlikeness(step, spacing=None):
        volume = Image.of_planes(with_noise(tissue((16, 64, 64), step), 15)[None])
        return measure_slices(volume, NoiseModel("additive", 15), spacing).unlikeness

    assert unlikeness(1) == pytest.approx(1, abs=0.3) and unlikeness(4) > 5
    assert unlikeness(4, (1, 1, 1)) == 1 and unlikeness(1, (40, 1, 1)) > 20


@pytest.mark.parametrize("width", [0.6, 1, 2])
def test_noise_that_is_correlated_along_z_is_no_evidence(width):
    clean = tissue((16, 64, 64))
    noise = ndimage.gaussian_filter(with_noise(0 * clean, 1), (width, 0, 0), mode="wrap")
    assert gain_over_slices_alone(clean, clean + 25 * noise / noise.std()) > -0.1


def test_noise_that_grows_with_depth_is_followed():
    clean, fading = tissue((12, 64, 64)), np.geomspace(1, 0.03, 12)[:, None, None]
    noisy = np.random.default_rng(0).poisson(clean * fading) / fading
    result, alone = denoise(noisy), denoise(noisy, axes="TYX", redundancy=False)
    for end in np.s_[:3], np.s_[-3:]:
        assert isnr(clean[end], noisy[end], result[end]) > isnr(clean[end], noisy[end], alone[end])


@pytest.mark.parametrize("seed", range(3))
def test_deep_slices_of_few_photons_keep_their_light(seed):
    light = (tissue((24, 64, 64)) - 65) * np.exp(-np.arange(24) / 6)[:, None, None] / 12
    noisy = np.uint16(np.random.default_rng(seed).poisson(light))
    ratios = denoise(noisy, dtype="f4").mean(axis=(1, 2)) / noisy.mean(axis=(1, 2))
    assert np.abs(ratios - 1).max() < 0.12


def test_a_time_lapse_of_volumes_is_judged_as_a_whole():
    clean = np.stack([np.roll(tissue((8, 40, 40)), t, 2) for t in range(4)])
    noisy = with_noise(clean, 10)
    models = noise_type(noisy, axes="TZYX")
    assert all(model == models[0] for model in models) and models[0].sigma == pytest.approx(10, rel=0.15)
    together, alone = (denoise(noisy, axes="TZYX", redundancy=flag) for flag in (True, False))
    assert psnr(clean, together) > psnr(clean, alone) + 0.5


def test_unrelated_pictures_are_not_taken_for_a_volume_in_silence():
    pictures = [with_noise(data.dead_leaves((96, 96), rng=seed), 10, seed) for seed in range(6)]
    with pytest.warns(ImnoiseWarning, match="unrelated pictures.*axes='QYX'"):
        denoise(pictures)
    assert denoise(pictures, axes="QYX").shape == denoise(pictures, axes="ZYX").shape


def test_a_lazy_volume_is_as_good_as_one_in_memory():
    clean = tissue((48, 40, 40))
    noisy = with_noise(clean, 25)
    lazy = denoise(dask.array.from_array(noisy, (16, 40, 40))).compute()
    assert psnr(clean, lazy) == pytest.approx(psnr(clean, denoise(noisy)), abs=0.05)


@pytest.mark.parametrize("spacing", [2, (1, 1), (1, 0, 1), (1, np.nan, 1), "abc"])
def test_a_bad_spacing_is_refused(spacing):
    with pytest.raises(ValueError, match="spacing"):
        denoise(np.zeros((8, 8, 8)), spacing=spacing)


def test_files_give_their_spacing(tmp_path):
    volume, sizes = np.zeros((5, 6, 7), np.uint8), {"PhysicalSizeX": 0.2, "PhysicalSizeY": 0.25, "PhysicalSizeZ": 900}
    tifffile.imwrite(tmp_path / "a.ome.tif", volume, metadata={"axes": "ZYX", "PhysicalSizeZUnit": "nm"} | sizes)
    tifffile.imwrite(tmp_path / "b.tif", volume, imagej=True, resolution=(5, 4), metadata={"axes": "ZYX", "spacing": 2})
    tifffile.imwrite(tmp_path / "c.tif", volume, imagej=True, metadata={"axes": "ZYX"})
    nibabel = pytest.importorskip("nibabel")
    nibabel.save(nibabel.Nifti1Image(volume, np.diag([0.5, 1, 3, 1])), tmp_path / "d.nii")
    found = [io.imread(path, return_metadata=True)[1].spacing for path in sorted(tmp_path.iterdir())]
    assert found == [pytest.approx((0.9, 0.25, 0.2)), pytest.approx((2, 0.25, 0.2)), None, (0.5, 1, 3)]


def test_the_command_takes_the_spacing_of_the_file_or_the_user(tmp_path):
    noisy, source, target = np.float32(with_noise(tissue((12, 40, 40)), 25)), tmp_path / "a.tif", tmp_path / "b.tif"
    tifffile.imwrite(source, noisy, imagej=True, resolution=(1, 1), metadata={"axes": "ZYX", "spacing": 40})
    expected = [denoise(noisy, spacing=(step, 1, 1)) for step in (40, 1)]
    assert not np.allclose(*expected)
    for flags, result in zip(([], ["--spacing", "1,1,1"]), expected, strict=True):
        assert main(["denoise", str(source), str(target), "--force", *flags]) == 0
        assert np.array_equal(tifffile.imread(target), result)


def test_real_volumes_gain(shared):
    for name in "brainweb", "embryo":
        clean = np.load(shared / f"volumes/{name}.npz")["clean"][16:56, 16:80, 16:80] / 1.0
        assert gain_over_slices_alone(clean, with_noise(clean, 23)) > 1.5
