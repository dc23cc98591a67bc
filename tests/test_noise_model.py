"""A model is all that passes from measuring to acting: it is complete, every field counts, and it can be stored."""

import json
import pickle
import warnings
from dataclasses import replace

import dask.array as da
import numpy as np
import pytest
from helpers import photograph, psnr, with_noise
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from scipy.fft import dctn

import imnoise
from imnoise import ImnoiseWarning, add_noise, denoise, metrics
from imnoise._noise.estimator import completion as _completion
from imnoise._noise.model.model import NoiseModel
from imnoise.identify import noise_type
from imnoise.restoration import nl_means

CLEAN = photograph()[:160, :192]
COLOUR = photograph(True)[:128, :128]
NOISES = {
    "clipped": add_noise(CLEAN, sigma=30, rng=0),
    "photons": add_noise(COLOUR, "poisson", gain=4, rng=0),
    "speckle": add_noise(CLEAN / 1.0, "speckle", looks=9, rng=0),
    "coarse": COLOUR + ndimage.gaussian_filter(with_noise(0.0 * COLOUR, 40), (1, 1, 0)),
    "salt": add_noise(add_noise(CLEAN, sigma=10, rng=0), "salt_and_pepper", amount=0.2, rng=1),
    "random": add_noise(CLEAN, "random_impulse", amount=0.2, rng=1),
}
every_noise = pytest.mark.parametrize("name", NOISES)


def fast(image, noise, **options):
    return denoise(image, noise=noise, **options)


@every_noise
def test_a_model_survives_json_and_is_not_measured_again(name, monkeypatch):
    expected, report = denoise(NOISES[name], return_report=True)
    model = NoiseModel.from_dict(json.loads(json.dumps(report.noise.to_dict(), allow_nan=False)))
    assert model == report.noise == noise_type(NOISES[name]) == pickle.loads(pickle.dumps(model))
    for measure in "measure_clipping", "likeliest_law", "noise_floor", "stored_impulses":
        monkeypatch.setattr(_completion, measure, None)
    assert_array_equal(fast(NOISES[name], model), expected)


@pytest.mark.parametrize("name", ["photons", "speckle", "coarse", "salt"])
def test_one_model_treats_frames_alike(name):
    first = np.tile(NOISES[name], (3, *[1] * (NOISES[name].ndim - 1)))
    second, model = first.copy(), noise_type(NOISES[name])
    second[256:] = second[256:] // 3
    assert metrics.mse(fast(second, model)[:128], fast(first, model)[:128]) < 0.01


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("clipped", {"sigma": 15}),
        ("clipped", {"clipping": (None, None)}),
        ("clipped", {"correlation": 0.3}),
        ("clipped", {"map": [[1, 2]]}),
        ("photons", {"gain": 2}),
        ("photons", {"offset": 30}),
        ("photons", {"sigma": 20}),
        ("speckle", {"sigma": 0.3}),
        ("speckle", {"relative_sigma": 0.3}),
        ("speckle", {"distribution": "gaussian"}),
        ("speckle", {"floor": 20}),
        ("speckle", {"offset": -40}),
        ("coarse", {"sigma": 3, "gain": 0}),
        ("coarse", {"correlation": 0}),
        ("coarse", {"correlation": 0.3}),
        ("coarse", {"spectrum": np.ones((8, 8))}),
        ("coarse", {"curve": None}),
        ("salt", {"amount": 0}),
        ("salt", {"sigma": 25}),
        ("random", {"amount": 0.01}),
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:this image has impulses", "ignore:detail was removed")
def test_no_field_is_ignored(name, change):
    model = noise_type(NOISES[name])
    assert metrics.mse(fast(NOISES[name], model), fast(NOISES[name], replace(model, **change))) > 0.1


def test_relative_sigma_is_another_name_for_sigma():
    assert NoiseModel("multiplicative", relative_sigma=0.2) == NoiseModel("multiplicative", 0.2)
    assert replace(NoiseModel("multiplicative", 0.2), relative_sigma=0.1).sigma == 0.1
    with pytest.raises(ValueError, match="give one"):
        NoiseModel("multiplicative", 0.1, relative_sigma=0.2)


def test_the_true_correlation_does_best():
    grain = ndimage.gaussian_filter(with_noise(0.0 * CLEAN, 40), 0.8)
    true = np.corrcoef(grain[1:].ravel(), grain[:-1].ravel())[0, 1]
    scores = [
        psnr(CLEAN, fast(CLEAN + grain, NoiseModel("additive", grain.std(), correlation=c))) for c in (true, 0.2, 0.95)
    ]
    assert scores[0] > max(scores[1:]) + 0.5


