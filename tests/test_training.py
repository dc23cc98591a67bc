"""A few steps of training, and that what is trained is what the package runs."""

import importlib.util
import re
import runpy
import shutil
import sys
import tomllib
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from helpers import photograph, ramp
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import imnoise
from imnoise._core.image import Image as Pixels
from imnoise._network import Program
from imnoise._noise.estimator import ESTIMATOR_VERSION, NetworkInput, answer_to, patch_features, patch_grid
from imnoise._noise.spectrum import opponent_matrix
from imnoise._weights import read_provenance, read_weights
from imnoise.restoration.deconvolution import plug_and_play, priors
from imnoise.restoration.deconvolution.calibration import calibrate
from imnoise.restoration.deconvolution.problem import NoisyProblem
from imnoise.restoration.deconvolution.schedule_factors import FACTORS
from imnoise.restoration.engine import GaussianNoise
from imnoise.restoration.network import run
from imnoise.restoration.network.inputs import bm3d_pilot

ROOT = Path(__file__).resolve().parents[1]
PACKAGE, RECIPE = ROOT / "imnoise", tomllib.loads((ROOT / "training" / "recipe.toml").read_text())


@pytest.fixture(scope="module")
def training():
    """Imported by its path, for putting the checkout on sys.path would hide the installed package."""
    folder = ROOT / "training"
    spec = importlib.util.spec_from_file_location("training", folder / "__init__.py")
    sys.modules["training"] = importlib.util.module_from_spec(spec)
    return lambda name: importlib.import_module(f"training.{name}")


