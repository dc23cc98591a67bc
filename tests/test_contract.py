"""Every public function against every rule of docs/contract.rst."""

import inspect
import pkgutil
from functools import partial
from importlib import import_module
from operator import attrgetter
from types import ModuleType

import dask.array
import numpy as np
import pytest
import xarray
from contract_cases import CASES, LAZY, NEED_SPECIAL_IMAGES, TAKE_MAPS, TAKE_NO_IMAGE, TAKE_NO_MASK
from helpers import peak_memory, ramp
from numpy.testing import assert_allclose, assert_array_equal

import imnoise

GREY = np.rint(ramp((40, 52)))


def public_functions():
    """Found by walking the package, not from its lists of exports, so that none can hide."""
    modules = [m.name for m in pkgutil.iter_modules(imnoise.__path__) if not m.name.startswith("_")]
    assert set(modules) <= set(imnoise.__all__)
    found = {name for name in imnoise.__all__ if not isinstance(getattr(imnoise, name), ModuleType)}
    found.remove("deblur")  # which is restoration.deblur
    for name in modules:
        module = import_module(f"imnoise.{name}")
        for member, value in vars(module).items():
            home = getattr(value, "__module__", "")
            if not member.startswith("_") and callable(value) and home.startswith(module.__name__):
                assert member in module.__all__
        found |= {f"{name}.{member}" for member in module.__all__}
    return sorted(name for name in found if not inspect.isclass(attrgetter(name)(imnoise)))


class Subject:
    def __init__(self, name):
        self.name = name
        self.function, self.case = attrgetter(name)(imnoise), CASES[name]
        self.parameters = inspect.signature(self.case.through or self.function).parameters

    def __call__(self, image, unit=1, **keywords):
        return np.asarray(self.raw(image, unit, **keywords))

    def raw(self, image, unit=1, **keywords):
        return self.case.call(self.function, image, unit, **keywords)


def units(run):
    expected = run(GREY)
    for unit in 2.0**-30, 2.0**20:
        assert_allclose(run(GREY * unit, unit) / unit**run.case.degree, expected, rtol=1e-5, atol=1e-3)
    assert_allclose(run(GREY.astype(np.int32)), expected, atol=0.51 if run.case.returns == "filter" else 1e-6)
    tiny = run((GREY * 2.0**-30).astype(np.float32), 2.0**-30)
    assert_allclose(tiny / 2.0 ** (-30 * run.case.degree), expected, rtol=1e-3, atol=0.05)


def types(run):
    for dtype in "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f2", "f4", "f8", "g":
        result = run(GREY.astype(dtype))
        if run.case.returns == "filter":
            assert (result.dtype, result.shape) == (dtype, GREY.shape)
        elif run.case.returns == "map":
            assert (result.dtype, result.shape) == ("f4" if dtype in "u1 i2 u2 f2 f4" else "f8", GREY.shape)
        assert np.isfinite(result).all()
    if run.case.returns == "filter":  # saturated, not wrapped
        harsh = np.clip(np.rint(ramp((40, 52), 5) * 4 - 350), 0, 255)
        assert np.mean(np.abs(run(harsh.astype(np.uint8)) - np.clip(run(harsh), 0, 255)) > 2) < 0.01


def precision(run):
    tolerance = {"rtol": 1e-4} if run.case.returns == "statistic" else {"atol": 0.05}
    assert_allclose(run(GREY.astype(np.float32)), run(GREY), **tolerance)
    if run.case.returns != "statistic" and run.case.shift_invariant:
        shift = 2.0**33 * (run.case.returns == "filter")
        assert_allclose(run(GREY + 2.0**33) - shift, run(GREY), atol=0.02)
    if run.case.local is not None:
        quiet = ramp((24, 1024)).astype(np.float32)
        loud = quiet.copy()
        loud[:, :64] *= 1e7
        assert_allclose(run(loud, **run.case.local)[:, 400:], run(quiet, **run.case.local)[:, 400:], atol=0.02)


