"""MRC, OpenEXR, PFM and HDF5, each checked with its field's own library."""

import io
import os
import sys
from pathlib import Path

import h5py
import mrcfile
import numpy as np
import OpenEXR
import pytest
from helpers import speckled
from numpy.testing import assert_array_equal
from PIL import Image

from imnoise import ImnoiseWarning, filters
from imnoise._cli import main
from imnoise.io import imread, imwrite

FLOATS = speckled(12, 14, 3, dtype="f4")
SUFFIXES = pytest.mark.parametrize("suffix", [".mrc", ".exr", ".pfm", ".h5"])


@SUFFIXES
def test_values_survive_and_a_false_size_or_a_cut_is_refused(tmp_path, suffix):
    imwrite(path := tmp_path / f"a{suffix}", FLOATS[..., 0])
    assert_array_equal(imread(path), FLOATS[..., 0], strict=True)
    with pytest.raises(ValueError, match="claims 168 pixels"):
        imread(path, max_pixels=100)
    os.truncate(path, path.stat().st_size - 60)
    with pytest.raises(ValueError, match=path.name):
        imread(path)


@pytest.mark.parametrize(("suffix", "module"), [(".mrc", "mrcfile"), (".exr", "OpenEXR"), (".h5", "h5py")])
def test_a_missing_library_is_named(tmp_path, monkeypatch, suffix, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=f"pip install {module}"):
        imwrite(tmp_path / f"a{suffix}", FLOATS[..., 0])
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize("order", "<>")
def test_an_mrc_volume_keeps_its_cell_and_gets_new_statistics(median, order):
    volume = speckled(5, 12, 14).astype(f"{order}i2")
    with mrcfile.new("a.mrc", volume) as old:
        old.header.mx, old.header.cella, old.header.origin.y, old.header.exttyp = 28, (56, 24, 20), 7, "AGAR"
        old.set_extended_header(np.frombuffer(b"an extension", "V12"))
    assert imread("a.mrc", return_metadata=True)[1].spacing == pytest.approx((4e-4, 2e-4, 2e-4))
    assert not median("a.mrc", "b.mrc") and mrcfile.validate("b.mrc", io.StringIO())
    with mrcfile.open("b.mrc") as new:
        assert_array_equal(new.data, filters.median(volume))
        assert (new.voxel_size.item(), new.header.origin.y, bytes(new.extended_header)) == (
            (2, 2, 4),
            7,
            b"an extension",
        )
        assert "median" in new.get_labels()[-1]


def test_the_pictures_of_an_mrc_stack_are_not_mixed(median):
    with mrcfile.new("a.mrcs", stack := np.int16([10, 200, 10])[:, None, None].repeat(8, 1).repeat(8, 2)) as old:
        old.set_image_stack()
    median("a.mrcs", "b.mrcs")
    with mrcfile.open("b.mrcs") as new:
        assert new.is_image_stack() and np.array_equal(new.data, stack)


def test_pfm_agrees_with_pillow_in_either_byte_order(tmp_path):
    imwrite(tmp_path / "a.pfm", FLOATS[..., 0])
    with Image.open(tmp_path / "a.pfm") as picture:
        assert_array_equal(picture, FLOATS[..., 0])
    (tmp_path / "b.pfm").write_bytes(b"PF\r\n14 12\r\n2.5\r\n" + FLOATS[::-1].astype(">f4").tobytes())
    pixels, metadata = imread(tmp_path / "b.pfm", return_metadata=True)
    assert_array_equal(pixels, FLOATS)
    imwrite(tmp_path / "c.pfm", pixels, metadata=metadata)
    assert (tmp_path / "c.pfm").read_bytes().startswith(b"PF\n14 12\n-2.5\n")