@pytest.fixture(scope="module")
def pictures(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data") / "train"
    folder.mkdir()
    for index in range(3):
        Image.fromarray(np.rot90(photograph(True), index)).save(folder / f"{index}.png")
    shutil.copytree(folder, folder.with_name("train_textures"))
    return folder


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("source", ["with_known_noise", "with_camera_noise", "with_identified_noise"])
def test_examples_hold_about_the_noise_that_they_claim(training, pictures, channels, source):
    photographs, rng = training("scenes.photographs").Photographs(pictures, held_out=False), np.random.default_rng(0)
    observations = [getattr(training("denoiser.observations"), source)(rng, photographs, channels) for _ in range(9)]
    examples = [training("denoiser.examples").to_example(observation, False) for observation in observations]
    assert all(np.isfinite(part).all() for example in examples for part in example)
    assert np.median([np.mean(example.target**2) for example in examples]) == pytest.approx(0.9, abs=0.3)


def test_an_observation_at_half_size_holds_the_noise_that_it_claims(training):
    observations = training("denoiser.observations")
    noise, autocovariance = training("instruments.noises").correlated_noise(np.random.default_rng(1), 3, 128)
    halved = observations.at_half_size(observations.Observation(0 * noise, noise, autocovariance))
    assert halved.noisy.shape == (3, 64, 64)
    assert halved.noisy.var(axis=(1, 2)) == pytest.approx(halved.autocovariance.max(axis=(1, 2)), rel=0.12)
    assert halved.noisy.var() == pytest.approx(1, abs=0.1)


def test_every_scene_is_finite_and_all_but_one_have_detail(training):
    scenes = [draw(np.random.default_rng(0), 64) for draw in training("scenes.drawn").SCENES]
    assert all(scene.shape == (3, 64, 64) and np.isfinite(scene).all() for scene in scenes)
    assert sum(scene.std() == 0 for scene in scenes) == 1


@pytest.fixture(scope="module")
def torch():
    torch = pytest.importorskip("torch", reason="PyTorch is in the train extra")
    yield torch
    torch.set_flush_denormal(False)


@pytest.mark.parametrize("axes", [(), (-1,), (-2,), (-2, -1)])
def test_a_mirrored_batch_is_that_of_the_mirrored_scene(torch, training, axes):
    batches, (clean, noisy) = training("denoiser.batches"), np.random.default_rng(0).normal(size=(2, 3, 32, 40))

    def batch_of(*planes):
        observation = training("denoiser.observations").Observation(*planes)
        return batches._stacked([training("denoiser.examples").to_example(observation, False)])

    expected = batch_of(np.flip(clean, axes), np.flip(noisy, axes))
    for ours, theirs in zip(batches.mirrored(batch_of(clean, noisy), axes), expected, strict=True):
        assert_allclose(ours, theirs, atol=1e-5)


@pytest.fixture(scope="module")
def trial(torch, training, pictures, tmp_path_factory):
    """The folder in which two steps of every stage of the recipe were run, from nothing."""
    out = tmp_path_factory.mktemp("out")
    training("__main__").main([str(pictures.parent), str(out), "--steps", "2"])
    return out


@pytest.mark.parametrize("name", RECIPE)
def test_every_stage_makes_weights_like_the_shipped_ones_and_records_how(trial, name):
    record, table = read_provenance(trial / f"{name}.npz"), RECIPE[name]
    assert record["recipe"].items() >= {"seed": table["seed"], "rate": table["rate"], "steps": 2}.items()
    assert record["data"]["train"]["files"] == 3 and record["core_hours"] > 0 and len(record["commits"]) == 1
    assert [start["recipe"]["name"] for start in record["start"]] == table.get("start", [])
    if table.get("ships_as", "").endswith(".npz"):
        with np.load(trial / f"{name}.npz") as made, np.load(PACKAGE / table["ships_as"]) as shipped:
            shapes = [{key: file[key].shape for key in file.files if key != "provenance"} for file in (made, shipped)]
        assert shapes[0] == shapes[1]


def test_shipped_weights_are_in_the_recipe_and_record_their_making_or_are_listed_as_older():
    stages = {table["ships_as"]: name for name, table in RECIPE.items() if "ships_as" in table}
    manual = (ROOT / "docs" / "training.rst").read_text().partition("Weights that predate the recipe")[2]
    for path in PACKAGE.rglob("*.npz"):
        name, record = stages[path.relative_to(PACKAGE).as_posix()], read_provenance(path)
        assert (record is None) == (f"``{name}``" in manual), name
        if record is not None:
            assert all(re.fullmatch("[0-9a-f]{40}", commit) for commit in record["commits"])
            assert record["recipe"].items() >= {k: v for k, v in RECIPE[name].items() if k != "ships_as"}.items()
            assert list(record["data"]) == RECIPE[name]["pictures"] and record["core_hours"] > 0


def test_a_stopped_stage_resumes_to_the_same_weights(torch, training, pictures, tmp_path, monkeypatch, capsys):
    loop = training("loop")
    monkeypatch.setattr(loop, "_STEPS_PER_CHECKPOINT", 2)
    (recipe := tmp_path / "recipe.toml").write_text(
        'tiny = {task="denoiser", pictures=["train"], seed=0, steps=4, rate=0.01, channels=1, widths=[16], blocks=[1]}'
    )

    def train(folder, *more):
        training("__main__").main([str(pictures.parent), str(tmp_path / folder), "--recipe", str(recipe), *more])
        return read_weights(tmp_path / folder / "tiny.npz", 2)

    whole, rate = train("whole"), loop.learning_rate
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(loop, "learning_rate", lambda stage, step: rate(stage, step) + 0 / (step - 3))
        train("resumed")
    for folder in "whole", "resumed":
        with pytest.raises(SystemExit):
            train(folder, "--steps", "5")
        assert "made from other settings" in capsys.readouterr().err
    for name, values in train("resumed").items():
        assert_array_equal(values, whole[name])
    assert "resumed at step 2" in capsys.readouterr().out


def test_shipped_weights_can_be_trained_further(torch, training, pictures, tmp_path):
    training("__main__").main([str(pictures.parent), str(tmp_path), "grey_best", "--further", "--steps", "1"])
    assert (tmp_path / "grey.npz").read_bytes() == (PACKAGE / RECIPE["grey"]["ships_as"]).read_bytes()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["grey.npz", "grey_best.npz"]


@pytest.mark.parametrize(
    ("text", "words"),
    [("a = {task='denoiser', step=1}", "wrong or missing"), ("a = {%s, start=['b']}", "no stage above it")],
)
def test_a_faulty_recipe_is_refused(training, tmp_path, text, words):
    (tmp_path / "a.toml").write_text(text.replace("%s", "task='denoiser', pictures=[], seed=0, steps=1, rate=1"))
    with pytest.raises(ValueError, match=words):
        training("recipe").read_recipe(tmp_path / "a.toml")


def test_a_network_that_is_deepened_and_turned_grey_still_treats_a_grey_picture_as_it_did(torch, training):
    network = training("denoiser.weights").load(Path(run.__file__).with_name("light.npz"))
    seen = np.random.default_rng(0).normal(ramp((1, 32, 40)) / 10)

    def answer(planes):
        observation = training("denoiser.observations").Observation(planes, planes)
        inputs = training("denoiser.examples").to_example(observation, False)[:2]
        return network(*(torch.from_numpy(values[None]) for values in inputs))[0, :4].detach().numpy()

    expected = answer(np.concatenate([seen, 0 * seen, 0 * seen]))
    network.set_depth([2, 1, 3, 1, 1])
    network.become_grey()
    assert [len(stage) for stage in network.stages] == [2, 1, 3, 1, 1]
    assert_allclose(answer(seen), expected, atol=1e-3)
    assert expected.std() > 0.5


@pytest.mark.parametrize("channels", [1, 3])
def test_pytorch_and_the_kernel_agree(torch, training, channels):
    path = Path(run.__file__).with_name("grey.npz" if channels == 1 else "colour.npz")
    seen, level = ramp((channels, 64, 72)) / 10, ramp((64, 72), 0) / 100
    observation = training("denoiser.observations").Observation(seen, seen, level=level)
    planes, condition, _ = training("denoiser.examples").to_example(observation, True)
    with torch.no_grad():
        answer = training("denoiser.weights").load(path)(
            torch.from_numpy(planes[None]), torch.from_numpy(condition[None])
        )

    matrix, noise = opponent_matrix(channels), GaussianNoise(np.ones(channels))
    image = Pixels(np.tensordot(matrix.T, seen, 1), 0, seen.dtype, sigma_map=level)
    result = run.run_network(Program.from_weights(read_weights(path, 1)), image, bm3d_pilot(image, noise, 1), noise, 1)
    correction = training("denoiser.planes").to_cells(np.tensordot(matrix, result.array - image.array, 1))
    assert_allclose(correction / training("denoiser.planes").cell_levels(level), answer[0].numpy(), atol=0.02)


def test_pictures_hold_the_noise_that_their_true_model_gives(training, pictures):
    judge, photographs = (
        training("estimator.judge"),
        training("scenes.photographs").Photographs(pictures, held_out=False),
    )
    drawn = judge.draw_pictures(judge.Sources(photographs, photographs), 16, unseen=True)
    verdicts = [judge.judge(picture) for picture in drawn if picture.instrument != "noiseless"]
    assert np.median([verdict.gained + verdict.lost for verdict in verdicts]) > 3
    assert np.median([verdict.lost for verdict in verdicts]) < 0.5


def test_numpy_runs_the_estimator_that_pytorch_learned(torch, training, trial):
    weights, network = read_weights(trial / "estimator.npz", ESTIMATOR_VERSION), training("estimator.task").Estimator()
    weights = {name: weights[name].astype(np.float32) for name in network.state_dict()}
    network.load_state_dict({name: torch.from_numpy(values) for name, values in weights.items()})
    inputs = NetworkInput(
        *(values[None] for values in patch_features(patch_grid(Pixels.of_planes(ramp((3, 64, 80)))), 0).inputs)
    )
    with torch.no_grad():
        expected = network({name: torch.tensor(values).float() for name, values in inputs._asdict().items()})
    for ours, theirs in zip(answer_to(inputs, weights), expected, strict=True):
        assert_allclose(ours, theirs.numpy(), atol=1e-3)


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("quality", ["best", "fast"])
def test_priors_are_trained_on_what_deblur_runs(torch, training, pictures, monkeypatch, channels, quality):
    blurs, rounds, rng = training("deblur.blurs"), training("deblur.rounds"), np.random.default_rng(1)
    monkeypatch.setattr(blurs, "_draw_psf", lambda rng: imnoise.psf.motion(7, 30))
    job = blurs.draw_job(rng, training("scenes.photographs").Photographs(pictures, held_out=False), channels, 64)
    seen = np.tensordot(opponent_matrix(channels).T, job.observed[0].numpy(), 1).astype(np.float32)
    image = replace(Pixels.of_planes(seen), sigma=job.sigma.numpy().ravel())
    problem = NoisyProblem(image, calibrate(image, None, imnoise.psf.motion(7, 30), "periodic", 1), "periodic", 1)
    prior = priors.prior_for(None, quality, 6, 2)(problem)
    *_, ours = plug_and_play.iterates(problem, prior, plug_and_play.Effort(6, 0, 0, quality))

    name = f"{'grey' if channels == 1 else 'colour'}_{quality}.npz"
    network = training("denoiser.weights").load(PACKAGE / "_network" / name)
    denoiser = partial(rounds.run_network, network, takes_pilot=quality == "best")
    job = job._replace(span=torch.full_like(job.span, problem.calibration.span))
    with torch.no_grad():
        theirs = rounds.unrolled_deblur(network.factors, denoiser, job, 6)
    ours = np.tensordot(opponent_matrix(channels), ours * problem.unit, 1)
    assert np.std(ours - theirs[0].numpy()) < 0.05 * np.std(ours - job.start[0].numpy())


def test_the_schedule_is_fitted_on_what_cnn_runs(torch, training, trial, tmp_path):
    schedule = training("deblur.schedule")
    network = training("denoiser.weights").load(Path(run.__file__).with_name("grey.npz"))
    scene = ramp((64, 64)).astype(np.float32)
    theirs = schedule.denoised_fast(network, torch.tensor(scene)[None, None], torch.tensor(10.0), None)
    assert_allclose(theirs[0, 0].detach().numpy(), imnoise.restoration.cnn(scene, 10, quality="auto"), atol=0.02)

    schedule.ScheduleTask.install(trial / "schedule.npz", tmp_path / "factors.py")
    factors = np.array(runpy.run_path(str(tmp_path / "factors.py"))["FACTORS"])
    assert factors.shape == np.shape(FACTORS) and factors[0, 0] == pytest.approx(1.3, abs=0.05)


def test_deep_pictures_are_refused(training, tmp_path):
    for name in "a.png", "b.PNG":
        Image.fromarray(np.full((8, 8), 4000, "u2")).save(tmp_path / name)
    with pytest.raises(ValueError, match="over 8 bits"):
        training("scenes.photographs").Photographs(tmp_path, held_out=False)
