"""The network's kernel against a plain forward pass, with random weights and with those that ship."""

import numpy as np
import pytest
from helpers import ramp
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from imnoise._core.image import Image
from imnoise._network import Program
from imnoise._network import run as tiling
from imnoise._noise.spectrum import WHITE_AUTOCOVARIANCE, opponent_matrix
from imnoise.restoration.engine import GaussianNoise
from imnoise.restoration.network import run
from imnoise.restoration.network.inputs import condition_length, noise_condition


def random_weights(channels, widths, blocks, side=3):
    shapes = {"condition.weight": (8, condition_length(channels)), "condition.bias": (8,)}
    shapes |= {"head.weight": (widths[0], 10 * channels, side, side)}
    shapes |= {"tail.weight": (4 * channels, widths[0], side, side)}
    for level in range(len(widths) - 1):
        shapes |= {f"{way}.{level}.weight": (widths[level + 1], widths[level], 2, 2) for way in ("down", "up")}
    for stage, (width, count) in enumerate(zip([*widths, *widths[-2::-1]], blocks, strict=True)):
        for name in (f"stages.{stage}.{index}" for index in range(count)):
            shapes |= {f"{name}.{which}.weight": (width, width, n, n) for which, n in (("first", 3), ("second", side))}
            shapes |= {f"{name}.bias.weight": (width, 8), f"{name}.bias.bias": (width,)}
    rng = np.random.default_rng(0)
    weights = {name: rng.normal(0, np.prod(shape[1:]) ** -0.5 * 0.7, shape) for name, shape in shapes.items()}
    return weights | {"channels": channels, "widths": np.array(widths), "blocks": np.array(blocks)}


