"""What was released keeps working. ``released/calls.txt`` grows, and an argument that is renamed gets a test."""

import dataclasses
import inspect
import json
import pickle
from functools import partial
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest
from contract_cases import CASES, NEED_SPECIAL_IMAGES, TAKE_NO_IMAGE
from scipy import ndimage

import imnoise

FOLDER = Path(__file__).parent / "released"
DEBLUR = partial(imnoise.restoration.deblur, psf=np.ones((3, 3)), num_iter=3)


def calls(name):
    """Each parameter, with its position if it has one, and its default."""
    for index, parameter in enumerate(inspect.signature(attrgetter(name)(imnoise)).parameters.values()):
        position = "" if parameter.kind is parameter.KEYWORD_ONLY else f"{index}:"
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}".replace(" ", "")
        yield f"{position}{parameter.name}{default}"


def test_released_calls_still_work():
    released = {name: rest for name, *rest in map(str.split, (FOLDER / "calls.txt").read_text().splitlines())}
    assert {*CASES, *NEED_SPECIAL_IMAGES, *TAKE_NO_IMAGE} <= released.keys(), "list new functions too"
    for name, parameters in released.items():
        assert set(calls(name)) == set(parameters), name


def test_stored_objects_still_open():
    stored = pickle.loads((FOLDER / "objects.pickle").read_bytes())
    clean = imnoise.data.dead_leaves((64, 64))
    noisy = imnoise.add_noise(clean, "poisson", gain=4, rng=0)
    assert "Poisson) noise of gain 4.18" in str(stored["report"])
    assert imnoise.metrics.isnr(clean, noisy, imnoise.denoise(noisy, noise=stored["report"].noise)) > 6
    assert stored["metadata"] == imnoise.io.Metadata(axes="YX", max_value=4095)
    assert stored["classes"] == imnoise.identify.NoiseClasses((0, 1, 0, 1, 1), (1, 0, 1, 0, 2), 0.5)


def test_a_seed_gives_the_noise_that_it_gave():
    assert imnoise.add_noise([[100] * 4], sigma=9, rng=0).tolist() == [[109, 95, 113, 100]]


def test_pickled_functions_and_other_objects_still_open():
    stored = pickle.loads((FOLDER / "more_objects.pickle").read_bytes())
    assert all(function is attrgetter(name)(imnoise) for name, function in stored["functions"].items())
    assert imnoise.wavelet.reconstruct(stored["coefficients"]).round(6).ravel().tolist() == list(range(16))
    assert stored["comparison"].best.keys() == {"g"}
    assert dataclasses.replace(stored["speckle"], sigma=0.3).relative_sigma == 0.3

    clean = imnoise.data.dead_leaves((96, 96), color=True)
    coarse = clean + ndimage.gaussian_filter(np.random.default_rng(0).normal(0, 40, clean.shape), (1, 1, 0))
    assert imnoise.metrics.isnr(clean, coarse, imnoise.denoise(coarse, noise=stored["coarse"])) > 4.8
    spotted = imnoise.add_noise(clean, "salt_and_pepper", amount=0.2, rng=0)
    for name in "impulses", "impulses_by_hand":
        assert imnoise.metrics.isnr(clean, spotted, imnoise.denoise(spotted, noise=stored[name])) > 20


def test_a_model_printed_without_a_version_still_opens():
    printed = json.loads((FOLDER / "identify.json").read_text())
    model = imnoise.identify.NoiseModel.from_dict(printed)
    reprinted = json.loads(json.dumps(model.to_dict()))
    assert {name: reprinted[name] for name in printed.keys() - {"file", "part"}}.items() <= printed.items()


def test_pickled_reports_and_every_public_name_still_open():
    stored = pickle.loads((FOLDER / "reports_and_names.pickle").read_bytes())
    assert all(value is attrgetter(name)(imnoise) for name, value in stored["names"].items())
    assert {name: str(stored[name]) for name in stored["sentences"]} == stored["sentences"]
    assert stored["stack_report"].noise.shape == (2,) and "Audit" in stored["stack_report"].to_html()
    assert isinstance(stored["warning"], imnoise.ImnoiseWarning)


def test_pickled_metadata_still_writes_its_file(tmp_path):
    of_tiff, of_nifti = pickle.loads((FOLDER / "reports_and_names.pickle").read_bytes())["metadata"]
    imnoise.io.imwrite(tmp_path / "a.tif", np.zeros((48, 48), np.uint8), metadata=of_tiff)
    assert b"kept" in (tmp_path / "a.tif").read_bytes()
    imnoise.io.imwrite(tmp_path / "a.nii", np.full((4, 4, 1), 25, np.float32), metadata=of_nifti)
    stored = pytest.importorskip("nibabel").load(tmp_path / "a.nii").dataobj
    assert (stored.slope, stored.inter) == (2, 5)


@pytest.mark.parametrize(
    ("function", "old", "new"),
    [
        (imnoise.restoration.bm3d, {"profile": "normal"}, {"quality": "best"}),
        (imnoise.restoration.bm3d, {"profile": "fast"}, {"quality": "fast"}),
        (imnoise.restoration.cnn, {"profile": "normal"}, {}),
        (imnoise.restoration.cnn, {"profile": "fast"}, {"quality": "auto"}),
        (imnoise.restoration.cnn, {"profile": "light"}, {"quality": "fast"}),
        (imnoise.denoise, {"method": "nl-means"}, {"method": "nl_means"}),
        (DEBLUR, {"denoiser": "wavelet"}, {"method": "wavelet"}),
        (DEBLUR, {"denoiser": None}, {}),
    ],
)
def test_a_former_spelling_does_what_the_present_one_does(function, old, new):
    noisy = imnoise.add_noise(imnoise.data.dead_leaves((40, 40), color=True), sigma=15, rng=0)
    assert np.array_equal(function(noisy, **old), function(noisy, **new))


def test_two_spellings_of_one_argument_are_refused():
    with pytest.raises(TypeError, match="give only quality"):
        imnoise.restoration.bm3d(np.zeros((9, 9)), 1, profile="fast", quality="best")


def test_a_model_of_version_2_still_opens():
    printed = json.loads((FOLDER / "model_version_2.json").read_text())
    reprinted = json.loads(json.dumps(imnoise.identify.NoiseModel.from_dict(printed).to_dict()))
    assert reprinted == printed | {"version": 3, "covariance": None}
