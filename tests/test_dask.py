from functools import partial

import dask
import dask.array as da
import numpy as np
import pytest
import zarr
from distributed import Client, LocalCluster
from helpers import photograph, psnr, ramp
from numpy.testing import assert_allclose, assert_array_equal

from imnoise import add_noise, denoise, wavelet
from imnoise._cli import main
from imnoise._kernels import sorting_network
from imnoise.filters import median
from imnoise.restoration import bm3d, nl_means

CLEAN = photograph(True)[:200, :231]
NOISY = add_noise(CLEAN.astype(np.float32), sigma=20, rng=0)
AWKWARD = ((1, 97, 3, 98, 1), (77, 5, 149), (1, 2))


@pytest.mark.parametrize(
    "method",
    [
        partial(median, size=(5, 9)),
        nl_means,
        partial(nl_means, h=200, weighting="plain", window_size=7),
        partial(nl_means, sigma=20, h=9, patch_size=5, window_size=7, mode="pixel"),
        wavelet.denoise,
        partial(wavelet.denoise, method="sure", wavelet="db2", levels=2),
        partial(wavelet.denoise, method="universal"),
        partial(wavelet.denoise, method="bayes", wavelet="db2", levels=2, shift_invariant=False),
        partial(wavelet.denoise, shift_invariant=False, levels=3),
    ],
)
@pytest.mark.parametrize(("image", "chunks"), [(NOISY, AWKWARD), (NOISY[:, :, 0], 1000)], ids=["awkward", "whole"])
def test_equal_to_rounding(method, image, chunks):
    assert_allclose(method(da.from_array(image, chunks)).compute(), method(image), atol=2e-3)


@pytest.mark.parametrize("method", [median, nl_means, wavelet.denoise])
def test_volumes(method):
    volume = ramp((30, 41, 37))
    assert_allclose(method(da.from_array(volume, (7, 20, 19))).compute(), method(volume), atol=2e-3)


@pytest.mark.parametrize("method", [bm3d, denoise])
@pytest.mark.parametrize("noise", [{"sigma": 20}, {"kind": "poisson", "gain": 3}])
def test_grid_methods_are_as_good_and_seamless(method, noise):
    noisy = add_noise(CLEAN, rng=0, **noise)
    chunked, whole = method(da.from_array(noisy, AWKWARD)).compute(), method(noisy)
    assert psnr(CLEAN, chunked) == pytest.approx(psnr(CLEAN, whole), abs=0.05)
    assert psnr(CLEAN[:, 74:85], chunked[:, 74:85]) > psnr(CLEAN[:, 74:85], whole[:, 74:85]) - 0.15


def test_noise_is_estimated_once_from_a_sample_and_not_before_it_is_needed():
    loaded = []

    def chunk(block_id=None):
        loaded.append(block_id)
        return add_noise(photograph().astype("f4"), sigma=15, rng=np.random.default_rng(block_id))

    image = da.map_blocks(chunk, chunks=((256,) * 20,) * 2, meta=np.empty((0, 0), "f4"))
    lazy = [method(image) for method in (denoise, bm3d, nl_means, wavelet.denoise, median)]
    assert loaded == [] and all(result.shape == image.shape for result in lazy)
    _, report = denoise(image, return_report=True)
    assert 4 < len(loaded) <= 36 and report.noise.sigma == pytest.approx(15, rel=0.05)


def test_chunks_do_not_start_threads_of_their_own(monkeypatch):
    asked = set()
    monkeypatch.setattr(sorting_network, "run", lambda *arguments: asked.add(arguments[-1]))
    median(da.from_array(NOISY, 100)).compute()
    assert asked == {1}


@pytest.mark.parametrize("method", [denoise, bm3d, nl_means, wavelet.denoise, median])
def test_mistakes_show_at_once(method):
    for image, options in (da.ones((9, 9), dtype=bool), {}), (da.ones((9,) * 4), {}), (da.ones((9, 9)), {"workers": 0}):
        with pytest.raises((ValueError, TypeError)):
            method(image, **options)


