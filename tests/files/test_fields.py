"""FITS, NIfTI and DICOM, each checked with its field's own library."""

import sys
from dataclasses import replace
from pathlib import Path

import nibabel
import numpy as np
import pydicom
import pytest
from astropy.io import fits
from helpers import speckled
from numpy.testing import assert_allclose, assert_array_equal

from imnoise import ImnoiseWarning, filters
from imnoise._cli import main
from imnoise.io import Metadata, imread, imwrite


@pytest.mark.parametrize("suffix", [".fits", ".fits.gz", ".nii", ".nii.gz"])
@pytest.mark.parametrize("dtype", ["u1", "i1", "i2", "u2", "u4", "i8", "f4", "f8"])
def test_values_survive_for_us_and_for_their_library(tmp_path, suffix, dtype):
    volume = speckled(3, 6, 7, dtype=dtype)
    volume.flat[:2] = (np.iinfo(dtype).min, np.iinfo(dtype).max) if dtype[0] != "f" else (np.nan, 1e-30)
    imwrite(path := tmp_path / f"a{suffix}", volume)
    is_fits = "fits" in suffix
    for result in imread(path), fits.getdata(path) if is_fits else np.asarray(nibabel.load(path).dataobj):
        assert_array_equal(result, volume)
    assert imread(path).dtype == dtype


def test_fits_keeps_its_header_its_scaling_and_all_else(median):
    science = fits.ImageHDU(speckled(20, 24, dtype="f4") / 4 + 100, name="SCI")
    science.scale("int16", bscale=0.25, bzero=100)
    science.data[3, 4] = -999
    science.header.update(BLANK=-999, CTYPE1="RA---TAN", CRVAL1=(12.5, "degrees"), DATAMAX=130)
    table = fits.BinTableHDU.from_columns([fits.Column("a", "E", array=[1, 2])])
    fits.HDUList([fits.PrimaryHDU(), fits.ImageHDU(np.ones((4, 4)), name="VAR"), science, table]).writeto(
        "a.fits", checksum=True
    )
    assert "DATAMAX" in median("a.fits", "b.fits", "--size", "5")
    before, after = Path("a.fits").read_bytes(), Path("b.fits").read_bytes()
    assert after[: 3 * 2880] == before[: 3 * 2880] and after[-2 * 2880 :] == before[-2 * 2880 :]
    header = fits.getheader("b.fits", "SCI")
    assert (header["BITPIX"], header["BSCALE"], header.comments["CRVAL1"]) == (16, 0.25, "degrees")
    assert "filter median --size 5" in header["HISTORY"][-1] and np.isnan(fits.getdata("b.fits", "SCI")[3, 4])
    assert_allclose(fits.getdata("b.fits", "SCI"), filters.median(fits.getdata("a.fits", "SCI"), 5), atol=0.125)
    assert "FITS header" in median("a.fits", "b.tif")

    pixels, metadata = imread("a.fits", return_metadata=True)
    with pytest.warns(UserWarning, match="DATAMAX"):
        imwrite("c.fits", 1e4 * pixels, metadata=metadata)  # which no longer fits the integers
    assert_array_equal(fits.getdata("c.fits", "SCI"), 1e4 * pixels)


def test_tile_compressed_fits_and_blank_integers(median):
    counts = speckled(20, 24, dtype="i2")
    counts[5:8, ::2] = -1
    fits.HDUList([fits.PrimaryHDU(), fits.CompImageHDU(counts, fits.Header({"BLANK": -1}))]).writeto("a.fits")
    assert "tile compression" in median("a.fits", "b.fits")
    assert_array_equal(fits.getdata("b.fits", do_not_scale_image_data=True), filters.median(counts, mask=counts != -1))


