"""The flow against the true motion and OpenCV, and the merging against its formula."""

import cv2
import numpy as np
import pytest
from helpers import photograph, ramp, with_noise
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from imnoise._kernels import merging
from imnoise.restoration.motion import Pyramid, merge_neighbours
from imnoise.restoration.motion.merging import Rule
from imnoise.restoration.motion.pyramid import phase_table

SIGMA = 10
SCENE = photograph(True).mean(axis=2)
PLACES = np.indices(SCENE.shape, float)
MOTIONS = {
    "still": 0 * PLACES,
    "part of a pixel": 0 * PLACES + np.reshape([0.3, -0.6], (2, 1, 1)),
    "far": 0 * PLACES + np.reshape([-21.4, 17.2], (2, 1, 1)),
    "turn and zoom": np.tensordot([[0.02, 0.03], [-0.03, 0.02]], PLACES - 128, 1),
    "wave": 3 * np.sin(PLACES[::-1] / 40),
}


def pyramid(values):
    return Pyramid.of(np.float32(values).reshape(-1, 1, *values.shape[-2:]))


def at_cells(field):
    return field.reshape(2, 32, 8, 32, 8).mean(axis=(2, 4))[:, 4:-4, 4:-4]


@pytest.mark.parametrize("motion", MOTIONS.values(), ids=MOTIONS)
def test_the_flow_is_the_true_motion_and_as_near_as_opencvs(motion):
    moved = ndimage.map_coordinates(SCENE, PLACES + motion, order=5, mode="reflect")
    first, second = with_noise(moved, SIGMA, 0), with_noise(SCENE, SIGMA, 1)
    ours = pyramid(first / SIGMA).flow_to([pyramid(second / SIGMA)], 2)[0, 0, 4:-4, 4:-4].transpose(2, 0, 1)
    search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    peer = search.calc(*(np.uint8(frame.clip(0, 255)) for frame in (first, second)), None).transpose(2, 0, 1)[::-1]
    error, peer_error = (np.hypot(*(found - at_cells(motion))).mean() for found in (ours, at_cells(peer)))
    assert error < min(0.5, 1.1 * peer_error)


def test_the_flow_of_each_slice_and_neighbour_is_its_own():
    frames = [np.float32([[np.roll(SCENE, (t, -z * t), (0, 1))[:90, :100] for z in range(3)]]) for t in range(3)]
    reference, *others = (Pyramid.of(frame / SIGMA) for frame in frames)
    shifts = reference.flow_to(others, 1)
    assert_allclose(np.median(shifts, (2, 3)), [[(t, -z * t) for z in range(3)] for t in (1, 2)], atol=0.05)
    assert_array_equal(reference.flow_to(others, 3), shifts)


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (7, 9), (25, 3), (50, 70)])
@pytest.mark.parametrize("scale", [0, 1, 1e8])
def test_frames_of_any_size_and_contrast_merge_to_finite_values(shape, scale):
    reference, other = (pyramid(scale * with_noise(np.zeros(shape), 1, seed).clip(-1, 1)) for seed in range(2))
    change, left = merge_neighbours(reference, [(other, 1)], None, None, 2)
    assert np.isfinite(change).all() and 0.5 <= left.min() <= left.max() <= 1


def lanczos(distances):
    return np.sinc(distances) * np.sinc(distances / 4)


def warped_difference(reference, other, shifts):
    """Read the neighbour at every cell's shift, and blend those linearly between the cells' centres."""
    difference, cover = 0, 0
    for cell in np.ndindex(shifts.shape[:2]):
        values, lines = other, []
        for axis, (shift, length) in enumerate(zip(shifts[cell], other.shape[1:], strict=True)):
            places, count = np.arange(length), shifts.shape[axis]
            taps = lanczos(np.arange(-3, 5) - shift % 1)
            read = [values.take(places + int(shift // 1) + k, axis + 1, mode="clip") for k in range(-3, 5)]
            values = np.tensordot(taps / taps.sum(), read, 1)
            window = np.interp(places, 8 * np.arange(count) + 3.5, np.arange(count) == cell[axis])
            lines.append(window * (np.abs(places + shift - (length - 1) / 2) <= length / 2))
        difference, cover = difference + np.outer(*lines) * (values - reference), cover + np.outer(*lines)
    return difference, cover


def filtered(values, half_taps):
    taps = np.r_[half_taps[:0:-1], half_taps]
    return ndimage.correlate1d(ndimage.correlate1d(values, taps, -1), taps, -2)


@pytest.mark.parametrize(("channels", "shape"), [(1, (5, 3)), (3, (37, 50)), (1, (101, 20)), (2, (12, 203))])
@pytest.mark.parametrize("has_map", [False, True])
def test_merging_follows_its_formula(channels, shape, has_map):
    rng, rule, distrust = np.random.default_rng(0), Rule(0.4, 1.5, 2.0, 1.2), np.float32([1.1, 1.4])
    reference, *others = (np.float32(ramp((channels, *shape), 10, seed) / 10) for seed in range(3))
    shifts = np.float32(1.25 * rng.integers(-2, 3, (2, 1, *(-(-side // 8) for side in shape), 2)))
    shifts[1] = 0.5, -1.75  # Cells that move alike take a shorter path.
    smoothing, averaging = np.float32([0.4, 0.2, 0.1]), np.float32(np.arange(8, 0, -1) / 64)
    precisions = np.float32(rng.uniform(0.5, 2, shape) if has_map else np.ones(shape))

    expected, inner = np.zeros((channels + 2, *shape)), np.s_[..., 9:-9, 9:-9]
    for other, by_cell, least in zip(others, shifts[:, 0], distrust, strict=True):
        difference, cover = warped_difference(reference, other, by_cell)
        wide, wide_precisions = np.pad(difference, [(0, 0), (9, 9), (9, 9)]), np.pad(precisions, 9, "edge")
        fine, coarse = (np.sum(values**2, 0) * wide_precisions for values in (wide, filtered(wide, smoothing)))
        around = filtered(rule.fine * fine + rule.coarse * coarse - rule.expected * np.pad(cover, 9), averaging)
        excess = np.maximum(around, 0) + np.maximum(rule.coarse * coarse - rule.standing_out, 0)
        weight = cover / (least + excess[inner] ** 2)
        expected += [weight * cover, (weight * cover) ** 2, *(weight * difference)]

    frames, sums = list(map(pyramid, [reference, *others])), np.zeros((channels + 2, 1, *shape), np.float32)
    merging.add_neighbours(
        np.uint64([frame.channels.ctypes.data for frame in frames]),
        shifts,
        sums,
        table=phase_table(lanczos, 8),
        smoothing=smoothing,
        averaging=averaging,
        distrust=distrust,
        rule=rule,
        precisions=precisions[None, None] if has_map else None,
        workers=2,
    )
    assert expected[0].std() > 0.05
    assert_allclose(sums[:, 0], expected, atol=2e-4)


def test_the_noise_that_is_said_to_be_left_is_left():
    reference, *others = (with_noise(SCENE / SIGMA, 1, seed) for seed in range(7))
    change, left = merge_neighbours(pyramid(reference), [(pyramid(other), 1) for other in others], None, None, 2)
    assert left.mean() == pytest.approx(1 / 7, rel=0.1)
    assert np.var(reference + change[0, 0] - SCENE / SIGMA) == pytest.approx(left.mean(), rel=0.15)
