import numpy as np
import pytest
from helpers import ramp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.fft import dctn
from scipy.signal import correlate

from imnoise._kernels import bm3d as kernel
from imnoise.restoration import _bm3d_noise as noise
from imnoise.restoration import bm3d
from imnoise.restoration._bm3d_stages import PROFILES, _offsets, _penalties

SIZES = pytest.mark.parametrize("size", [1, 2, 8, 32])


def haar_matrix(size):
    if size == 1:
        return np.ones((1, 1))
    matrix = np.kron(np.eye(2), haar_matrix(size // 2))
    matrix[[0, size // 2]] = np.array([[1, 1], [1, -1]]) @ matrix[[0, size // 2]] / np.sqrt(2)
    return matrix


def cut(image, corners):
    return np.array([image[y : y + 8, x : x + 8] for y, x in corners])


def nearest(image, corner, offsets, penalties):
    distances = ((cut(image, offsets[:, 1:] + corner) - cut(image, [corner])) ** 2).sum((1, 2)) + penalties
    # The kernel keeps 12 significant bits of a distance, and breaks ties by order.
    coarse = (distances.astype("f4").view("i4") & -4096).view("f4")
    order = np.argsort(coarse, kind="stable")
    return offsets[order], coarse[order]


def exact_variances(corners, matrix, autocovariance):
    corners = np.array(corners) - np.min(corners, axis=0)
    variances = np.empty((len(corners), 8, 8))
    for j, u, v in np.ndindex(variances.shape):
        basis = np.zeros(corners.max(axis=0) + 8)
        for weight, (y, x) in zip(haar_matrix(len(corners))[j], corners, strict=True):
            basis[y : y + 8, x : x + 8] += weight * np.outer(matrix[u], matrix[v])
        variances[j, u, v] = np.sum(basis * correlate(basis, autocovariance, "same"))
    return variances


@pytest.mark.parametrize("corner", [(8, 8), (9, 11)])
def test_matching(corner):
    image, offsets = ramp((44, 110)).round().astype("f4"), _offsets(5, 0)
    penalties, groups = np.arange(len(offsets), dtype="f4"), np.empty((3, 19, 16, 3), "i4")
    kernel.probe_matching(image, corner, offsets, penalties, np.zeros((44, 4, 48), "f4"), groups)
    for y, x in np.ndindex(groups.shape[:2]):
        expected = nearest(image, (corner[0] + 4 * y, corner[1] + 4 * x), offsets, penalties)[0]
        assert_array_equal(groups[y, x], [(0, 0, 0), *expected[:15]])


@SIZES
def test_transforms(size):
    patches = ramp((size, 8, 8)).astype("f4")
    group = patches.copy()
    kernel.probe_transforms(group, noise.DCT.astype("f4"), False)
    assert_allclose(group, np.tensordot(haar_matrix(size), dctn(patches, axes=(1, 2), norm="ortho"), 1), atol=2e-3)
    kernel.probe_transforms(group, noise.DCT.T.astype("f4", order="C"), True)
    assert_allclose(group, patches, atol=1e-3)


@SIZES
@pytest.mark.parametrize("wiener", [False, True])
def test_shrinkage(size, wiener):
    rng = np.random.default_rng(0)
    autocovariance = np.pad(np.outer(*[[0.2, 1, 0.2]] * 2), 6)
    offsets = _offsets(12, 0)[rng.choice(400, size, replace=False)]
    spectrum, pilot = 3 * rng.standard_normal((2, size, 8, 8), "f4")
    shrunk, variances = spectrum.copy(), np.empty_like(spectrum)
    table = noise.coefficient_covariances(autocovariance[None], noise.DCT)[0]
    left = kernel.probe_shrinkage(shrunk, pilot if wiener else None, table, offsets, 2, variances)
    assert_allclose(variances, exact_variances(offsets[:, 1:], noise.DCT, autocovariance), rtol=1e-4)
    gain = pilot**2 / (pilot**2 + 2 * variances) if wiener else 1.0 * (spectrum**2 > 2 * variances)
    if not wiener:
        gain[0, 0, 0] = 0
    assert left == pytest.approx(np.sum(gain**2 * variances) + variances[0, 0, 0], rel=1e-4)
    gain[0, 0, 0] = 1
    assert_allclose(shrunk, gain * spectrum, atol=1e-5)


def test_aggregation():
    taper, patch = np.kaiser(8, 2).astype("f4"), ramp((8, 8)).astype("f4")
    sums, corners = np.zeros((2, 30, 40), "f4")
    weights, expected = np.empty((23, 33), "f4"), np.zeros((2, 30, 40))
    for weight, y, x in (2, 3, 5), (0.5, 9, 9), (1, 9, 9), (3, 22, 32):
        kernel.probe_aggregation(patch, taper, np.outer(taper, taper), weight, y, x, sums, corners, weights)
        expected[:, y : y + 8, x : x + 8] += weight * np.outer(taper, taper) * [patch, np.ones((8, 8))]
    assert_allclose(sums, expected[0], rtol=1e-5)
    assert_allclose(weights, expected[1, 7:, 7:], rtol=1e-5)


def numpy_stage(noisy, pilot, stage, matrix):
    shape, offsets = noisy.shape, _offsets(stage.radius, 0)
    noisy, guide = (np.pad(image, 40, "symmetric") for image in (noisy, noisy if pilot is None else pilot))
    sums, window = np.zeros((2, *noisy.shape)), np.outer(*[np.kaiser(8, 2.5)] * 2)
    table = np.pad(noise.coefficient_covariances(noise.WHITE, matrix)[0], [(20, 20), (20, 20), (0, 0), (0, 0)])
    for row, column in np.ndindex(shape[0] // 4 + 3, shape[1] // 4 + 3):
        corner = 32 + np.array([4 * row, 4 * column]) + stage.grids[0]
        best, distances = nearest(guide, corner, offsets, _penalties(offsets, stage, noise.WHITE[0]))
        size = min(stage.group_size, 2 ** int(np.log2(1 + np.sum(distances < 64 * stage.farthest))))
        corners, haar = np.vstack([corner, corner + best[: size - 1, 1:]]), haar_matrix(size)
        apart = corners[:, None] - corners + 27
        variances = np.einsum("ja,jb,abuv->juv", haar, haar, table[apart[..., 0], apart[..., 1]])
        spectrum, model = (np.tensordot(haar, matrix @ cut(image, corners) @ matrix.T, 1) for image in (noisy, guide))
        floor = stage.strength * variances
        gain = 1.0 * (spectrum**2 > floor) if pilot is None else model**2 / (model**2 + floor)
        gain[0, 0, 0] = 1
        patches = np.linalg.inv(matrix) @ np.tensordot(haar.T, gain * spectrum, 1) @ np.linalg.inv(matrix).T
        for patch, (y, x) in zip(patches, corners, strict=True):
            sums[:, y : y + 8, x : x + 8] += window * [patch, np.ones((8, 8))] / np.sum(gain**2 * variances)
    return sums[0, 40:-40, 40:-40] / sums[1, 40:-40, 40:-40]


def test_both_stages_match_numpy():
    noisy, (first, second) = ramp((30, 37)), PROFILES["fast"]
    pilot = numpy_stage(noisy / 10, None, first, noise.biorthogonal_matrix())
    expected = 10 * numpy_stage(noisy / 10, pilot, second, noise.DCT)
    # Rounding may tip a match or a threshold the other way.
    assert np.mean(abs(bm3d(noisy, 10, profile="fast") - expected)) < 0.01


@given(st.lists(st.integers(1, 21), min_size=2, max_size=3), st.integers(1, 3), st.sampled_from(list(PROFILES)))
def test_next_to_no_noise_changes_next_to_nothing(shape, channels, profile):
    image = ramp((*shape[:-2], *shape[-2:], channels))
    assert_allclose(bm3d(image, 1e-3, profile=profile, channel_axis=-1), image, atol=0.01)