@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
@pytest.mark.parametrize("order", "<>")
def test_nifti_keeps_its_geometry_and_its_scaling(median, kind, order):
    affine = np.array([[0, -2, 0, 9], [1.5, 0, 0, -4], [0, 0, 3, 1], [0, 0, 0, 1]])
    image = kind(speckled(8, 9, 7, 2, dtype="i2"), affine, kind.header_class(endianness=order), dtype="i2")
    image.header.set_slope_inter(0.5, 10)
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"kept"))
    image.to_filename("a.nii.gz")
    assert median("a.nii.gz", "b.nii") == ""
    before, after = nibabel.load("a.nii.gz"), nibabel.load("b.nii")
    assert after.header == before.header and after.header.extensions == before.header.extensions
    assert_allclose(after.get_fdata(), filters.median(before.get_fdata(), axes="XYZT"))
    assert "geometry" in median("a.nii.gz", "b.tif") and imread("b.tif").shape == (2, 7, 9, 8)


def write_dicom(path, pixels, kind="MONOCHROME2", bits=12, compressed=False, **attributes):
    dataset = pydicom.Dataset()
    dataset.SOPClassUID, dataset.SeriesInstanceUID = pydicom.uid.CTImageStorage, "1.2.3"
    dataset.update(
        {"ImageType": ["ORIGINAL", "PRIMARY", "AXIAL"], "PixelSpacing": [0.5, 0.5], "RescaleIntercept": -1024}
    )
    dataset.set_pixel_data(pixels, kind, bits)
    dataset.update(attributes)
    if compressed:
        dataset.compress(pydicom.uid.RLELossless)
    dataset.save_as(path, enforce_file_format=True)


@pytest.mark.parametrize("compressed", [False, True])
def test_dicom_becomes_a_derived_series_and_its_padding_is_the_mask(median, compressed):
    Path("in").mkdir()
    pixels = speckled(20, 24, dtype="i2")
    pixels[:9:2, :9] = -2000
    for name in "in/a.dcm", "in/b.dcm":
        write_dicom(name, pixels, compressed=compressed, PixelPaddingValue=-2000)
    assert ("compression" in median("in", "out")) == compressed
    before, after, other = map(pydicom.dcmread, ("in/a.dcm", "out/a.dcm", "out/b.dcm"))
    assert_array_equal(after.pixel_array, filters.median(pixels, mask=pixels != -2000))
    assert list(after.ImageType) == ["DERIVED", "SECONDARY", "AXIAL"] and after.RescaleIntercept == -1024
    assert len({before.SOPInstanceUID, after.SOPInstanceUID, other.SOPInstanceUID}) == 3
    assert before.SeriesInstanceUID != after.SeriesInstanceUID == other.SeriesInstanceUID
    assert after.SourceImageSequence[0].ReferencedSOPInstanceUID == before.SOPInstanceUID


def test_dicom_films_colour_and_inverted_grey(median):
    write_dicom("film.dcm", speckled(3, 12, 12, 3), "RGB", 8, FrameTime=40)
    median("film.dcm", "a.dcm")
    assert_array_equal(pydicom.dcmread("a.dcm").pixel_array, filters.median(speckled(3, 12, 12, 3), axes="TYXS"))
    write_dicom("x.dcm", counts := speckled(12, 12, dtype="u2"), "MONOCHROME1")
    assert_array_equal(imread("x.dcm"), 4095 - counts)
    median("x.dcm", "b.dcm")
    assert_array_equal(pydicom.dcmread("b.dcm").pixel_array, filters.median(counts))
    imwrite("plain.png", speckled(12, 12))
    assert "derived" in median("plain.png", "c.dcm", status=1)


@pytest.mark.parametrize(("name", "library"), [("a.fits", "astropy"), ("a.nii", "nibabel"), ("a.dcm", "pydicom")])
def test_damage_absurd_sizes_and_a_missing_library_are_one_line(median, monkeypatch, name, library):
    (write_dicom if library == "pydicom" else imwrite)(name, speckled(60, 60, dtype="i2"))
    assert "claims" in median(name, "b.tif", "--max-pixels", "99", status=1)
    with monkeypatch.context() as patch:
        for module in [module for module in sys.modules if module.partition(".")[0] == library]:
            patch.setitem(sys.modules, module, None)
        assert f"pip install {library}" in median(name, "b.tif", status=1)
    Path(name).write_bytes(Path(name).read_bytes()[:5000])
    assert len(median(name, "b.tif", status=1).splitlines()) == 1