@pytest.fixture(scope="module")
def cluster():
    options = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": "400MB", "dashboard_address": None}
    with LocalCluster(
        host="127.0.0.1", scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"}, **options
    ) as local:
        yield local


@pytest.mark.cluster
@pytest.mark.filterwarnings("default")
def test_an_array_several_times_the_memory_of_a_cluster(cluster):
    image = da.random.default_rng(0).normal(100, 20, (150 * 1024, 2048), chunks=1024)
    assert image.nbytes > 3 * 800e6
    with Client(cluster), dask.config.set({"distributed.scheduler.allowed-failures": 0}):
        assert median(image, 3).std().compute() == pytest.approx(20 * 0.408, rel=0.01)


@pytest.mark.cluster
@pytest.mark.filterwarnings("default")
def test_zarr_to_zarr_on_a_cluster(cluster, tmp_path):
    noisy = np.tile(add_noise(photograph(), "poisson", gain=3, rng=0), (5, 3))
    stored = zarr.open_array(str(tmp_path / "in.zarr"), mode="w", shape=noisy.shape, chunks=(300, 500), dtype="u1")
    stored[:], stored.attrs["unit"] = noisy, "um"
    command = ["denoise", str(tmp_path / "in.zarr"), str(tmp_path / "out.zarr"), "--quality", "fast"]
    assert main([*command, "--scheduler", cluster.scheduler_address]) == 0
    result = zarr.open_array(str(tmp_path / "out.zarr"), mode="r")
    assert (result.chunks, dict(result.attrs)) == ((300, 500), {"unit": "um"})
    assert psnr(np.tile(photograph(), (5, 3)), result[:]) > 31
    assert main(command) == 1
    assert main([*command[:3], "--method", "median", "--force"]) == 0
    assert_array_equal(zarr.open_array(str(tmp_path / "out.zarr"), mode="r")[:], median(noisy))


def test_equal_calls_share_their_tasks():
    image = da.from_array(NOISY, 100)
    assert median(image).name == median(image).name != median(image, 5).name


@pytest.mark.parametrize(
    ("names", "axes", "shape"),
    [("tczyx", "TCZYX", (2, 2, 3, 20, 24)), ("kyx", "ZYX", (5, 20, 24)), ("cyx", "CYX", (3, 20, 24))],
)
def test_a_zarr_array_keeps_its_named_axes_and_fill_value(tmp_path, names, axes, shape):
    stack, paths = ramp(shape), [str(tmp_path / name) for name in ("in.zarr", "out.zarr")]
    stored = zarr.open_array(
        paths[0], mode="w", shape=shape, chunks=(2,) * (len(shape) - 2) + (9, 9), dtype="f8", fill_value=-999
    )
    stored[:], stored.attrs["_ARRAY_DIMENSIONS"] = stack, list(names)
    assert main(["filter", "median", *paths]) == 0
    assert_array_equal(zarr.open_array(paths[1], mode="r")[:], median(stack, axes=axes))
    assert zarr.open_array(paths[1], mode="r").fill_value == -999


def test_a_result_has_the_chunks_of_its_input():
    image = da.from_array(NOISY, (75, 77, 3))
    assert denoise(image).chunks == image.chunks


def test_a_noise_map_and_its_transpose_do_not_share_tasks():
    image, sigma = da.from_array(NOISY[:64, :64, 0], 32), np.linspace(4, 14, 64) * np.ones((64, 1))
    assert len({denoise(image, noise=own, return_report=True)[0].name for own in (sigma, sigma.T)}) == 2


def test_a_wide_median_beside_a_hole_does_not_depend_on_the_chunks():
    image = np.where(np.hypot(*np.ogrid[-100:100, -110:121]) < 25, np.nan, NOISY[..., 0])
    assert_array_equal(median(da.from_array(image, 100), 31).compute(), median(image, 31))
