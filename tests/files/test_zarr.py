"""A Zarr output has its input's layout and meaning."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import speckled
from numpy.testing import assert_array_equal

from imnoise import filters
from imnoise._cli import _zarr, main

zarr = pytest.importorskip("zarr", minversion="3")


def store(path, array, **options):
    zarr.create_array(path, shape=array.shape, dtype=array.dtype, **options)[...] = array


def test_shards_and_codecs_are_kept(median):
    store("a.zarr", speckled(64, 64), chunks=(8, 8), shards=(32, 32), compressors=zarr.codecs.BloscCodec(cname="lz4"))
    median("a.zarr", "b.zarr")
    assert json.loads(Path("b.zarr/zarr.json").read_text()) == json.loads(Path("a.zarr/zarr.json").read_text())
    assert_array_equal(zarr.open_array("b.zarr")[:], filters.median(speckled(64, 64)))
    assert main(["denoise", "a.zarr", "c.zarr", "--dtype", "float32", "--sigma", "9", "--engine", "wavelet"]) == 0
    assert (zarr.open_array("c.zarr").shards, zarr.open_array("c.zarr").compressors[0].cname.value) == ((32, 32), "lz4")


@pytest.mark.parametrize(
    ("options", "is_masked"),
    [
        ({"zarr_format": 2, "fill_value": -9, "attributes": {"_ARRAY_DIMENSIONS": ["y", "x"]}}, True),
        ({"attributes": {"_FillValue": -9}}, True),
        ({"fill_value": -9}, False),
    ],
)
def test_only_a_declared_no_data_value_is_the_mask(median, options, is_masked):
    values = speckled(32, 32, dtype="i2")
    values[::5, ::3] = -9
    store("a.zarr", values, **options)
    median("a.zarr", "b.zarr")
    assert_array_equal(zarr.open_array("b.zarr")[:], filters.median(values, mask=values != -9 if is_masked else None))


@pytest.mark.parametrize("version", [2, 3])
def test_an_ome_zarr_group_is_taken_whole_and_its_levels_are_rebuilt(median, version):
    image = speckled(2, 2, 3, 33, 40)
    scales = {
        "multiscales": [{"axes": [{"name": name} for name in "tczyx"], "datasets": [{"path": "0"}, {"path": "1"}]}]
    }
    zarr.open_group("a.zarr", mode="w", zarr_format=version, attributes=scales if version == 2 else {"ome": scales})
    zarr.open_group("a.zarr/labels", mode="w", zarr_format=version)
    for name, array in ("0", image), ("1", image[..., ::2, ::2]), ("labels/cells", image > 50):
        store(f"a.zarr/{name}", array, zarr_format=version, chunks=(1, 1, 3, 16, 16))
    median("a.zarr", "b.zarr")
    result, expected = zarr.open_group("b.zarr"), filters.median(image, axes="TCZYX")
    assert dict(result.attrs) == dict(zarr.open_group("a.zarr").attrs)
    assert_array_equal(result["0"][:], expected)
    assert_array_equal(
        result["1"][..., :16, :], np.rint(expected[..., :32, :].reshape(2, 2, 3, 16, 2, 20, 2).mean((4, 6)))
    )
    assert_array_equal(result["labels/cells"][:], image > 50)
    median("a.zarr/0", "level.zarr")
    assert_array_equal(zarr.open_array("level.zarr")[:], expected)
    assert "never replaces" in median("a.zarr", "b.zarr", "--force", status=1)
    assert "inside" in median("a.zarr", "a.zarr/out.zarr", status=1)


@pytest.mark.parametrize(("shape", "chunks"), [((10**8, 10**8), (1024, 1024)), ((10**5, 10**5), (10**5, 10**5))])
def test_absurd_sizes_are_refused_and_max_pixels_counts(median, shape, chunks):
    zarr.create_array("a.zarr", shape=shape, chunks=chunks, dtype="u1")
    assert "claims" in median("a.zarr", "b.zarr", status=1)
    store("c.zarr", speckled(32, 32))
    assert "over the limit" in median("c.zarr", "b.zarr", "--max-pixels", "10", status=1)


def test_an_axis_goes_by_its_type_and_levels_leave_no_data_out(median):
    axes = [{"name": "stain", "type": "channel"}, {"name": "y"}, {"name": "x"}]
    zarr.open_group(
        "a.zarr", mode="w", attributes={"multiscales": [{"axes": axes, "datasets": [{"path": "0"}, {"path": "1"}]}]}
    )
    image = np.broadcast_to(np.int16([0, 200, 0])[:, None, None], (3, 8, 8)).copy()
    image[:, :3] = -9999
    for name, array in ("0", image), ("1", image[:, ::2, ::2]):
        store(f"a.zarr/{name}", array, attributes={"nodata": -9999})
    median("a.zarr", "b.zarr")
    assert zarr.open_array("b.zarr/1")[1, :, 0].tolist() == [-9999, 200, 200, 200]


def test_another_dtype_keeps_the_no_data_value_or_is_refused(median, capsys):
    values = speckled(32, 32, dtype="f8")
    values[::5, ::3] = -9999
    store("a.zarr", values, zarr_format=2, fill_value=-9999, attributes={"_ARRAY_DIMENSIONS": ["y", "x"]})
    assert main(["denoise", "a.zarr", "b.zarr", "--sigma", "2", "--dtype", "float32"]) == 0
    assert zarr.open_array("b.zarr").fill_value == -9999
    assert main(["denoise", "a.zarr", "c.zarr", "--sigma", "2", "--dtype", "uint8"]) != 0
    assert "no data" in capsys.readouterr().err and not Path("c.zarr").exists()


def test_a_worker_that_cannot_see_the_output_fails_the_run(median, monkeypatch):
    store("a.zarr", speckled(32, 32))
    write = _zarr._GatedArray.__setitem__

    def write_from_afar(gate, place, values):
        write(replace(gate, lock_folder=Path("elsewhere")), place, values)

    monkeypatch.setattr(_zarr._GatedArray, "__setitem__", write_from_afar)
    assert main(["filter", "median", "a.zarr", "b.zarr"]) != 0 and not Path("b.zarr").exists()


@pytest.mark.parametrize("flags", [[], ["--dtype", "float32"]], ids=["same", "floats"])
def test_nested_chunks_stay_nested_and_the_ome_xml_names_the_type(median, flags):
    image = {"multiscales": [{"version": "0.4", "axes": ["y", "x"], "datasets": [{"path": "0"}]}]}
    zarr.open_group("a.zarr", mode="w", zarr_format=2, attributes=image).create_group("OME")
    keys = {"name": "v2", "separator": "/"}
    store("a.zarr/0", speckled(32, 32).astype(">u2"), zarr_format=2, chunk_key_encoding=keys)
    Path("a.zarr/OME/METADATA.ome.xml").write_text('<OME><Image><Pixels Type="uint16"/></Image></OME>')
    assert main(["denoise", "a.zarr", "b.zarr", "--method", "wavelet", *flags]) == 0
    assert Path("b.zarr/0/0/0").is_file() and ("float" in Path("b.zarr/OME/METADATA.ome.xml").read_text()) == bool(
        flags
    )


def test_xarray_finds_its_fill_value_in_an_output_of_another_type(median):
    xarray = pytest.importorskip("xarray")
    zarr.open_group("b.zarr", mode="w")
    store("a.zarr", speckled(32, 32, dtype="i2"), dimension_names=("y", "x"), attributes={"_FillValue": -99})
    assert main(["denoise", "a.zarr", "b.zarr/v.zarr", "--method", "wavelet", "--dtype", "float32"]) == 0
    assert xarray.open_zarr("b.zarr", consolidated=False)["v.zarr"].encoding["_FillValue"] == -99
