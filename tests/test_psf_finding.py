"""A PSF from the picture itself."""

import dask.array
import numpy as np
import pytest
import skimage.data
from helpers import likeness, photograph
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import imnoise
from imnoise import ImnoiseWarning, blur, deblur, psf
from imnoise._cli import main
from imnoise.metrics import isnr
from imnoise.psf.estimation import Periodogram, blind, choice
from imnoise.psf.estimation.refinement import Level, Shot

SCENE = skimage.data.camera()[60:236, 160:336]
TIME = np.linspace(0, 1, 500)
SHAKE = np.histogram2d(6 * np.sin(5 * TIME) * TIME, 14 * TIME - 7 + 2 * np.sin(9 * TIME), np.arange(-9.5, 10))[0] / 500


def seen_through(weights, scene=SCENE, sigma=2):
    return imnoise.add_noise(blur(scene, weights), sigma=sigma, rng=0)


def level_of(seen, sigma):
    return Level(Shot(np.float32(seen / 255 - 0.5), sigma / 255, seen > 255), 1, 23)


@pytest.mark.parametrize(
    ("true", "least"),
    [(SHAKE, 0.85), (psf.motion(13, 30), 0.88), (psf.disk(4), 0.97), (psf.gaussian(2), 0.97)],
    ids=["shake", "motion", "defocus", "gaussian"],
)
def test_the_blur_is_found(true, least):
    found = psf.estimate(seen_through(true, skimage.data.camera()[60:380, 100:420]))
    assert likeness(found, true) > least and found.sum() == pytest.approx(1) and found.min() >= 0


@pytest.mark.parametrize("sigma", [1, 5])
def test_refinement_sharpens_a_rough_path_and_does_not_shrink_it(sigma):
    rough, level = ndimage.gaussian_filter(np.pad(SHAKE, 2), 1.2), level_of(seen_through(SHAKE, sigma=sigma), sigma)
    found = level.refine(rough, [0.03] * 12)
    assert likeness(found, SHAKE) > likeness(rough, SHAKE) + 0.15 and found.max() < 1.5 * SHAKE.max()


def test_the_true_path_has_less_risk_than_its_mirror_image_or_a_point():
    level = level_of(seen_through(SHAKE), 2)
    true, *others = (level.risks(weights, 0.05).mean() for weights in (SHAKE, SHAKE[::-1, ::-1], np.ones((1, 1))))
    assert true < 0.9 * min(others)


def test_a_response_is_the_mean_periodogram_of_blurred_white_noise():
    noise = blur(np.random.default_rng(0).normal(size=(600, 600)), SHAKE, boundary="periodic")
    periodogram = Periodogram.of(noise, 19, 1)
    ratios = periodogram.power / periodogram.response(SHAKE)
    assert ratios.mean() == pytest.approx(1, abs=0.03) and ratios.std() < 0.2


def test_print_out_of_focus_is_deblurred():
    clean = skimage.data.page()[20:170, 10:200]
    seen = seen_through(psf.disk(4), clean)
    result, report = deblur(seen, return_report=True)
    assert "defocus" in report.blur and isnr(clean, seen, result) > 4


def test_streaks_of_burnt_out_lights_give_the_path():
    lights = np.zeros(SCENE.shape)
    lights[*np.random.default_rng(0).integers(20, 156, (2, 8))] = np.geomspace(3e3, 6e4, 8)
    seen = np.uint8(seen_through(SHAKE, SCENE / 4 + ndimage.gaussian_filter(lights, 0.6) + 10).clip(0, 255))
    assert likeness(psf.estimate(seen), SHAKE) > 0.8


@pytest.mark.parametrize("name", ["camera", "astronaut", "coins", "page"])
def test_a_sharp_picture_has_a_point_and_stays_as_it_is(name):
    image = getattr(skimage.data, name)()[30:190, 100:260]
    result, report = deblur(image, return_report=True)
    assert report.psf.tolist() == [[1]] and "no blur" in str(report)
    assert_array_equal(result, image)


def test_a_blur_that_is_not_found_is_not_called_sharp(monkeypatch):
    monkeypatch.setattr(blind, "choose_psf", lambda *_: choice.Choice(choice.POINT, "no blur"))
    seen = seen_through(psf.gaussian(5))
    with pytest.warns(ImnoiseWarning, match="could not be found"):
        result, report = deblur(seen, return_report=True)
    assert "could not be found" in str(report) and len(report.warnings) == 1
    assert_array_equal(result, seen)