def layout(run):
    for image in GREY.astype(np.uint16), GREY.astype(np.float32):
        expected, before = run(image), image.copy()
        assert not np.shares_memory(expected, image)
        assert_array_equal(image, before)
        frozen = image.copy()
        frozen.flags.writeable = False
        unaligned = np.ndarray(image.shape, image.dtype, bytearray(image.nbytes + 1), 1)
        unaligned[:] = image
        swapped = image.astype(image.dtype.newbyteorder())
        backwards, spaced = image[::-1, ::-1].copy()[::-1, ::-1], np.repeat(image, 2, 1)[:, ::2]
        for variant in np.asfortranarray(image), backwards, spaced, swapped, frozen, unaligned:
            assert_array_equal(run(variant), expected)


def shapes(run):
    for shape in (9,), (1, 1), (1, 9), (9, 1), (2, 2), (15, 16), (9, 10, 11), (1, 12, 5), (3, 2, 6, 5):
        if len(shape) not in run.case.ndims:
            with pytest.raises(ValueError, match="-D"):
                run(ramp(shape))
            continue
        result = run(ramp(shape))
        assert not np.isnan(result).any()
        assert run.case.returns == "statistic" or result.shape == shape


def channels(run):
    if "channel_axis" not in run.parameters:
        assert run.case.ndims == (1, 2, 3, 4)  # it treats all values alike
        return
    for count in 1, 2, 3, 4, 7:
        image = np.stack([ramp((24, 20), seed=c) for c in range(count)], axis=-1)
        last, first = run(image, channel_axis=-1), run(np.moveaxis(image, -1, 0), channel_axis=0)
        if run.case.returns == "statistic":
            assert_allclose(last, first, rtol=1e-12)
        else:
            assert_array_equal(last, np.moveaxis(first, 0, -1))
        if count <= 4 or 3 in run.case.ndims:
            assert_array_equal(run(image), last if count <= 4 else run(image, channel_axis=None))
    with pytest.raises(ValueError, match="channel_axis=5"):
        run(GREY, channel_axis=5)
    if run.case.strength:
        colour = np.stack([ramp(GREY.shape, seed=c) for c in range(3)], axis=-1).round().astype(np.uint8)
        for alpha in np.full(GREY.shape, 255), 255 * (ramp(GREY.shape, 0) > 120), ramp(GREY.shape, 0) % 50 // 8:
            assert_array_equal(run(np.dstack([colour, alpha.astype(np.uint8)])), np.dstack([run(colour), alpha]))
        assert_allclose(run(np.dstack([GREY] * 3)), np.dstack([run(GREY)] * 3), atol=1e-3)


def strength(run):
    image = np.stack([ramp(GREY.shape, sigma, seed=sigma) for sigma in (5, 10, 20)], axis=-1)
    denoise, name = partial(run.function, **run.case.required), run.case.strength.split()[0]
    if run.case.strength == "sigma":
        assert_array_equal(denoise(image), denoise(image, sigma=imnoise.identify.estimate_sigma(image)))
    clean = ramp(GREY.shape, 0)[..., None]
    weak, strong, each = (denoise(image, **{name: sigma}) for sigma in (0.5, 20, [5, 10, 20]))
    errors = [np.std((result - clean)[..., 2]) for result in (weak, strong, each)]
    assert max(errors[1:]) < 0.8 * errors[0] and not np.allclose(each, strong, atol=0.1)
    for wrong in -1, np.nan, [1, 2], np.ones((3, 5)), -np.ones(GREY.shape), "3", 1j:
        with pytest.raises((ValueError, TypeError), match=f"{name}|map"):
            denoise(image, **{name: wrong})


