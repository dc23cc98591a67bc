"""Every public function against every rule of docs/contract.rst."""

import inspect
import pkgutil
import tracemalloc
from functools import partial
from importlib import import_module
from operator import attrgetter
from types import ModuleType

import dask.array
import numpy as np
import pytest
from contract_cases import CASES, LAZY, TAKE_NO_IMAGE
from helpers import ramp
from numpy.testing import assert_allclose, assert_array_equal

import imnoise

GREY = np.rint(ramp((40, 52)))


def public_functions():
    """Found by walking the package, not from its lists of exports, so that none can hide."""
    modules = [m.name for m in pkgutil.iter_modules(imnoise.__path__) if not m.name.startswith("_")]
    assert set(modules) <= set(imnoise.__all__)
    found = {name for name in imnoise.__all__ if not isinstance(getattr(imnoise, name), ModuleType)}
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
        return np.asarray(self.case.call(self.function, image, unit, **keywords))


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
    if run.case.returns == "statistic":
        assert_allclose(run(GREY.astype(np.float32)), run(GREY), rtol=1e-4)
    elif run.case.shift_invariant:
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
    if run.case.strength != "sigma":
        return
    denoise = partial(run.function, **run.case.required)
    image = np.stack([ramp(GREY.shape, sigma, seed=sigma) for sigma in (5, 10, 20)], axis=-1)
    assert_array_equal(denoise(image), denoise(image, sigma=imnoise.identify.estimate_sigma(image)))
    for wrong in -1, np.nan, [1, 2], np.ones(GREY.shape), "3", 1j:
        with pytest.raises((ValueError, TypeError), match="sigma"):
            denoise(image, sigma=wrong)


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
    holed[3, 4] = np.nan
    spoiled = {
        "nan": holed,
        "inf": np.nan_to_num(holed, nan=-np.inf).astype(np.float32),
        "masked": np.ma.masked_invalid(holed),
        "complex": GREY + 0j,
        "bool": GREY > 100,
        "empty": np.zeros((0, 5)),
    }
    for word, image in spoiled.items():
        with pytest.raises((ValueError, TypeError), match=rf"^{next(iter(run.parameters))} .*{word}.*; "):
            run(image)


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
    if "workers" in run.parameters:
        image = ramp((290, 530)).astype(np.float32)
        expected = run(image, workers=1)
        for workers in 2, 5:
            assert_array_equal(run(image, workers=workers), expected)
        with pytest.raises(ValueError, match="workers"):
            run(GREY, workers=0)


def memory(run):
    image = np.tile(ramp((256, 256)).astype(np.float32), (8, 8))
    run(GREY)
    tracemalloc.start()
    try:
        run(image, **({"workers": 2} if "workers" in run.parameters else {}))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak <= run.case.copies * image.nbytes


RULES = (
    units,
    types,
    precision,
    layout,
    shapes,
    channels,
    strength,
    flat_data,
    bad_input,
    dask_arrays,
    randomness,
    threads,
    memory,
)


@pytest.mark.parametrize("rule", RULES, ids=attrgetter("__name__"))
@pytest.mark.parametrize("name", [name for name in public_functions() if name not in TAKE_NO_IMAGE])
def test_contract(name, rule):
    rule(Subject(name))


@pytest.mark.parametrize("name", sorted(TAKE_NO_IMAGE))
def test_exempt_functions_take_no_image(name):
    parameters = list(inspect.signature(attrgetter(name)(imnoise)).parameters.values())
    assert "channel_axis" not in [p.name for p in parameters] or name.startswith("io.")
    assert not any(p.annotation == np.typing.ArrayLike and p.name != "sigma" for p in parameters[:1])