def test_floats_that_are_asked_for_are_not_stored_as_scaled_integers(median):
    (part := fits.PrimaryHDU(speckled(32, 32, dtype="f4"))).scale("int16", bscale=2)
    part.writeto("a.fits")
    assert main(["denoise", "a.fits", "b.fits", "--dtype", "float32", "--sigma", "20"]) == 0
    assert fits.getheader("b.fits")["BITPIX"] == -32 and (fits.getdata("b.fits") % 2).any()


@pytest.mark.filterwarnings("ignore:.*does not keep")
def test_every_real_file_comes_back_as_it_was(shared, tmp_path):
    paths = [path for path in sorted((shared / "fields").iterdir()) if path.suffix not in (".heic", ".dng")]
    for path in (path for path in paths if path.name not in ("prairie.ome.tif", "ultrasound.dcm")):
        pixels, metadata = imread(path, return_metadata=True)
        imwrite(tmp_path / path.name, pixels, metadata=metadata)
        again, kept = imread(tmp_path / path.name, return_metadata=True)
        assert_array_equal(again if kept.axes == metadata.axes else again.swapaxes(0, 1), pixels, path.name)


@pytest.mark.parametrize(("suffix", "dtype"), [(".fits", "u1"), (".nii", "u1"), (".nii", "u2")])
def test_colours_stay_apart_in_a_format_without_them(median, suffix, dtype):
    imwrite("a.png", np.full((8, 9, 3), [0, 200, 0], dtype))
    median("a.png", f"b{suffix}")
    median(f"b{suffix}", f"c{suffix}")
    assert (
        imread(f"c{suffix}").sum() == 72 * 200
        and imread(f"c{suffix}", return_metadata=True)[1].axes.strip("XYZT") in "CS"
    )


def test_a_long_nifti_and_one_of_a_single_slice(median):
    imwrite("long.nii", speckled(40000, 5))
    assert isinstance(nibabel.load("long.nii"), nibabel.Nifti2Image)
    nibabel.Nifti1Image(speckled(8, 9, 1), np.eye(4)).to_filename("a.nii")
    median("a.nii", "b.png", "--size", "1")
    assert_array_equal(imread("b.png"), speckled(8, 9, 1)[..., 0].T)


def test_dicom_without_an_extension_and_with_a_scale_for_each_frame(median):
    frames = [pydicom.Dataset() for _ in range(3)]
    for frame, slope in zip(frames, (10, 1, 10), strict=True):
        frame.PixelValueTransformationSequence = [pydicom.Dataset()]
        frame.PixelValueTransformationSequence[0].RescaleSlope = slope
    Path("in").mkdir()
    stored = np.broadcast_to(np.uint16([100, 1000, 100])[:, None, None], (3, 8, 8)).copy()
    write_dicom("in/IM0001", stored, PerFrameFunctionalGroupsSequence=frames)
    median("in", "out")
    assert_array_equal(pydicom.dcmread("out/IM0001.dcm").pixel_array, stored)
    assert main(["filter", "sobel", "in/IM0001", "edges.dcm"]) == 1


@pytest.mark.parametrize("shape", [(10, 12), (10, 12, 3), (10, 12, 14), (5, 6, 7, 8)])
def test_nifti_without_metadata_comes_back_in_its_shape(tmp_path, shape):
    imwrite(tmp_path / "a.nii", volume := speckled(*shape, dtype="u1"))
    assert_array_equal(imread(tmp_path / "a.nii"), volume)
    assert_array_equal(nibabel.load(tmp_path / "a.nii").dataobj, volume)


@pytest.mark.parametrize("suffix", [".png", ".tif"])
def test_samples_may_come_first(tmp_path, suffix):
    imwrite(tmp_path / f"a{suffix}", planes := speckled(3, 8, 3, dtype="u1"), metadata=Metadata(axes="SYX"))
    assert_array_equal(imread(tmp_path / f"a{suffix}"), np.moveaxis(planes, 0, -1))


