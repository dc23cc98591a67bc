import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from imnoise import add_noise

FLAT = np.full((400, 500), 100.0)
ROOT3 = np.sqrt(3)


@pytest.mark.parametrize(
    ("kind", "parameters", "law"),
    [
        ("gaussian", {"sigma": 7, "mean": -3}, stats.norm(97, 7)),
        ("uniform", {"sigma": 7}, stats.uniform(100 - 7 * ROOT3, 14 * ROOT3)),
        ("multiplicative", {"sigma": 0.2}, stats.norm(100, 20)),
        ("multiplicative", {"sigma": 0.2, "distribution": "uniform"}, stats.uniform(100 - 20 * ROOT3, 40 * ROOT3)),
        ("speckle", {"looks": 4}, stats.gamma(4, scale=25)),
        ("random_impulse", {"amount": 1, "value_range": (10, 30)}, stats.uniform(10, 20)),
        ("bernoulli", {"amount": 1, "value_range": (0, 200)}, stats.uniform(50, 100)),
    ],
)
def test_distribution(kind, parameters, law):
    noisy = add_noise(FLAT, kind, rng=1, **parameters).ravel()
    assert stats.kstest(noisy, law.cdf).pvalue > 1e-3
    assert len(np.unique(noisy)) > 0.98 * noisy.size  # no run repeats another


def test_poisson_counts_and_variance():
    counts = add_noise(FLAT, "poisson", gain=20, rng=0) / 20
    assert_allclose(
        np.bincount(counts.astype(int).ravel())[:12] / FLAT.size, stats.poisson(5).pmf(range(12)), atol=3e-3
    )
    noisy = add_noise(FLAT, "poisson", gain=2, sigma=10, rng=0)
    assert_allclose([noisy.mean(), noisy.var()], [100, 300], rtol=0.01)


@pytest.mark.parametrize("amount", [0, 0.3, 1])
def test_salt_and_pepper_hits_whole_pixels_with_equal_odds(amount):
    noisy = add_noise(np.full((300, 300, 3), 100, np.uint16), "salt_and_pepper", amount=amount, rng=0)
    assert (noisy == noisy[..., :1]).all()
    assert_allclose([np.mean(noisy == 0), np.mean(noisy == 65535)], amount / 2, atol=0.01)
    assert np.mean(noisy == 100) == pytest.approx(1 - amount, abs=0.01 if amount == 0.3 else 0)


@pytest.mark.parametrize(
    ("values", "ends"),
    [([0.2, 0.5], [0, 1]), ([5.0, 500.0], [0, 500]), ([-3.0, 2.0], [-3, 2]), (np.int8([1]), [-128, 127])],
)
def test_black_and_white(values, ends):
    assert np.unique(add_noise(np.tile(values, (50, 1)), "salt_and_pepper", amount=1, rng=0)).tolist() == ends


def test_bernoulli_keeps_hue_and_random_impulses_do_not():
    image = np.tile(np.uint8([40, 91, 200]), (100, 100, 1))
    shift = add_noise(image, "bernoulli", amount=1, rng=0).astype(int) - image
    assert (shift == shift[..., :1]).all()
    assert (shift.min(), shift.max()) == (-20, 27)
    colours = add_noise(image, "random_impulse", amount=1, rng=0).reshape(-1, 3)
    assert abs(np.corrcoef(colours.T)[0, 1]) < 0.05
    assert (colours.min(), colours.max()) == (0, 255)


def test_integers_saturate_and_floats_do_not():
    noisy = add_noise(np.tile(np.uint8([2, 253]), (5000, 1)), sigma=20, rng=0)
    assert noisy[:, 0].max() < 110 and noisy[:, 1].min() > 145
    assert_array_equal(add_noise([5.0, 50, 500], sigma=0), [5, 50, 500])
    assert add_noise(np.full(99, np.iinfo(np.int64).max), sigma=1e6, rng=0).min() > 2**62


def test_a_generator_moves_on_and_sigma_may_differ_by_channel():
    rng = np.random.default_rng(0)
    assert not np.array_equal(add_noise(FLAT, sigma=1, rng=rng), add_noise(FLAT, sigma=1, rng=rng))
    assert_allclose(add_noise(np.dstack([FLAT] * 3), sigma=[0, 2, 9], rng=0).std((0, 1)), [0, 2, 9], rtol=0.01)


@pytest.mark.parametrize(
    ("kind", "parameters", "message"),
    [
        ("gaussian", {}, "needs sigma"),
        ("gaussian", {"sigma": 1, "amount": 0.1}, "amount=0.1 does not apply"),
        ("gaussian", {"sigma": 1, "rng": "x"}, "rng"),
        ("salt_and_pepper", {"amount": 15}, "amount must be from 0 to 1"),
        ("poisson", {"gain": 0}, "gain"),
        ("pink", {}, "kind must be one of"),
    ],
)
def test_bad_arguments(kind, parameters, message):
    with pytest.raises((ValueError, TypeError), match=message):
        add_noise(FLAT, kind, **parameters)


def test_poisson_refuses_negative_light():
    with pytest.raises(ValueError, match="photons"):
        add_noise(-FLAT, "poisson")
