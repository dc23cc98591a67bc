import dataclasses
import json
import pickle
import runpy
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import skimage.data
from helpers import photograph, with_noise
from scipy import ndimage, stats

import imnoise
from imnoise import add_noise, data
from imnoise._noise.model.model import NoiseModel
from imnoise.identify import _chehdi, fit_classes, noise_curve, noise_type
from imnoise.identify._class_vectors import DEFAULT_CLASSES

CLEAN = photograph()
SCENES = pytest.mark.parametrize(
    "clean", [CLEAN, photograph(True), CLEAN / 1.0, data.phantom((20, 64, 64))], ids=["grey", "colour", "float", "3-D"]
)


@SCENES
@pytest.mark.parametrize(
    ("noise", "parameters", "kind", "truth"),
    [
        ("gaussian", {"sigma": 8}, "additive", {"sigma": 8}),
        ("uniform", {"sigma": 20}, "additive", {"sigma": 20}),
        ("gaussian", {"sigma": 50}, "additive", {"sigma": 50}),
        ("multiplicative", {"sigma": 0.15}, "multiplicative", {"sigma": 0.15}),
        ("speckle", {"looks": 9}, "multiplicative", {"sigma": 1 / 3}),
        ("poisson", {"gain": 3}, "poisson", {"gain": 3}),
        ("salt_and_pepper", {"amount": 0.3}, "salt_and_pepper", {"amount": 0.3}),
        ("random_impulse", {"amount": 0.2}, "random_impulse", {"amount": 0.2}),
    ],
)
def test_kind_and_parameters(clean, noise, parameters, kind, truth):
    model = noise_type(add_noise(clean, noise, rng=0, **parameters))
    assert model.kind == kind
    assert not np.any(model.correlation)
    for name, value in truth.items():
        assert np.mean(getattr(model, name)) == pytest.approx(value, rel=0.2 if name == "gain" else 0.1)  # a variance


def test_a_sensor_with_read_noise_or_a_pedestal():
    scene = skimage.data.camera() * 8.0  # Its grass raises the gain.
    model = noise_type(add_noise(scene, "poisson", gain=6, sigma=40, rng=0))
    assert (model.kind, model.gain, model.sigma) == ("poisson", pytest.approx(6, rel=0.45), pytest.approx(40, rel=0.25))
    model = noise_type((add_noise(scene, "poisson", gain=6, rng=0) + 1000).astype(np.uint16))
    assert (model.kind, model.gain, model.offset) == (
        "poisson",
        pytest.approx(6, rel=0.3),
        pytest.approx(1000, rel=0.1),
    )


@pytest.mark.parametrize(("impulses", "amount"), [("salt_and_pepper", 0.1), ("random_impulse", 0.1)])
@pytest.mark.parametrize(
    ("noise", "parameters", "name", "value"),
    [
        ("gaussian", {"sigma": 10}, "sigma", 10),
        ("poisson", {"gain": 1}, "gain", 1),
        ("multiplicative", {"sigma": 0.1}, "relative_sigma", 0.1),
    ],
)
def test_mixtures(impulses, amount, noise, parameters, name, value):
    model = noise_type(add_noise(add_noise(CLEAN, noise, rng=0, **parameters), impulses, amount=amount, rng=1))
    assert (model.kind, model.amount) == (impulses, pytest.approx(amount, rel=0.1))
    assert getattr(model, name) == pytest.approx(value, rel=0.2 if name == "gain" else 0.15)


def test_coarse_noise():
    grain = ndimage.gaussian_filter(with_noise(np.zeros(CLEAN.shape), 30), 0.7)
    model = noise_type(CLEAN + grain)
    assert model.correlation == pytest.approx(np.corrcoef(grain[1:].ravel(), grain[:-1].ravel())[0, 1], abs=0.08)
    assert (model.kind, model.sigma) == ("additive", pytest.approx(grain.std(), rel=0.15))


