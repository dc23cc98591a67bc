import itertools

import numpy as np
import pytest
from helpers import ramp
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose
from scipy import ndimage

from imnoise.restoration import nl_means, patch_similarity


def offsets(shape, window):
    reach = [min(window // 2, n - 1) for n in shape]
    return [o for o in itertools.product(*(range(-r, r + 1) for r in reach)) if any(o)]


def brute_plain(image, h, patch, window):
    result = image.copy()
    for p in np.ndindex(image.shape[:-1]):
        others = [tuple(np.add(p, o)) for o in offsets(image.shape[:-1], window)]
        others = [q for q in others if all(0 <= i < n for i, n in zip(q, image.shape, strict=False))]
        if others:
            distances = np.array([patch_similarity(image, p, q, patch, channel_axis=-1) for q in others])
            weights = np.exp((distances.min() - distances) / h**2)
            result[p] = (weights @ [image[q] for q in others] + image[p]) / (weights.sum() + 1)
    return result


def brute_compensated(image, sigma, h, patch, window, mode, preselect=False, components=None, tap=0):
    ndim, radius = image.ndim - 1, patch // 2
    space, margin = tuple(range(ndim)), window // 2 + 2 * radius + 1
    padded = np.pad(image, [(margin, margin)] * ndim + [(0, 0)], "reflect")
    smooth = ndimage.correlate(padded, np.outer(*[[tap, 1 - 2 * tap, tap]] * 2)[..., None]) if tap else padded
    patches = np.array([sliding_window_view(own, [patch] * ndim, space) for own in (padded, smooth)])
    patches, guides = patches.reshape(*patches.shape[: ndim + 1], -1)
    count = patches.shape[-1]
    basis = np.eye(count)
    if components:
        inner = sliding_window_view(image, [patch] * ndim, space).reshape(-1, count)
        basis = np.linalg.eigh(np.cov(inner.T))[1][:, -components:]

    def shifted(offset, patches=patches):  # all the patches that cover a pixel of the image
        return patches[tuple(slice(start + o, start + o + n + 2 * radius) for o, n in zip(offset, shape, strict=True))]

    shape, start = image.shape[:-1], window // 2 + 1
    own = shifted([0] * ndim)
    total, best, sums = 0, np.exp(-30), 0
    for offset in offsets(shape, window):
        other = shifted(offset)
        excess = (((shifted([0] * ndim, guides) - shifted(offset, guides)) @ basis) ** 2 - 2 * sigma**2).sum(-1) / count
        weight = np.exp(-np.maximum(excess, 0) / h**2)
        if preselect:
            weight *= abs(own.mean(-1) - other.mean(-1)) <= 3 * sigma * np.sqrt(2 / count)
            a, b = (p.reshape(*weight.shape, image.shape[-1], -1).var(-1).mean(-1) for p in (own, other))
            weight *= (a <= 2 * b) & (b <= 2 * a)
        total, best, sums = total + weight, np.maximum(best, weight), sums + weight[..., None] * other
    estimates = (sums + np.expand_dims(best, -1) * own) / np.expand_dims(total + best, -1)
    estimates = estimates.reshape(*own.shape[:-1], -1, *[patch] * ndim)
    spots = np.ndindex(*[patch] * ndim) if mode == "patch" else [(radius,) * ndim]
    return np.mean(
        [
            estimates[
                (*(slice(patch - 1 - i, patch - 1 - i + n) for i, n in zip(spot, shape, strict=True)), ..., *spot)
            ]
            for spot in spots
        ],
        axis=0,
    )


def compare_compensated(shape, patch, window, mode, **options):
    image = ramp(shape)
    result = nl_means(image, 10, h=7, patch_size=patch, window_size=window, mode=mode, channel_axis=-1, **options)
    expected = brute_compensated(image, 10, 7, patch, window, mode, *options.values())
    assert_allclose(result, expected, atol=2e-3)


@pytest.mark.parametrize("mode", ["pixel", "patch"])
@pytest.mark.parametrize(
    ("shape", "patch", "window"),
    [
        ((2, 2, 2), 1, 3),
        ((30, 41, 1), 7, 21),
        ((140, 270, 1), 3, 5),
        ((20, 19, 3), 5, 7),
        ((25, 20, 1), 13, 5),
        ((18, 35, 67, 2), 3, 3),
    ],
)
def test_compensated_matches_brute_force(shape, patch, window, mode):
    compare_compensated(shape, patch, window, mode)


@pytest.mark.parametrize("mode", ["pixel", "patch"])
@pytest.mark.parametrize(("shape", "patch", "window", "h"), [((100, 270, 1), 7, 9, 0.57), ((9, 21, 3), 3, 15, 0.56)])
def test_the_default_compares_smoothed_patches(shape, patch, window, h, mode):
    image, left = ramp(shape), 10 * 1.1 * (0.76**2 + 2 * 0.12**2)
    expected = brute_compensated(image, left, h * left, patch, window, mode, tap=0.12)
    assert_allclose(nl_means(image, 10, mode=mode), expected, atol=2e-3)


@given(
    st.lists(st.integers(2, 9), min_size=2, max_size=3),
    st.integers(1, 3),
    st.sampled_from([1, 3, 5]),
    st.sampled_from([1, 3, 7]),
    st.sampled_from(["pixel", "patch"]),
)
def test_compensated_on_odd_shapes(shape, channels, patch, window, mode):
    compare_compensated((*shape, channels), patch, window, mode)


@pytest.mark.parametrize("mode", ["pixel", "patch"])
@pytest.mark.parametrize("shape", [(20, 23, 1), (14, 17, 3), (7, 8, 9, 1)])
@pytest.mark.parametrize(("preselect", "components"), [(True, None), (False, 4), (True, 4)])
def test_preselection_and_pca_match_brute_force(shape, mode, preselect, components):
    compare_compensated(shape, 3, 5, mode, preselect=preselect, pca_components=components)


@pytest.mark.parametrize(
    ("shape", "h", "patch", "window"),
    [
        ((12, 19, 1), 50, 7, 9),
        ((9, 10, 1), 50, 5, 1_000_001),
        ((8, 9, 3), 60, 3, 5),
        ((4, 5, 6, 2), 90, 3, 5),
        ((1, 9, 1), 20, 3, 5),
        ((135, 3, 1), 30, 3, 5),
        ((3, 270, 1), 30, 11, 3),
        ((10, 11, 1), 0.5, 5, 7),  # every weight underflows
        ((10, 11, 1), 1e-12, 3, 5),
    ],
)
def test_plain_matches_brute_force(shape, h, patch, window):
    image = ramp(shape).round()
    result = nl_means(image, h=h, patch_size=patch, window_size=window, weighting="plain", channel_axis=-1)
    assert_allclose(result, brute_plain(image, h, patch, window), atol=2e-3)