def convolve(features, taps):
    windows = sliding_window_view(np.pad(features, [(0, 0), *[(taps.shape[2] // 2,) * 2] * 2]), taps.shape[2:], (1, 2))
    return np.tensordot(taps.astype(float), windows, ([1, 2, 3], [0, 3, 4]))


def in_cells(planes):
    """As (channel, row in the cell, column in the cell, y, x)."""
    return planes.reshape(len(planes), planes.shape[1] // 2, 2, -1, 2).transpose(0, 2, 4, 1, 3)


def out_of_cells(cells):
    return cells.transpose(0, 3, 1, 4, 2).reshape(len(cells), 2 * cells.shape[3], -1)


def forward(weights, planes, condition):
    def dense(name, values):
        return weights[f"{name}.weight"] @ values + weights[f"{name}.bias"]

    levels, hidden = len(weights["widths"]), np.maximum(dense("condition", condition), 0)
    features, skipped = convolve(planes, weights["head.weight"]), []
    for stage, count in enumerate(weights["blocks"]):
        if stage >= levels:
            taps = weights[f"up.{len(skipped) - 1}.weight"]
            features = skipped.pop() + out_of_cells(np.tensordot(taps, features, (0, 0)))
        elif stage:
            skipped.append(features)
            features = np.tensordot(weights[f"down.{stage - 1}.weight"], in_cells(features), 3)
        for name in (f"stages.{stage}.{index}" for index in range(count)):
            inner = convolve(features, weights[f"{name}.first.weight"]) + dense(f"{name}.bias", hidden)[:, None, None]
            features = features + convolve(np.maximum(inner, 0), weights[f"{name}.second.weight"])
    return convolve(features, weights["tail.weight"])


def numpy_network(weights, image, pilot, sigmas, sigma_map):
    channels, height, width = image.shape
    grid, matrix = 2 ** len(weights["widths"]), opponent_matrix(channels) / sigmas

    def cells_of(planes):
        return in_cells(np.pad(planes, [(0, 0), (0, -height % grid), (0, -width % grid)], "symmetric"))

    def smoothed(planes, gap):
        taps = np.bincount([0, gap, gap, 2 * gap]) / 4
        return ndimage.convolve(planes, np.outer(taps, taps)[None], mode="nearest")

    cells = cells_of(np.tensordot(matrix, image, 1))
    level, shape = np.sqrt(cells_of(sigma_map[None] ** 2).mean(axis=(0, 1, 2))), cells.shape[3:]
    fine = smoothed(cells.mean(axis=(1, 2)), 1)
    middle = smoothed(fine, 2)
    bands = np.vstack([(cells - fine[:, None, None]).reshape(-1, *shape), fine - middle, middle - smoothed(middle, 4)])
    bands = np.clip(bands / level, -1024, 1024)
    start = image if pilot is None else pilot
    hint = cells_of(np.tensordot(matrix, start - image, 1)).reshape(-1, *shape) / level
    planes = np.vstack([bands / (1 + (bands / 8) ** 2) ** 0.25, hint])
    busy = ndimage.uniform_filter(np.mean(planes[: len(bands)] ** 2, axis=0), 3, mode="nearest") / 300
    output = (
        level
        / (1 + busy**2)
        * forward(weights, planes, noise_condition(WHITE_AUTOCOVARIANCE, channels, pilot is not None, False))
    )
    correction = out_of_cells(output.reshape(channels, 2, 2, *shape))[:, :height, :width]
    return start + np.tensordot(np.linalg.inv(matrix), correction, 1)


def compare(weights, shape, *, with_pilot=False, with_map=False):
    image, sigmas = ramp((int(weights["channels"]), *shape)), np.array([10.0, 7, 12])[: int(weights["channels"])]
    image[:, -1, 0] = 1e5
    pilot = image + ramp(image.shape, 5, seed=1) - ramp(image.shape, 0) if with_pilot else None
    sigma_map = ramp(shape, 3) / 100 if with_map else None
    given = Image(image, 0, image.dtype, sigma_map=sigma_map)
    result = run.run_network(
        Program.from_weights(weights), given, Image.of_planes(pilot) if with_pilot else None, GaussianNoise(sigmas), 2
    )
    expected = numpy_network(weights, image, pilot, sigmas, sigma_map if with_map else np.ones(shape))
    assert_allclose(result.array, expected, atol=0.03)
    assert np.std(expected - image) > 1 or image.size < 9


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize(("with_pilot", "with_map"), [(False, False), (True, True)])
def test_the_shipped_networks(channels, with_pilot, with_map):
    weights = run.denoiser_program(channels, "best" if with_pilot else "auto").weights
    compare(weights, (75, 110), with_pilot=with_pilot, with_map=with_map)


@pytest.mark.parametrize(
    ("widths", "blocks"),
    [([16], [2]), ([16, 48], [0, 1, 1]), ([32, 16, 16], [1, 1, 2, 0, 1]), ([16] * 4, [1, 0, 1, 1, 0, 1, 0])],
)
@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("side", [1, 3])
def test_tiles_join_exactly_in_any_architecture(channels, widths, blocks, side, monkeypatch):
    monkeypatch.setattr(tiling, "_TILE_WIDTH", 112)
    monkeypatch.setattr(tiling, "_tile_height", lambda image: 96)
    compare(random_weights(channels, widths, blocks, side), (277, 301), with_pilot=True, with_map=True)


@given(
    st.integers(1, 40),
    st.integers(1, 40),
    st.sampled_from([1, 3]),
    st.sampled_from([1, 3]),
    st.booleans(),
    st.booleans(),
)
def test_odd_shapes(height, width, channels, side, with_pilot, with_map):
    compare(
        random_weights(channels, [16, 16, 16], [1] * 5, side), (height, width), with_pilot=with_pilot, with_map=with_map
    )


def test_a_tile_does_not_depend_on_what_its_thread_did_before(monkeypatch):
    monkeypatch.setattr(tiling, "_TILE_WIDTH", 56)
    program, image = run.denoiser_program(1, "auto"), Image.of_planes(ramp((1, 50, 400)))
    one, seven = (
        run.run_network(program, image, None, GaussianNoise(np.array([10.0])), workers).array for workers in (1, 7)
    )
    assert_array_equal(one, seven)