def sigma_maps(run):
    if run.name not in TAKE_MAPS:
        with pytest.raises(ValueError, match="takes no map"):
            run.function(GREY, sigma=np.ones(GREY.shape), **run.case.required)
        return
    assert_allclose(run.function(GREY, np.full(GREY.shape, 10)), run.function(GREY, 10), atol=0.02)
    image, sigma = ramp((40, 300)), np.where(np.arange(300) < 150, 3, 12) * np.ones((40, 1))
    mapped, weak, strong = (run.function(image, given) for given in (sigma, 3, 12))
    assert np.mean(abs(mapped - weak)[:, :100]) < 0.05 and np.mean(abs(mapped - strong)[:, 200:]) < 0.05
    assert np.mean(abs(weak - strong)) > 0.5


def flat_data(run):
    spots = np.zeros((20, 24), np.float32)
    spots[[3, 9, 15], [4, 12, 20]] = 1000
    for image in np.zeros((20, 24)), np.full((20, 24), 77, np.uint8), spots:
        for unit in 1, 1e-5:
            result = run(image, unit)
            assert np.isfinite(result).all() if run.case.degree else not np.isnan(result).any()
    if run.case.strength:
        assert_allclose(run(np.full((20, 24), 77.7)), 77.7, rtol=1e-6)


def bad_input(run):
    holed = GREY.copy()
    holed[3, 4] = -np.inf
    spoiled = {"inf": holed.astype(np.float32), "complex": GREY + 0j, "bool": GREY > 100, "empty": np.zeros((0, 5))}
    if run.name == "denoise":
        del spoiled["complex"]
    for word, image in spoiled.items():
        with pytest.raises((ValueError, TypeError), match=rf"^{next(iter(run.parameters))} .*{word}.*; "):
            run(image)


def masks(run):
    valid = np.ones(GREY.shape, bool)
    valid[10:22, 30:] = valid[3::9, 5::11] = False
    with_nan, masked = np.where(valid, GREY, np.nan), np.ma.array(np.where(valid, GREY, 7e9), mask=~valid)
    assert ("mask" in run.parameters) != (run.name in TAKE_NO_MASK)
    if run.name in TAKE_NO_MASK:
        for image in with_nan, masked:
            with pytest.raises(ValueError, match="cannot leave any out"):
                run(image)
        return
    expected = run(with_nan)
    results = [(run(np.where(valid, GREY, junk), mask=valid), junk) for junk in (-9999, np.inf)] + [(run(masked), 7e9)]
    for result, junk in results:
        if run.case.returns == "statistic":
            assert_array_equal(result, expected)
        else:
            assert_array_equal(np.isnan(expected), ~valid)
            assert_array_equal(result, np.where(valid, expected, np.nan if run.name.startswith("metrics") else junk))
    if run.case.returns != "statistic":
        assert_array_equal(run.raw(masked).mask, ~valid)
    assert_array_equal(run(GREY, mask=np.ones(GREY.shape, bool)), run(GREY))
    for wrong in valid[:5], GREY:
        with pytest.raises((ValueError, TypeError), match=r"^mask"):
            run(GREY, mask=wrong)


def named_axes(run):
    if "axes" not in run.parameters:
        assert run.name in TAKE_NO_MASK or "channel_axis" not in run.parameters
        return
    stack = np.array([[ramp((20, 24), seed=3 * t + c) for c in range(3)] for t in range(2)])
    if run.name in ("denoise", "identify.noise_type"):  # whose frames would help one another
        stack = stack[:1]
    result = run(stack.transpose(2, 0, 3, 1), axes="YTXC")
    if run.name == "add_noise":  # whose frames must differ
        assert np.std(result - stack.transpose(2, 0, 3, 1)) == pytest.approx(10, rel=0.1)
    elif run.name in ("metrics.bsnr", "metrics.mse", "metrics.psnr"):  # which give one figure for all the pixels
        assert result == pytest.approx(run(stack.transpose(2, 0, 3, 1).reshape(20, -1)), rel=1e-12)
    else:
        expected = np.array([[run(frame) for frame in frames] for frames in stack])
        expected = expected.transpose(2, 0, 3, 1) if expected.ndim == 4 else expected
        assert_allclose(result, expected.mean() if run.name == "metrics.ssim" else expected, rtol=1e-12)
    colour = np.moveaxis(stack[0], 0, -1)
    assert_array_equal(run(colour, axes="yxs"), run(colour))
    for wrong in {"axes": "YX"}, {"axes": "YXX"}, {"axes": "YXW"}, {"axes": "YXS", "channel_axis": -1}:
        with pytest.raises(ValueError, match=r"^axes="):
            run(colour, **wrong)