def test_a_coarse_map_is_stretched_over_the_image_and_over_its_chunks():
    sigma = np.linspace(4, 40, 192) * np.ones((160, 1))
    noisy, model = with_noise(CLEAN, sigma), NoiseModel("additive", 2, map=sigma[:1, 12::24] / 2)
    result = denoise(noisy, noise=model, method="nl_means")
    assert psnr(CLEAN, result) == pytest.approx(psnr(CLEAN, denoise(noisy, noise=sigma, method="nl_means")), abs=0.05)
    assert_allclose(denoise(da.from_array(noisy, 64), noise=model, method="nl_means").compute(), result, atol=0.01)


def test_the_limits_of_one_frame_do_not_cut_off_another():
    model, bright = noise_type(NOISES["clipped"]), with_noise(CLEAN + 200.0, 30)
    assert model.clipping == (0, 255)
    assert metrics.isnr(CLEAN + 200.0, bright, fast(bright, model)) > 8


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ([1], "an object with"),
        ({"kind": "additive", "version": 4}, "upgrade"),
        ({"kind": "additive", "sigam": 2}, "did you mean 'sigma'"),
        ({"kind": "additive", "sigma": "2"}, "sigma"),
        ({"kind": "additive", "sigma": float("nan")}, "sigma"),
        ({"kind": "additive", "spectrum": [[1]]}, "spectrum"),
        ({"kind": "additive", "map": [[-1]]}, "map"),
        ({"kind": "additive", "clipping": [5, 1]}, "clipping"),
        ({"kind": "additive", "distribution": "gamma"}, "does not apply"),
        ({"kind": "unknown", "curve": {"mean": [1, 2], "sigma": [1]}}, "curve"),
        ({"kind": "random_impulse", "impulses": [{"black": 0}]}, "impulses"),
    ],
)
def test_a_wrong_model_is_refused(values, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        NoiseModel.from_dict(values)


def test_null_is_a_field_left_out_and_a_law_without_its_strength_is_measured():
    model = NoiseModel.from_dict({"kind": "poisson", "sigma": None, "evidence": None})
    assert_array_equal(fast(NOISES["photons"], model), fast(NOISES["photons"], "poisson"))


@pytest.mark.parametrize(("amount", "white"), [(0.4, 255), (0.12, 400)])
def test_a_model_that_misses_a_frames_impulses_says_so(amount, white):
    model = noise_type(add_noise(CLEAN, "salt_and_pepper", amount=0.05, rng=0))
    with pytest.warns(ImnoiseWarning, match="unlike those of the noise model"):
        fast(add_noise(CLEAN / 1.0, "salt_and_pepper", amount=amount, value_range=(0, white), rng=1), model)
    assert psnr(CLEAN, fast(add_noise(CLEAN, "salt_and_pepper", amount=0.08, rng=2), model)) > 35


@pytest.mark.parametrize("name", ["speckle", "salt", "photons"])
def test_a_found_model_can_be_rebuilt_or_changed_in_any_way(name):
    model, grey = noise_type(NOISES[name]), with_noise(CLEAN, 15)
    assert NoiseModel(**model.to_dict()).sigma == model.sigma
    changed = replace(model, kind="additive", sigma=15, gain=0, amount=0, offset=0, relative_sigma=0)
    assert metrics.isnr(CLEAN, grey, fast(grey, changed)) > 6


def test_a_model_of_the_colours_leaves_alpha_alone():
    model, alpha = noise_type(NOISES["photons"]), with_noise(COLOUR[..., 0], 9).clip(0, 255).astype(np.uint8)
    assert_array_equal(
        fast(np.dstack([NOISES["photons"], alpha]), model), np.dstack([fast(NOISES["photons"], model), alpha])
    )


def test_values_beyond_a_limit_that_the_sample_misses_stay():
    frame = with_noise(np.full((780, 780), 100.0), 5)
    frame[-8:, -8:] += 800
    result = denoise(frame, noise=NoiseModel("additive", 5, clipping=(0, 255)), method="wavelet")
    assert_allclose(result[-8:, -8:], 900, atol=20)


def test_the_measured_spectrum_is_near_the_true_one():
    grain = ndimage.gaussian_filter(with_noise(np.zeros((256, 256)), 40), 0.8)
    model = noise_type(photograph() + grain)
    true = np.mean(dctn(grain.reshape(32, 8, 32, 8), axes=(1, 3), norm="ortho") ** 2, axis=(0, 2))
    assert 0.8 < np.median((model.spectrum[0] * np.median(model.curve.sigma) ** 2 / true)[:5, :5]) < 1.3


def test_blotches_need_the_run_at_half_size():
    blotches = ndimage.gaussian_filter(with_noise(np.zeros((192, 192)), 100), 2)
    model = NoiseModel("additive", blotches.std(), correlation=np.exp(-1 / 16))
    one_scale = nl_means(blotches, blotches.std())
    assert denoise(blotches, noise=model, method="nl_means").std() < 0.9 * one_scale.std()


def test_a_model_without_a_strength_keeps_its_other_fields_or_is_refused():
    given = NoiseModel("poisson", clipping=(0, 400), mix_channels=False)
    used = fast(NOISES["photons"], given, return_report=True)[1].noise
    assert (used.clipping, used.mix_channels) == (given.clipping, False) and np.all(np.array(used.gain) > 3)
    with pytest.raises(ValueError, match="offset but no strength"):
        fast(NOISES["photons"], NoiseModel("poisson", offset=30))


def test_replacing_the_spectrum_replaces_the_correlation():
    coarse, finer = (np.exp(-np.add.outer(range(8), range(8)) / width) for width in (2, 9))
    model = NoiseModel("additive", 5, spectrum=coarse)
    assert replace(model, spectrum=finer) == NoiseModel("additive", 5, spectrum=finer)
    assert replace(model, spectrum=None) == NoiseModel("additive", 5)
    assert replace(model, correlation=0.2) == NoiseModel("additive", 5, correlation=0.2)
    assert replace(model, sigma=6).correlation == model.correlation > 0.3


@pytest.mark.parametrize("values", [{"kind": "poisson", "sigma": 6}, {"kind": "poisson", "sigma": 6, "gain": None}])
def test_a_gain_that_is_left_out_is_measured_beside_the_read_noise_given(values):
    rng, clean = np.random.default_rng(0), imnoise.data.dead_leaves()
    noisy = rng.normal(3 * rng.poisson(clean / 3), 6)
    for model in NoiseModel(**values), NoiseModel.from_dict(values):
        used = imnoise.denoise(noisy, noise=model, return_report=True)[1].noise
        assert (used.sigma, used.gain) == (6, pytest.approx(3, rel=0.1))
    with pytest.warns(imnoise.ImnoiseWarning) as caught:
        imnoise.denoise(noisy, noise=NoiseModel("poisson", sigma=60))
    assert "explains all the noise" in str(caught[0].message)


def test_a_sigma_that_is_left_out_is_measured_but_one_of_0_stands():
    noisy = imnoise.add_noise(imnoise.data.dead_leaves((128, 128)), sigma=12, rng=0)
    model = NoiseModel.from_dict({"kind": "gaussian"})
    assert model.kind == "additive" and NoiseModel.from_dict(model.to_dict()) == model and "yet to be" in str(model)
    assert imnoise.denoise(noisy, noise=model, return_report=True)[1].noise.sigma == pytest.approx(12, rel=0.1)
    assert np.array_equal(imnoise.denoise(noisy, noise=NoiseModel("gaussian", 0)), noisy)


@pytest.mark.parametrize("direction", [(1, 1, 1), (1, 0.2, -1), (1, -1, 0.3)])
def test_noise_that_the_channels_share_is_removed_better_when_the_model_says_so(direction):
    clean = photograph(True)[:96, :96].astype(float)
    noisy = clean + np.random.default_rng(0).normal(0, 15, (96, 96, 1)) * direction
    plain = NoiseModel("additive", tuple(15 * np.abs(direction)))
    shared = replace(plain, covariance=np.outer(np.sign(direction), np.sign(direction)))
    assert NoiseModel.from_dict(json.loads(json.dumps(shared.to_dict()))) == shared != plain
    assert "shared between channels" in str(shared)
    with warnings.catch_warnings(action="ignore", category=imnoise.ImnoiseWarning):
        before, after = (
            imnoise.metrics.isnr(clean, noisy, imnoise.denoise(noisy, noise=model)) for model in (plain, shared)
        )
    assert after > max(before + 1, 6)


@pytest.mark.parametrize("covariance", [[1, 2], [[1, 0.5], [0, 1]], [[1, 2], [2, 1]], [[0, 0], [0, 1]]])
def test_an_impossible_covariance_is_refused(covariance):
    with pytest.raises(ValueError, match="covariance"):
        NoiseModel("additive", 1, covariance=covariance)


def test_a_clean_region_is_not_corrected_for_the_clipping_of_noise_that_it_lacks():
    sigma = np.repeat([0.01, 1], 48) * np.ones((64, 1))
    noisy = np.random.default_rng(0).normal(235, 40 * sigma).clip(0, 255)
    result = imnoise.denoise(noisy, noise=NoiseModel("additive", 40, map=sigma, clipping=(0, 255)))
    assert (result[:, :32].mean(), result[:, 56:].mean()) == (pytest.approx(235, abs=0.3), pytest.approx(235, abs=3))
