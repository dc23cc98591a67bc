import warnings

import numpy as np
import pytest
import pywt
from helpers import ramp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.fft import dct
from scipy.signal import correlate

from imnoise._kernels import bm3d_stage as kernel
from imnoise._noise.spectrum import WHITE_AUTOCOVARIANCE
from imnoise.restoration import bm3d
from imnoise.restoration._bm3d import noise
from imnoise.restoration._bm3d.stages import STAGES, _basis, _offsets, _penalties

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
    squares = (cut(image, offsets[:, 1:] + corner) - cut(image, [corner])) ** 2
    distances = squares.sum((1, 2)) + penalties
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


def basis(is_final):
    if is_final:
        return dct(np.eye(8), axis=0, norm="ortho")
    with warnings.catch_warnings(action="ignore"):  # about the depth
        matrix = np.vstack(pywt.wavedec(np.eye(8), "bior1.5", "periodization", 3, axis=0))
    return matrix / np.linalg.norm(matrix, axis=1, keepdims=True)


def filtered(noisy, pilot, corners, variances):
    """The estimates of a group's patches, and the noise that is left in them."""
    matrix, haar = basis(pilot is not None), haar_matrix(len(corners))
    spectrum, model = (
        np.tensordot(haar, matrix @ cut(image, corners) @ matrix.T, 1)
        for image in (noisy, noisy if pilot is None else pilot)
    )
    gain = 1.0 * (spectrum**2 > variances) if pilot is None else model**2 / (model**2 + variances)
    gain[0, 0, 0] = 1
    inverse = np.linalg.inv(matrix)
    # The kernel counts noise as if bior's functions had the norms of Haar's.
    excess = np.ones(8) if pilot is not None else 1 + (22 / 128) ** 2 * np.array([0, 4, 2, 2, 0, 0, 0, 0])
    left = np.sum(gain**2 * variances * np.outer(excess, excess))
    return inverse @ np.tensordot(haar.T, gain * spectrum, 1) @ inverse.T, left


@pytest.mark.parametrize("corner", [(8, 8), (9, 11)])
@pytest.mark.parametrize("size", [2, 8, 16, 32])
def test_matching(corner, size):
    image, offsets = ramp((44, 110)).round().astype("f4"), _offsets(6, 0)
    penalties, groups = 1 + np.arange(len(offsets), dtype="f4"), np.empty((3, 19, size, 3), "i4")
    kernel.probe_matching(image, corner, offsets, penalties, np.zeros((44, 4, 48), "f4"), groups)
    for y, x in np.ndindex(groups.shape[:2]):
        expected = nearest(image, (corner[0] + 4 * y, corner[1] + 4 * x), offsets, penalties)[0]
        assert_array_equal(groups[y, x], [(0, 0, 0), *expected[: size - 1]])


@pytest.mark.parametrize("is_final", [False, True])
def test_the_transforms_are_bior_and_the_dct(is_final):
    matrix = _basis(is_final)[0]
    assert_allclose(matrix / np.linalg.norm(matrix, axis=1, keepdims=True), basis(is_final), atol=1e-6)


SLANTED = np.pad([[0.25, 0.3, 0], [0.1, 1, 0.1], [0, 0.3, 0.25]], 6)


@SIZES
@pytest.mark.parametrize("autocovariance", [WHITE_AUTOCOVARIANCE[0], SLANTED], ids=["white", "slanted"])
def test_variances(size, autocovariance):
    rng, variances = np.random.default_rng(size), np.empty((size, 8, 8), "f4")
    offsets = _offsets(12, 0)[rng.choice(400, size, replace=False)]
    kernel.probe_variances(noise.noise_tables(autocovariance[None], basis(True), 1), offsets, variances)
    summed = np.count_nonzero(haar_matrix(size), axis=1)[:, None, None]
    exact = exact_variances(offsets[:, 1:], basis(True), autocovariance)
    # Correlations are rounded to 64ths.
    assert_allclose((variances / summed).swapaxes(1, 2), exact, atol=0.03 * exact.max())


