"""The files of Zeiss, Nikon and Leica become OME-TIFF."""

import struct
import sys
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import czifile
import imagecodecs
import liffile
import nd2
import numpy as np
import pytest
import tifffile
from helpers import speckled
from numpy.testing import assert_array_equal

from imnoise import ImnoiseWarning, filters
from imnoise.io import _lif, imread

CZI_XML = (
    b'<ImageDocument><Metadata><Scaling><Items><Distance Id="X"><Value>2E-07</Value></Distance></Items></Scaling>'
    b'<Information><Image><Dimensions><Channels><Channel Name="DAPI"/></Channels></Dimensions></Image></Information>'
    b"</Metadata></ImageDocument>"
)


def segment(name, body):
    return struct.pack("<16sqq", name, len(body), len(body)) + body


def write_czi(path, tiles, compression=0):
    """Each tile is its scene, its corner and its 16-bit pixels."""
    blocks, entries, start = b"", [], 32 + 512
    for number, (scene, (y, x), pixels) in enumerate(tiles):
        dimensions = (
            (b"X", x, pixels.shape[1]),
            (b"Y", y, len(pixels)),
            (b"C", 0, 1),
            (b"S", scene, 1),
            (b"M", number, 1),
        )
        entry = struct.pack("<2siqii6xi", b"DV", 1, start + len(blocks), 0, compression, len(dimensions))
        entry += b"".join(struct.pack("<4siifi", name, at, size, 0, size) for name, at, size in dimensions)
        data = pixels.tobytes()
        if compression:
            data = b"\3\1\1" + imagecodecs.zstd_encode(data[::2] + data[1::2])
        blocks += segment(b"ZISRAWSUBBLOCK", (struct.pack("<iiq", 0, 0, len(data)) + entry).ljust(256, b"\0") + data)
        entries.append(entry)
    directory = segment(b"ZISRAWDIRECTORY", struct.pack("<i124x", len(entries)) + b"".join(entries))
    xml = segment(b"ZISRAWMETADATA", struct.pack("<ii248x", len(CZI_XML), 0) + CZI_XML)
    end = start + len(blocks)
    header = struct.pack("<2i8x32xiqqiq", 1, 0, 0, end, end + len(directory), 0, 0).ljust(512, b"\0")
    Path(path).write_bytes(segment(b"ZISRAWFILE", header) + blocks + directory + xml)


def series_of(path):
    with tifffile.TiffFile(path) as file:
        described = ElementTree.fromstring(file.ome_metadata).findall(".//{*}Pixels")
        return [(series.asarray(), pixels) for series, pixels in zip(file.series, described, strict=True)]


@pytest.mark.parametrize("compression", [0, 6], ids=["plain", "zstd"])
def test_tiles_are_stitched_and_each_scene_becomes_a_series(median, compression):
    whole, other = speckled(20, 30, dtype="u2") * 9, speckled(8, 9, dtype="u2")
    tiles = [(0, (-5, 100), whole[:, :18]), (0, (-5, 114), whole[:, 14:]), (1, (9000, 0), other)]
    write_czi("a.czi", tiles, compression)
    with pytest.warns(ImnoiseWarning, match="'S=0', 'S=1'"):
        assert_array_equal(imread("a.czi"), whole)
    assert "other settings" in median("a.czi", "out/")
    for (pixels, described), expected in zip(series_of("out/a.ome.tif"), (whole, other), strict=True):
        assert_array_equal(pixels, filters.median(expected))
        assert float(described.get("PhysicalSizeX")) == pytest.approx(0.2) and described[0].get("Name") == "DAPI"
    assert_array_equal(imread("out/a.ome.tif", series="S=1"), filters.median(other))


def test_a_gap_between_tiles_holds_no_data_and_counts_towards_the_limit(median):
    write_czi("a.czi", [(0, (0, 0), np.full((4, 4), 90, "u2")), (0, (4, 4), np.full((4, 4), 90, "u2"))])
    median("a.czi", "b.tif")
    assert_array_equal(imread("b.tif"), np.kron(np.eye(2), np.full((4, 4), 90)))
    assert "claims 64" in median("a.czi", "c.tif", "--max-pixels", 40, status=1)


@pytest.mark.parametrize(("flip_x", "swap_xy", "layout"), [(0, 0, [[1, 2]]), (1, 0, [[2, 1]]), (0, 1, [[1], [2]])])
def test_leica_tiles_lie_where_the_stage_was(flip_x, swap_xy, layout):
    places = np.array([(0, 0.1), (0, 0.100004)], [("pos_y", "f8"), ("pos_x", "f8")])
    scan = SimpleNamespace(tiles=places, flip_x=flip_x, flip_y=0, swap_xy=swap_xy)
    image = SimpleNamespace(tilescan=scan, sizes={"M": 2, "Y": 4, "X": 4})
    whole, _ = _lif._mosaic(np.multiply.outer([1, 2], np.ones((4, 4))), image, {"X": 1e-6, "Y": 1e-6}, 100)
    assert_array_equal(whole[::4, ::4], layout)


@pytest.mark.parametrize(
    ("start", "module"), [(b"ZISRAWFILE", "czifile"), (b"\xda\xce\xbe\x0a", "nd2"), (b"p\0\0\0\0\0\0\0*", "liffile")]
)
def test_a_damaged_file_or_a_missing_reader_is_one_line(median, monkeypatch, start, module):
    Path("a.bin").write_bytes(start + bytes(600))
    assert median("a.bin", "b.tif", status=1).count("\n") == 1
    monkeypatch.setitem(sys.modules, module, None)
    assert f"pip install {module}" in median("a.bin", "b.tif", status=1)


@pytest.mark.parametrize(
    ("name", "axes", "peer"),
    [
        ("stack.czi", "TCZYX", lambda path: czifile.imread(path).squeeze()),
        ("polarised.czi", "CYXS", lambda path: czifile.imread(path).squeeze()),
        ("cluster.nd2", "TCZYX", lambda path: nd2.imread(path).swapaxes(1, 2)),
    ],
)
def test_real_files_agree_with_their_libraries(shared, name, axes, peer):
    pixels, metadata = imread(path := shared / f"makers/{name}", return_metadata=True)
    assert metadata.axes == axes and (metadata.spacing is None) == ("Z" not in axes)
    assert_array_equal(pixels, peer(str(path)))


def test_a_real_leica_file_keeps_all_its_images_with_their_wavelengths(shared, median):
    median(path := shared / "makers/spectra.lif", "a.ome.tif", "--size", 1)
    for number, (pixels, described) in enumerate(series_of("a.ome.tif")):
        assert_array_equal(pixels, liffile.imread(path, number))
        assert described[0].get("Name") == ("550 nm", "490 nm", "550 nm")[number]


def test_a_series_keeps_its_alpha_and_does_not_replace_the_others(median):
    with tifffile.TiffWriter("a.ome.tif") as writer:
        writer.write(speckled(8, 9, 4), photometric="rgb", extrasamples=["unassalpha"])
        writer.write(speckled(6, 6))
    median("a.ome.tif", "b.ome.tif")
    pixels, metadata = imread("b.ome.tif", series=0, return_metadata=True)
    assert metadata.has_alpha and np.array_equal(pixels[..., 3], speckled(8, 9, 4)[..., 3])
    assert "replace all 2" in median("a.ome.tif", "a.ome.tif", "--series", 1, "--force", status=1)
