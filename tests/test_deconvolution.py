from functools import partial

import numpy as np
import pytest
import pywt
import skimage.restoration
from helpers import photograph, psnr, with_noise
from numpy.testing import assert_allclose
from scipy import ndimage, signal

import imnoise
from imnoise import blur, metrics, psf
from imnoise._core.bounds import clip_below_keeping_sum
from imnoise.restoration import deblur, figueiredo_nowak, landweber, richardson_lucy, wiener

CLEAN = photograph()[40:168, 60:188].astype(float)
LOPSIDED = np.array([[1, 0, 0, 0], [2, 3, 1, 0], [0, 1, 4, 2]]) / 14
SEEN = with_noise(blur(CLEAN, LOPSIDED, boundary="periodic"), 1)
FLOORS = {landweber: 2, richardson_lucy: 2, wiener: 3, figueiredo_nowak: 4, deblur: 6}
convolve, correlate = (partial(f, weights=LOPSIDED, mode="wrap") for f in (ndimage.convolve, ndimage.correlate))


@pytest.mark.parametrize("weights", [psf.uniform(5), psf.gaussian(1.5, ndim=3), psf.disk(3.3), psf.motion(11, 30)])
def test_psfs_are_centred_and_sum_to_one(weights):
    assert weights.sum() == pytest.approx(1)
    assert_allclose(ndimage.center_of_mass(weights), np.array(weights.shape) // 2, atol=1e-9)


def test_psf_shapes():
    assert psf.disk(6).max() == pytest.approx(1 / (36 * np.pi), rel=1e-3)
    assert psf.gaussian(2)[8] @ np.arange(-8, 9) ** 2 / psf.gaussian(2)[8].sum() == pytest.approx(4, rel=1e-2)
    assert_allclose(psf.motion(5), np.full((1, 5), 0.2))
    assert psf.motion(7, 45)[0, -1] > 0 == psf.motion(7, 45)[0, 0]


@pytest.mark.parametrize("function", [blur, *FLOORS])
@pytest.mark.parametrize("weights", [np.zeros((3, 3)), [[1, np.nan]], np.ones((200, 3)), np.ones(3), [[1, -1]]])
def test_bad_psfs(function, weights):
    with pytest.raises(ValueError, match=r"^psf"):
        function(SEEN, weights)


def numpy_landweber(count):
    scene = SEEN
    for _ in range(count):
        scene = scene + correlate(SEEN - convolve(scene))
    return scene


def test_landweber_follows_its_formula():
    assert_allclose(landweber(SEEN, LOPSIDED, 7, boundary="periodic"), numpy_landweber(7))
    with pytest.raises(ValueError, match="diverge"):
        landweber(SEEN, LOPSIDED, step=2)
    with pytest.raises(ValueError, match="diverge"):
        landweber(SEEN, [[-1, 3, -1]])


def test_landweber_stops_at_the_noise():
    misfits = []
    landweber(
        SEEN,
        LOPSIDED,
        999,
        sigma=1,
        boundary="periodic",
        callback=lambda x: misfits.append(metrics.mse(SEEN, convolve(x))),
    )
    assert misfits[-1] <= 1 < misfits[-2]


def test_the_textbook_figueiredo_nowak():
    scene, previous, count = numpy_landweber(2), np.zeros_like(SEEN), 0
    while np.sum((scene - previous) ** 2) > 1e-5 * np.sum(previous**2):
        previous, count = scene, count + 1
        coarse, *details = pywt.wavedec2(scene + correlate(SEEN - convolve(scene)), "haar", level=3)
        shrunk = [[np.maximum(w**2 - 3 * 2**2, 0) / w for w in bands] for bands in details]
        scene = pywt.waverec2([coarse, *shrunk], "haar")
    options = {"start": "landweber", "start_iter": 2, "shift_invariant": False, "tolerance": 1e-5}
    assert count > 1
    assert_allclose(
        figueiredo_nowak(SEEN, LOPSIDED, 2, boundary="periodic", **options),
        clip_below_keeping_sum(scene[None], 0)[0],
        atol=1e-9,
    )


def test_richardson_lucy_follows_its_formula():
    seen, scene = SEEN.clip(0), np.ones_like(SEEN)
    for _ in range(6):
        scene = scene * correlate(seen / convolve(scene))
    assert_allclose(richardson_lucy(SEEN, LOPSIDED, 6, boundary="periodic"), scene)


@pytest.mark.parametrize("accelerate", [False, True])
@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
@pytest.mark.parametrize("weights", [psf.disk(2), psf.disk(10)], ids=["direct", "FFT"])
def test_richardson_lucy_on_stars(scale, accelerate, weights):
    stars = np.zeros((70, 70), np.float32)
    stars[[20, 45], [22, 48]] = scale
    seen = blur(stars, weights)
    result = richardson_lucy(seen, weights, 30, accelerate=accelerate)
    assert result.min() >= 0 and result.max() > 5 * seen.max()
    assert result.sum() == pytest.approx(2 * scale, rel=0.02)


def test_acceleration_saves_iterations():
    seen = blur(CLEAN, psf.gaussian(2))
    quick, plain = (
        richardson_lucy(seen, psf.gaussian(2), 20, accelerate=True),
        richardson_lucy(seen, psf.gaussian(2), 60),
    )
    assert psnr(CLEAN, quick) > psnr(CLEAN, plain)


def test_wiener_is_as_good_as_a_tuned_one():
    box = psf.uniform(5)
    seen = with_noise(blur(CLEAN, box, boundary="periodic"), 2)
    tuned = max(psnr(CLEAN, skimage.restoration.wiener(seen, box, b, clip=False)) for b in np.logspace(-4, 0, 13))
    assert psnr(CLEAN, wiener(seen, box, boundary="periodic")) > tuned - 0.3


@pytest.mark.parametrize("method", FLOORS)
@pytest.mark.parametrize(
    "scene",
    [CLEAN, photograph(True)[60:150, 60:150], imnoise.data.phantom((30, 40, 40))],
    ids=["grey", "colour", "3-D"],
)
def test_light_from_outside_the_frame(scene, method):
    ndim = 3 if scene.shape[-1] == 40 else 2
    weights = psf.uniform(5, ndim=ndim)
    seen = with_noise(signal.convolve(scene, weights.reshape(weights.shape + (1,) * (scene.ndim - ndim)), "valid"), 1)
    truth, result = scene[(slice(2, -2),) * ndim], method(seen, weights)
    assert metrics.isnr(truth, seen, result) > FLOORS[method] - (ndim == 3)
    rim = np.s_[:, [0, 1, -2, -1]]
    assert metrics.mse(truth[rim], result[rim]) < 2 * metrics.mse(truth, seen)


@pytest.mark.parametrize("method", FLOORS)
def test_opposite_edges_do_not_leak(method):
    step = with_noise(np.where(np.arange(120) < 60, 20, 220) * np.ones((40, 1)), 0.1)
    result = method(
        blur(step, psf.gaussian(1.5)),
        psf.gaussian(1.5),
        **({} if method in (landweber, richardson_lucy) else {"sigma": 1}),
    )
    assert_allclose(result[:, [0, 1, -2, -1]], step[:, [0, 1, -2, -1]], atol=4 if method is deblur else 3)


def test_deblur_takes_any_denoiser():
    ours = psnr(CLEAN, deblur(SEEN, LOPSIDED, method=imnoise.wavelet.denoise, boundary="periodic"))
    assert ours > psnr(CLEAN, wiener(SEEN, LOPSIDED, boundary="periodic")) + 1


@pytest.mark.parametrize("method", [landweber, richardson_lucy, figueiredo_nowak, deblur])
def test_a_callback_sees_each_iterate_and_can_stop(method, capsys):
    seen = []
    result = method(SEEN, LOPSIDED, callback=lambda x: seen.append(x) or len(seen) == 3, progress=True)
    assert len(seen) == 3 and not np.array_equal(seen[0], seen[1])
    assert_allclose(result, seen[-1])
    assert "it/s" in capsys.readouterr().err


def test_the_published_case(shared):
    clean, box = imnoise.io.imread(shared / "gray/01.png").astype(float), psf.uniform(9)
    blurred = blur(clean, box, boundary="periodic")
    seen = with_noise(blurred, blurred.std() / 100)
    for method, floor in (wiener, 6), (figueiredo_nowak, 7.2), (deblur, 10.3), (partial(deblur, quality="best"), 10.45):
        assert metrics.isnr(clean, seen, method(seen, box, boundary="periodic")) > floor