@pytest.mark.parametrize("name", ["a.fits", "a.nii"])
def test_a_crop_is_told_that_its_geometry_is_untrue(tmp_path, name):
    fits.writeto(tmp_path / "a.fits", speckled(16, 16, dtype="i2"), fits.Header({"CRPIX1": 8}))
    imwrite(tmp_path / "a.nii", speckled(16, 16, dtype="i2"))
    image, metadata = imread(tmp_path / name, return_metadata=True)
    imwrite(tmp_path / name, image, metadata=metadata)
    with pytest.warns(ImnoiseWarning, match="shape has changed"):
        imwrite(tmp_path / name, image[8:], metadata=metadata)


def test_fine_steps_on_a_large_offset_survive(tmp_path):
    part = fits.PrimaryHDU(steps := np.arange(256, dtype="i2").reshape(16, 16))
    part.header.update(BSCALE=1e-3, BZERO=1e6)
    part.writeto(tmp_path / "a.fits")
    image, metadata = imread(tmp_path / "a.fits", return_metadata=True)
    imwrite(tmp_path / "b.fits", image, metadata=metadata)
    assert_array_equal(fits.getdata(tmp_path / "b.fits", do_not_scale_image_data=True), steps)


def test_a_new_no_data_value_reaches_a_fits_header(tmp_path):
    imwrite(tmp_path / "a.fits", speckled(16, 16, dtype="i2"))
    image, metadata = imread(tmp_path / "a.fits", return_metadata=True)
    imwrite(tmp_path / "b.fits", image, metadata=replace(metadata, no_data=-7))
    assert fits.getheader(tmp_path / "b.fits")["BLANK"] == -7


@pytest.mark.parametrize(
    ("planes", "ctype", "letter"), [(3, "", "C"), (4, "", "Q"), (4, "ZOPT", "E"), (4, "FELO-HEL", "E"), (4, "TDB", "T")]
)
def test_colours_spectra_and_times_of_fits_are_not_depth(tmp_path, planes, ctype, letter):
    fits.writeto(tmp_path / "a.fits", speckled(planes, 8, 8), fits.Header({"CTYPE3": ctype}))
    assert imread(tmp_path / "a.fits", return_metadata=True)[1].axes == f"{letter}YX"


def test_the_other_chips_of_a_mosaic_are_named_and_can_be_chosen(median):
    chips = [fits.ImageHDU(speckled(8, 8), name=name) for name in ("LEFT", "ERR", "RIGHT")]
    fits.HDUList([fits.PrimaryHDU(), *chips]).writeto("a.fits")
    assert "'LEFT', 'RIGHT'" in median("a.fits", "b.fits") and not median("a.fits", "c.fits", "--series", "RIGHT")
    assert [(fits.getdata("c.fits", chip.name) != chip.data).any() for chip in chips] == [False, False, True]


def test_a_packed_primary_image_and_any_history_give_valid_fits(median):
    primary = fits.PrimaryHDU(speckled(8, 8, dtype="i2"))
    fits.HDUList([fits.PrimaryHDU(), fits.CompImageHDU(primary.data, primary.header)]).writeto("a.fits")
    pixels, metadata = imread("a.fits", return_metadata=True)
    with pytest.warns(ImnoiseWarning, match="compression"):
        imwrite("b.fits", pixels, metadata=replace(metadata, history="two\nlines, caf\udce9"))
    with fits.open("b.fits") as parts:
        parts.verify("exception")
        assert "two lines" in str(parts[1].header["HISTORY"])


@pytest.mark.parametrize("suffix", ["fits", "nii"])
def test_an_oversized_file_is_refused_before_it_is_read(tmp_path, monkeypatch, suffix):
    imwrite(path := tmp_path / f"a.{suffix}", speckled(20, 20))
    monkeypatch.delattr(f"imnoise.io._{'fits' if suffix == 'fits' else 'nifti'}.read_at_most")
    with pytest.raises(ValueError, match="claims 400"):
        imread(path, max_pixels=300)