def test_openexr_has_one_layer_replaced_and_keeps_the_rest(median):
    planes = {name: np.ascontiguousarray(FLOATS[..., c], "f2") for c, name in enumerate("RGB")}
    planes |= {f"diffuse.{name}": 2 * plane for name, plane in planes.items()} | {"Z": FLOATS[..., 0].copy()}
    planes["R"][2, 3] = np.inf
    header = {"compression": OpenEXR.B44_COMPRESSION, "type": OpenEXR.scanlineimage, "owner": "the lab"}
    OpenEXR.File(header, dict(planes)).write("a.exr")
    assert "'diffuse'" in median("a.exr", "b.exr")
    assert not median("a.exr", "c.exr", "--series", "diffuse")
    old, new = (OpenEXR.File(name, separate_channels=True) for name in ("a.exr", "c.exr"))
    assert (new.header()["owner"], new.header()["compression"]) == ("the lab", OpenEXR.ZIP_COMPRESSION)
    for name, channel in old.channels().items():
        expected = filters.median(channel.pixels) if "diffuse" in name else channel.pixels
        assert_array_equal(new.channels()[name].pixels, expected, strict=True)


@pytest.mark.parametrize("flags", [[], ["--dtype", "float32"]], ids=["same", "floats"])
def test_hdf5_has_one_data_set_replaced_and_keeps_the_rest(median, flags):
    film = speckled(3, 32, 32, dtype="i2")
    film[0, 4, 5] = -9
    with h5py.File("a.h5", "w") as store:
        store["time"], store["table"], store.attrs["made"] = [0, 5, 10], np.eye(2), "today"
        store["time"].make_scale()
        dataset = store.create_dataset("scan/film", data=film, chunks=(1, 16, 16), compression="gzip")
        dataset.dims[0].attach_scale(store["time"])
        dataset.attrs.update({"_FillValue": np.int16(-9), "units": "counts"})
    with pytest.warns(ImnoiseWarning, match="'scan/film', 'table'"):
        assert imread("a.h5", return_metadata=True)[1].axes == "TYX"
    assert main(["denoise", "a.h5", "b.h5", "--series", "/scan/film", "--method", "wavelet", *flags]) == 0
    with h5py.File("b.h5") as store:
        new = store["scan/film"]
        assert (new.chunks, new.attrs["units"], new.dims[0][0][2], new[0, 4, 5]) == ((1, 16, 16), "counts", 10, -9)
        assert new[1].std() < film[1].std() / 2 and store.attrs["made"] == "today" and store["table"][1, 1] == 1


def test_a_series_that_is_not_there_is_refused(median):
    imwrite("a.h5", FLOATS)
    imwrite("a.png", speckled(8, 8))
    assert "'image'" in median("a.h5", "b.h5", "--series", "other", status=1)
    assert "no series" in median("a.png", "b.png", "--series", "1", status=1)


def test_hdf5_does_not_read_other_files(median):
    Path("other.bin").write_bytes(bytes(64))
    with h5py.File("a.h5", "w") as store:
        store.create_dataset("image", (8, 8), "u1", external=[("other.bin", 0, 64)])
    assert "other files" in median("a.h5", "b.h5", status=1)


def test_imods_unsigned_bytes_stay_so(median):
    mrcfile.write("a.mrc", speckled(112, 112, dtype="u1").view("i1")[None].repeat(42, 0))  # These sizes start like LIF.
    content = bytearray(Path("a.mrc").read_bytes())
    content[152:156] = b"IMOD"
    Path("a.mrc").write_bytes(content)
    median("a.mrc", "b.mrc", "--size", 1)
    assert_array_equal(imread("b.mrc")[0], speckled(112, 112, dtype="u1"), strict=True)


def test_hdf5_has_all_its_markers_and_names_heeded_and_its_plane_put_last_in_other_formats(median):
    pixels = speckled(20, 24, 2, dtype="i2")
    pixels[3, 3], pixels[9, 9] = -1, -99
    with h5py.File("a.h5", "w") as store:
        store["a"] = pixels
        store["b"] = store["a"]
        store["a"].attrs.update({"_FillValue": -1, "missing_value": -99})
        for dim, label in zip(store["a"].dims, "yxc", strict=True):
            dim.label = label
    assert main(["denoise", "a.h5", "b.h5", "--dtype", "float32", "--method", "wavelet"]) == 0
    with h5py.File("b.h5") as store:
        assert store["a"] == store["b"] and np.array_equal(store["b"][...] < 0, pixels < 0)
    median("a.h5", "b.mrc")
    assert imread("b.mrc").shape == (2, 20, 24)