def test_noise_of_no_law_is_unknown_but_has_its_curve():
    clean = data.dead_leaves((400, 400)).astype(float)
    noisy = with_noise(clean, 3 + 20 * np.exp(-(((clean - 128) / 35) ** 2)))
    assert noise_type(noisy).kind == "unknown"
    curve = noise_curve(noisy)
    errors = np.log(np.array(curve.sigma) / (3 + 20 * np.exp(-(((np.array(curve.mean) - 128) / 35) ** 2))))
    assert np.median(np.abs(errors)) < 0.15 and np.abs(errors).max() < 0.45, errors
    matplotlib.use("agg")
    assert tuple(curve.plot().lines[0].get_ydata()) == curve.sigma


@pytest.mark.parametrize("image", [data.phantom(), data.dead_leaves(), data.texture(), np.zeros((50, 50))])
def test_clean_images_have_none(image):
    assert noise_type(image).kind == "none"


def test_a_large_image_is_sampled_throughout():
    image = np.tile(CLEAN, (8, 8))
    image[600:] = add_noise(image[600:], sigma=12, rng=0)
    image[:600] = 255
    model = noise_type(image)
    assert (model.kind, model.sigma) == ("additive", pytest.approx(12, rel=0.1))


def test_the_model_is_an_immutable_value():
    model = noise_type(add_noise(photograph(True), "poisson", gain=2, rng=0))
    assert str(model).startswith("Photon (Poisson) noise of gain") and 0.5 < model.confidence <= 1
    assert json.loads(json.dumps(model.to_dict()))["gain"] == list(model.gain)
    assert pickle.loads(pickle.dumps(model)) == model and hash(model) == hash(dataclasses.replace(model))
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.kind = "none"
    with pytest.raises(TypeError):
        model.evidence["chance_of_poisson"] = 0
    assert "10% of the pixels, over additive noise of sigma 5" in str(NoiseModel("salt_and_pepper", 5, amount=0.1))
    with pytest.raises(ValueError, match=r"gain=2\.0 does not apply"):
        NoiseModel("additive", gain=2)


def test_five_parameters_follow_their_formulas():
    rng = np.random.default_rng(0)
    x = rng.uniform(10, 200, 999)
    y = 3 + 0.05 * x + rng.random(999)
    line = stats.linregress(x, y)
    first, second = (v[abs(v - v.mean()) <= v.std()] for v in (y, y / x))
    expected = [line.slope / (x @ y / (x @ x)), line.intercept / y.mean(), line.slope / second.mean()]
    expected += [line.intercept / first.mean(), stats.variation(first) / stats.variation(second)]
    assert _chehdi.five_parameters(_chehdi.Record(x, y, y / x)) == pytest.approx(expected)


@pytest.mark.parametrize("method", ["normalized_std", "five_parameter"])
@pytest.mark.parametrize(("noise", "kind", "sigma"), [("gaussian", "additive", 10), ("multiplicative",) * 2 + (0.2,)])
def test_the_published_methods(method, noise, kind, sigma):
    model = noise_type(add_noise(data.dead_leaves(), noise, sigma=sigma, rng=0), method=method)
    assert (model.kind, model.sigma) == (kind, pytest.approx(sigma, rel=0.3))


def test_rejection_and_classes_of_ones_own():
    clean = data.dead_leaves().astype(float)
    assert noise_type(with_noise(clean, (clean / 90) ** 5), method="five_parameter").kind == "unknown"
    classes = fit_classes([clean], rng=0)
    assert classes == fit_classes([clean], rng=0)
    swapped = dataclasses.replace(classes, additive=classes.multiplicative, multiplicative=classes.additive)
    assert noise_type(with_noise(clean, 8), method="five_parameter", classes=swapped).kind == "multiplicative"


def test_the_default_classes_are_those_of_the_script():
    fitted = runpy.run_path(str(Path(__file__).parents[1] / "tools/fit_noise_classes.py"))["fit"]()
    assert fitted.additive == pytest.approx(DEFAULT_CLASSES.additive, abs=0.02)
    assert fitted.multiplicative == pytest.approx(DEFAULT_CLASSES.multiplicative, abs=0.02)


def test_real_microscopes(shared):
    frames = [imnoise.io.imread(path) for path in sorted((shared / "microscopy/noisy").glob("Confocal*"))]
    assert [noise_type(frame).kind for frame in frames] == ["poisson"] * 5
