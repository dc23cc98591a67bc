"""A derived DICOM image means what its source meant, and is valid in its own class."""

import json
from pathlib import Path

import numpy as np
import pydicom
import pytest
import tifffile
from helpers import speckled
from numpy.testing import assert_array_equal
from pydicom import uid

from imnoise._cli import main
from imnoise.io import imread

PIXELS = speckled(16, 16, dtype="u2")


def item(**attributes):
    (dataset := pydicom.Dataset()).update(attributes)
    return dataset


def scan(pixels=PIXELS, kind="MONOCHROME2", **attributes):
    dataset = item(SOPClassUID=uid.MRImageStorage, SeriesInstanceUID="1.2", ImageType=["ORIGINAL", "PRIMARY", "M"])
    dataset.set_pixel_data(pixels, kind, 8 * pixels.itemsize)
    dataset.update(attributes)
    return dataset


def save(dataset):
    dataset.save_as("a.dcm", enforce_file_format=True)


@pytest.mark.parametrize(
    ("slices", "times", "letter"),
    [("1234", "1111", "Z"), ("4321", "1111", "Z"), ("1324", "1111", "R"), ("1122", "1212", "R"), ("1111", "1234", "T")],
)
def test_frames_are_depth_only_if_they_are_one_stack_in_order(median, slices, times, letter):
    frames = [
        item(
            FrameContentSequence=[item(InStackPositionNumber=int(z), TemporalPositionIndex=int(t))],
            PlanePositionSequence=[item(ImagePositionPatient=[0, 0, z])],
            MRImageFrameTypeSequence=[item(FrameType=["ORIGINAL", "PRIMARY", "M"])],
        )
        for z, t in zip(slices, times, strict=True)
    ]
    save(scan(np.stack([PIXELS] * 4), PerFrameFunctionalGroupsSequence=frames))
    assert imread("a.dcm", return_metadata=True)[1].axes == f"{letter}YX"
    median("a.dcm", "b.dcm")
    types = [own.value for own in pydicom.dcmread("b.dcm").iterall() if own.keyword in ("ImageType", "FrameType")]
    assert types == [["DERIVED", "PRIMARY", "M"]] * 5


def test_a_big_endian_table_keeps_its_values(median):
    dataset, table = scan(), pydicom.Dataset()
    table.add_new("LUTData", "OW", np.arange(4, dtype=">u2").tobytes())
    dataset.VOILUTSequence, dataset.file_meta.TransferSyntaxUID = [table], uid.ExplicitVRBigEndian
    save(dataset)
    median("a.dcm", "b.dcm")
    assert pydicom.dcmread("b.dcm").VOILUTSequence[0].LUTData == np.arange(4, dtype="<u2").tobytes()


def test_signed_values_whose_low_end_is_white_stay_so_in_a_tiff(median):
    save(scan(PIXELS.astype("i2"), "MONOCHROME1"))
    assert "white" not in median("a.dcm", "b.tif") and "white" in median("a.dcm", "b.npy")
    with tifffile.TiffFile("b.tif") as tiff:
        assert tiff.pages[0].photometric == tifffile.PHOTOMETRIC.MINISWHITE


@pytest.mark.parametrize("kind", ["MONOCHROME1", "MONOCHROME2"])
def test_no_pixel_enters_or_leaves_the_range_of_padding(median, kind):
    save(scan(PIXELS // 8, kind, PixelPaddingValue=0, PixelPaddingRangeLimit=6))
    assert main(["add-noise", "a.dcm", "b.dcm", "--sigma", "8", "--seed", "0"]) == 0
    assert_array_equal(pydicom.dcmread("b.dcm").pixel_array <= 6, PIXELS // 8 <= 6)


def test_one_bit_stays_one_bit_and_a_palette_becomes_eight(median):
    bits = {"BitsAllocated": 1, "BitsStored": 1, "HighBit": 0, "PixelData": bytes([15] * 32)}
    save(scan(speckled(16, 16), **bits))
    median("a.dcm", "b.dcm", "--size", 1)
    assert pydicom.dcmread("b.dcm").PixelData == bits["PixelData"]
    dataset = scan(speckled(16, 16), "PALETTE COLOR")
    for colour in "Red", "Green", "Blue":
        dataset.add_new(f"{colour}PaletteColorLookupTableDescriptor", "US", [256, 0, 16])
        dataset.add_new(f"{colour}PaletteColorLookupTableData", "OW", np.arange(256, dtype="u1").repeat(2).tobytes())
    save(dataset)
    median("a.dcm", "c.dcm", "--size", 1)
    assert_array_equal(pydicom.dcmread("c.dcm").pixel_array[..., 1], speckled(16, 16), strict=True)


def test_old_and_careless_codings_are_read_and_written(median):
    save(scan(Modality="MR"))
    dataset = pydicom.dcmread("a.dcm")
    pydicom.dcmwrite("untrue.dcm", dataset, implicit_vr=True, little_endian=True, force_encoding=True)
    dataset.preamble, dataset.file_meta = None, pydicom.dataset.FileMetaDataset()
    dataset.save_as("bare.dcm", implicit_vr=True)
    for name in "untrue", "bare":
        median(f"{name}.dcm", "b.dcm", "--size", 1, "--force")
        assert_array_equal(pydicom.dcmread("b.dcm").pixel_array, PIXELS)


def test_a_series_depends_on_what_the_noise_file_holds_and_its_name_is_ascii(median):
    save(scan())
    for sigma in 5, 50:
        Path("é.json").write_text(json.dumps({"kind": "additive", "sigma": sigma}))
        assert main(f"denoise a.dcm {sigma}.dcm --noise é.json --method wavelet".split()) == 0
    one, other = map(pydicom.dcmread, ("5.dcm", "50.dcm"))
    assert one.SeriesInstanceUID != other.SeriesInstanceUID and one.DerivationDescription.isascii()


def test_the_views_of_two_detectors_are_no_volume(median):
    save(scan(np.stack([PIXELS] * 2), DetectorVector=[1, 2]))
    assert imread("a.dcm", return_metadata=True)[1].axes == "RYX"