@pytest.mark.parametrize("radius", [22, 45])
def test_a_sharp_subject_on_a_soft_background_is_left_alone(radius):
    is_subject = np.hypot(*(np.indices(SCENE.shape) - 88)) < radius
    seen = np.where(is_subject, seen_through([[1]], skimage.data.coins()[:176, :176]), seen_through(psf.disk(6)))
    with pytest.warns(ImnoiseWarning, match="differs over the frame"):
        assert_array_equal(deblur(seen), seen)


def test_a_blur_that_fills_its_array_is_sought_again_at_half_size(monkeypatch):
    monkeypatch.setattr(blind, "_DEFAULT_SIZE", 15)
    true = psf.motion(25, 60)
    found = psf.estimate(seen_through(true, skimage.data.camera()[40:300, 130:390]))
    assert len(found) > 21 and likeness(found, true) > 0.6


def test_holes_do_not_hide_the_blur():
    seen = seen_through(psf.disk(4), SCENE / 1.0, 0.5)
    seen[40:60, 70:100] = seen[120:124, 30:34] = np.nan
    assert likeness(psf.estimate(seen), psf.disk(4)) > 0.95


def test_a_volume_has_its_widths_found():
    rng, widths = np.random.default_rng(0), (2.2, 1.2, 1.2)
    clean = 10 + 200.0 * (ndimage.gaussian_filter(rng.normal(size=(32, 64, 64)), 3) > 0.02)
    seen = rng.poisson(blur(clean, psf.gaussian(widths))).astype(np.float32)
    result, report = deblur(seen, quality="fast", return_report=True)
    assert likeness(report.psf, psf.gaussian(widths)) > 0.95 and isnr(clean, seen, result) > 1
    assert psf.estimate(rng.poisson(clean)).shape == (1, 1, 1)
    with pytest.raises(ValueError, match="kind"):
        psf.estimate(seen, kind="shake")


def test_a_dask_array_has_its_psf_found_from_its_middle(monkeypatch):
    monkeypatch.setitem(blind._SAMPLE_SIDES, 2, 128)
    seen = seen_through(psf.disk(3))
    result, report = deblur(dask.array.from_array(seen, 100), quality="fast", return_report=True)
    assert_allclose(report.psf, psf.estimate(seen[24:152, 24:152]))
    assert isnr(SCENE, seen, result.compute()) > 4


def test_deblur_needs_no_psf_and_the_command_saves_the_one_it_finds(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    clean = photograph(True)[:160, :160]
    imnoise.io.imwrite("in.png", seen := seen_through(psf.disk(3), clean))
    assert main(["deblur", "in.png", "out.png", "--save-psf", "psf.npy"]) == 0
    assert "defocus of radius" in capsys.readouterr().out and likeness(np.load("psf.npy"), psf.disk(3)) > 0.97
    assert isnr(clean, seen, imnoise.io.imread("out.png")) > 2.5
    assert main(["deblur", "in.png", "other.png", "--method", "wiener"]) == 0
    assert main(["deblur", "in.png", "third.png", "--save-psf", "in.png", "--force"]) == 1


def test_estimate_keeps_the_contract():
    seen = seen_through(psf.disk(3))[:96, :96]
    expected = psf.estimate(seen, kind="defocus")
    for same in seen * 2.0**-30, seen + 2.0**33, np.dstack([seen] * 3), np.asfortranarray(seen):
        assert_allclose(psf.estimate(same, kind="defocus"), expected)
    assert_array_equal(psf.estimate(seen, kind="shake", workers=1), psf.estimate(seen, kind="shake", workers=2))
    assert [psf.estimate(image).size for image in (np.zeros((64, 64)), seen[:20], seen[:1, :1])] == [1, 1, 1]
    for image, wrong in (seen, {"kind": "fog"}), (seen, {"size": 4}), (np.stack([seen] * 2), {"axes": "TYX"}):
        with pytest.raises(ValueError, match=next(iter(wrong))):
            psf.estimate(image, **wrong)


def test_a_real_number_plate_has_its_streak_found(shared):
    found = psf.estimate(imnoise.io.imread(shared / "blurred/licenseplate_motion.png"))
    assert likeness(found, psf.motion(21, 45)) > 0.65