def labelled_arrays(run):
    labelled = xarray.DataArray(GREY, {"y": 0.5 * np.arange(40)}, ("y", "x"), "height", {"units": "m"})
    result = run.raw(labelled)
    assert_array_equal(result, run(GREY))
    if np.shape(result) == GREY.shape and run.name not in TAKE_NO_MASK:
        assert result.y.equals(labelled.y) and (result.name, result.attrs) == ("height", {"units": "m"})


def dask_arrays(run):
    array = dask.array.from_array(GREY, 30)
    if run.name in LAZY:
        assert isinstance(run.case.call(run.function, array, 1), dask.array.Array)
    else:
        with pytest.raises(TypeError, match="Dask"):
            run(array)


def randomness(run):
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    assert_array_equal(run(GREY), run(GREY))
    assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


def threads(run):
    image = ramp((290, 530)).astype(np.float32)
    expected = run(image, workers=1)
    for workers in 2, 5:
        assert_array_equal(run(image, workers=workers), expected)
    with pytest.raises(ValueError, match="workers"):
        run(GREY, workers=0)


def memory(run):
    image = np.tile(ramp((256, 256)).astype(np.float32), (8, 8))
    run(GREY)
    peak = peak_memory(lambda: run(image, **({"workers": 2} if "workers" in run.parameters else {})))
    assert peak <= run.case.copies * image.nbytes


RULES = (
    units,
    types,
    precision,
    layout,
    shapes,
    channels,
    strength,
    sigma_maps,
    flat_data,
    bad_input,
    masks,
    named_axes,
    labelled_arrays,
    dask_arrays,
    randomness,
    threads,
    memory,
)


# A rule about an argument is run only where there is one, so that no test passes without checking anything.
ABOUT = {strength: {"sigma", "noise"}, sigma_maps: {"sigma"}, threads: {"workers"}}


def applies(rule, run):
    if rule in (strength, sigma_maps) and run.case.strength in (None, "none"):
        return False
    return rule not in ABOUT or bool(ABOUT[rule] & run.parameters.keys())


@pytest.mark.parametrize(
    ("name", "rule"),
    [
        pytest.param(name, rule, id=f"{name}-{rule.__name__}")
        for name in public_functions()
        for rule in RULES
        if name not in TAKE_NO_IMAGE | NEED_SPECIAL_IMAGES and applies(rule, Subject(name))
    ],
)
def test_contract(name, rule):
    rule(Subject(name))


@pytest.mark.parametrize("name", sorted(TAKE_NO_IMAGE))
def test_exempt_functions_take_no_image(name):
    parameters = list(inspect.signature(attrgetter(name)(imnoise)).parameters.values())
    assert "channel_axis" not in [p.name for p in parameters] or name.startswith("io.")
    assert not any(p.annotation == np.typing.ArrayLike and p.name != "sigma" for p in parameters[:1])


def test_the_memory_rule_sees_a_kernels_scratch_space():
    image = ramp((64, 3000)).astype(np.float32)
    small, wide = (
        peak_memory(partial(imnoise.restoration.nl_means, image, 10, h=5, patch_size=patch, window_size=3, workers=1))
        for patch in (3, 101)
    )
    assert wide > small + 2 * image.nbytes
