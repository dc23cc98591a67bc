"""A PSF from beads, and from the optics."""

import numpy as np
import pytest
from helpers import likeness, with_noise
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, special

import imnoise
from imnoise import blur, psf
from imnoise._cli._psf import parse_psf


def test_beads_are_centred_and_averaged_and_bad_ones_left_out():
    rng, widths = np.random.default_rng(0), (2.5, 1.3, 1.3)
    grid = np.indices((31, 128, 128))

    def bead(*centre):
        return np.exp(
            -sum(((axis - at) / width) ** 2 for axis, at, width in zip(grid, centre, widths, strict=True)) / 2
        )

    light = sum(900 * bead(*np.add((15, y, x), rng.uniform(-0.5, 0.5, 3))) for y in (16, 48, 80) for x in (16, 48, 80))
    light += 900 * (bead(15, 112, 20) + bead(15, 112, 23) + bead(15, 2, 110)) + 100  # a clump, and one at the border
    seen = rng.poisson(light).astype(np.uint16)
    seen[15, 60, 110] = 30_000
    found = psf.from_beads(seen, size=(19, 11, 11))
    assert_allclose(found, psf.gaussian(widths, size=(19, 11, 11)), atol=0.04 * found.max())
    assert likeness(psf.from_beads(seen), psf.gaussian(widths)) > 0.995
    for image, keywords, cause in (
        (with_noise(np.zeros((40, 40)), 1), {}, "no bead"),
        (seen, {"size": (31, 101, 101)}, "smaller size"),
    ):
        with pytest.raises(ValueError, match=cause):
            psf.from_beads(image, **keywords)


def test_a_low_aperture_gives_airys_pattern_and_the_axial_sinc():
    found = psf.microscope((41, 41, 41), spacing=(5, 0.2, 0.2), na=0.1, wavelength=0.5)
    v = 2 * np.pi * 0.1 / 0.5 * 0.2 * np.arange(1, 21)
    assert_allclose(found[20, 20, 21:] / found.max(), (2 * special.j1(v) / v) ** 2, atol=0.005)
    assert_allclose(found[20:, 20, 20] / found.max(), np.sinc(5 * np.arange(21) * 0.1**2 / (2 * 0.5)) ** 2, atol=0.005)
    plane = psf.microscope((41, 41), spacing=0.2, na=0.1, wavelength=0.5)
    assert_allclose(plane, found[20] / found[20].sum(), atol=1e-9)


def test_a_closed_pinhole_squares_the_psf_and_an_open_one_leaves_it():
    optics = {"shape": (9, 41, 41), "spacing": (0.1, 0.01, 0.01), "na": 1.4, "wavelength": 0.5}
    wide, closed, opened = (
        psf.microscope(**optics),
        *(psf.microscope(**optics, kind="confocal", pinhole=p) for p in (0, 12)),
    )
    assert_allclose(closed / closed.max(), (wide / wide.max()) ** 2, atol=0.01)
    assert_allclose(opened / opened.max(), wide / wide.max(), atol=0.02)


def test_it_agrees_with_psfmodels():
    peer = pytest.importorskip("psfmodels", reason="psfmodels is not installed")
    medium = {"ni": 1.515, "ni0": 1.515, "ns": 1.515, "NA": 1.4}
    theirs = peer.make_psf(21, 41, dxy=0.05, dz=0.1, wvl=0.52, **medium)
    ours = psf.microscope((21, 41, 41), spacing=(0.1, 0.05, 0.05), na=1.4, wavelength=0.52)
    assert_allclose(ours / ours.max(), theirs / theirs.max(), atol=0.03)


@pytest.mark.parametrize(
    "wrong",
    [
        {"na": 1.6},
        {"wavelength": 520},
        {"shape": (9,)},
        {"spacing": (1, 2, 3)},
        {"pinhole": 1},
        {"kind": "sted"},
        {"na": -1},
    ],
    ids=str,
)
def test_bad_optics(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        psf.microscope(**{"shape": (9, 9), "spacing": 0.1, "na": 1.4, "wavelength": 0.52} | wrong)


def test_a_real_bead_is_sharpened_by_its_own_psf(shared):
    stack = imnoise.io.imread(shared / "fields/bead_stack.tif")
    found = psf.from_beads(stack)
    assert np.abs(np.subtract(ndimage.maximum_position(found), np.array(found.shape) // 2)).max() <= 1
    assert imnoise.restoration.richardson_lucy(stack / 1.0, found, 10).max() > 3 * stack.max()
    # The file states no optics, so the spacing is fitted, and only the shape is checked.
    focus = found[len(found) // 2] / found[len(found) // 2].max()
    ideals = (
        psf.microscope(focus.shape, spacing=step, na=1.1, wavelength=0.525) for step in np.arange(0.06, 0.16, 0.004)
    )
    assert min(np.abs(ideal / ideal.max() - focus).max() for ideal in ideals) < 0.06


@pytest.mark.parametrize("channel", [0, 1])
def test_saturated_beads_are_refused_in_any_channel(channel):
    points = np.zeros((96, 96, 3))
    points[16::32, 16::32, channel] = 20_000
    with pytest.raises(ValueError, match="unsaturated"):
        psf.from_beads(with_noise(blur(points, psf.gaussian(2)) + 20, 1).clip(0, 255).astype("u1"), size=17)


def test_a_narrow_volume_in_a_psf_file_is_not_taken_for_colour(tmp_path):
    volume = np.arange(63, dtype="u2").reshape(7, 3, 3)
    imnoise.io.imwrite(tmp_path / "psf.tif", volume, metadata=imnoise.io.Metadata(axes="ZYX"))
    assert_array_equal(parse_psf(str(tmp_path / "psf.tif"))(3), volume)