@SIZES
@pytest.mark.parametrize("is_final", [False, True])
def test_a_group_is_filtered_and_added(size, is_final):
    # Slices share no noise, so all variances are 1. The probe's slices lie on one another, so patches overlap.
    corners = np.random.default_rng(size).integers(0, 23, (size, 2))
    offsets, taper = np.column_stack([range(size), corners]).astype("i4"), np.kaiser(8, 2).astype("f4")
    noisy, pilot = (ramp((30, 40), 1, seed).astype("f4") for seed in (0, 1))
    pilot, (matrix, scales) = pilot if is_final else None, _basis(is_final)
    sums, weights, expected = np.zeros_like(noisy), np.empty((23, 33), "f4"), np.zeros((2, 30, 40))
    kernel.probe_filter(
        noisy, pilot, offsets, noise.noise_tables(WHITE_AUTOCOVARIANCE, matrix, 2), scales, taper, sums, weights
    )
    patches, left = filtered(noisy.astype("f8"), pilot, corners, np.full((size, 8, 8), 2))
    for patch, (y, x) in zip(patches, corners, strict=True):
        expected[:, y : y + 8, x : x + 8] += np.outer(taper, taper) * [patch, np.ones((8, 8))]
    weight = sums.sum() / expected[0].sum()
    assert weight == pytest.approx(1 / left, rel=1e-3)
    assert_allclose(sums / weight, expected[0], atol=0.01)
    assert_allclose(weights / weight, expected[1, 7:, 7:], rtol=1e-4)


def numpy_stage(noisy, pilot, stage):
    shape, offsets, is_final = noisy.shape, _offsets(stage.radius, 0), pilot is not None
    noisy, guide = (np.pad(image, 40, "symmetric") for image in (noisy, pilot if is_final else noisy))
    sums, window = np.zeros((2, *noisy.shape)), np.outer(*[np.kaiser(8, 2.5)] * 2)
    table = noise.coefficient_covariances(WHITE_AUTOCOVARIANCE, basis(is_final))[0]
    table = np.pad(np.rint(64 * table) / 64, [(20, 20), (20, 20), (0, 0), (0, 0)])
    for row, column in np.ndindex(shape[0] // 4 + 3, shape[1] // 4 + 3):
        corner = 32 + np.array([4 * row, 4 * column]) + stage.grids[0]
        best, distances = nearest(guide, corner, offsets, _penalties(offsets, stage, WHITE_AUTOCOVARIANCE[0]))
        size = min(stage.group_size, 2 ** int(np.log2(1 + np.sum(distances < 64 * stage.farthest))))
        corners, haar = np.vstack([corner, corner + best[: size - 1, 1:]]), haar_matrix(size)
        apart = corners[:, None] - corners + 27
        variances = np.einsum("ja,jb,abuv->juv", haar, haar, table[apart[..., 0], apart[..., 1]])
        patches, left = filtered(noisy, guide if is_final else None, corners, stage.strength * variances)
        for patch, (y, x) in zip(patches, corners, strict=True):
            sums[:, y : y + 8, x : x + 8] += window * [patch, np.ones((8, 8))] / left
    return sums[0, 40:-40, 40:-40] / sums[1, 40:-40, 40:-40]


def test_both_stages_match_numpy():
    noisy, (first, second) = ramp((30, 37)), STAGES["fast"]
    pilot = numpy_stage(noisy / 10, None, first)
    expected = 10 * numpy_stage(noisy / 10, pilot, second)
    # Rounding may tip a match or a threshold the other way.
    assert np.mean(abs(bm3d(noisy, 10, quality="fast") - expected)) < 0.01


@given(st.lists(st.integers(1, 21), min_size=2, max_size=3), st.integers(1, 3), st.sampled_from(list(STAGES)))
def test_next_to_no_noise_changes_next_to_nothing(shape, channels, quality):
    image = ramp((*shape[:-2], *shape[-2:], channels))
    assert_allclose(bm3d(image, 1e-3, quality=quality, channel_axis=-1), image, atol=0.01)


@pytest.mark.parametrize(("radius", "slices"), [(19, 0), (9, 0), (9, 3)])
def test_the_search_covers_its_discs(radius, slices):
    listed = set(map(tuple, _offsets(radius, slices).tolist()))
    for z, y, x in np.mgrid[-slices : slices + 1, -radius : radius + 1, -radius : radius + 1].reshape(3, -1).T:
        assert (z, y, x) in listed or np.hypot(y, x) > (radius // 4 if z else radius // 2 if slices else radius)
