"""No pixel of a TIFF is invented, dropped or moved, and what the file means and says goes with it."""

import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile
from helpers import speckled
from numpy.testing import assert_array_equal
from PIL import Image

import imnoise
from imnoise import ImnoiseWarning
from imnoise._cli import main
from imnoise.io import imread, imwrite

GEO = [
    (33550, "d", 3, (30.0, 30.0, 0.0)),
    (33922, "d", 6, (0, 0, 0, 5e5, 4e6, 0)),
    (34735, "H", 8, (1, 1, 0, 1, 3072, 0, 1, 32633)),
]


def ome(planes, data):
    return (
        '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="urn:uuid:0">'
        '<Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="uint8" PhysicalSizeX="0.5" SizeX="16" '
        f'SizeY="16" SizeZ="{planes}" SizeC="1" SizeT="1"><Channel ID="Channel:0:0" SamplesPerPixel="1"/>{data}'
        "</Pixels></Image></OME>"
    )


def tags_of(path, page=0):
    with tifffile.TiffFile(path) as tiff:
        return {tag.code: tag.value for tag in tiff.pages[page].aspage().tags}


def test_a_set_of_files_is_read_whole_or_refused(median):
    data = "".join(
        f'<TiffData FirstZ="{z}" IFD="0"><UUID FileName="{z}.tif">urn:uuid:{z}</UUID></TiffData>' for z in range(2)
    )
    tifffile.imwrite("0.tif", speckled(16, 16), description=ome(2, data), metadata=None)
    assert "1 of its 2 planes" in median("0.tif", "out.tif", status=1)
    tifffile.imwrite("1.tif", speckled(16, 16) + 1, description=ome(2, data).replace(':0">', ':1">', 1), metadata=None)
    assert "the rest of the OME-XML" in median("0.tif", "out.tif")
    assert imread("out.tif").shape == (2, 16, 16) and 'PhysicalSizeX="0.5"' in tags_of("out.tif")[270]


@pytest.mark.parametrize("flavour", [{"ome": True}, {}], ids=["OME", "appended"])
def test_separate_images_are_filtered_apart(median, flavour):
    with tifffile.TiffWriter("a.tif", **flavour) as writer:
        for value in 10, 200, 10:
            writer.write(np.full((16, 16), value, "u1"), metadata={"axes": "YX"})
    median("a.tif", "b.tif")
    assert imread("b.tif")[:, 0, 0].tolist() == [10, 200, 10]


@pytest.mark.parametrize("side", [32, 4])
def test_a_smaller_page_is_left_out_only_if_it_says_that_it_is_an_overview(median, side):
    for name, flag in ("a.tif", 0), ("b.tif", 1):
        with tifffile.TiffWriter(name) as writer:
            writer.write(speckled(64, 64), metadata=None)
            writer.write(speckled(side, side), subfiletype=flag, metadata=None)
    assert "unlike" in median("a.tif", "c.tif", status=1) and "overviews" in median("b.tif", "c.tif")


def test_pages_keep_their_order_and_their_own_tags(median):
    with tifffile.TiffWriter("a.tif") as writer:
        for i in range(4):
            options = {
                "compression": "zlib" if i % 2 else None,
                "description": f"at {i} s",
                "extratags": [(65000, "2I", 1, (i, 7))],
            }
            writer.write(np.full((16, 16), i, "u1"), metadata=None, **options)
    assert median("a.tif", "b.tif") == "" and imread("b.tif")[:, 0, 0].tolist() == [0, 1, 2, 3]
    assert [(tags_of("b.tif", i)[270], tags_of("b.tif", i)[65000]) for i in range(4)] == [
        (f"at {i} s", (i, 7)) for i in range(4)
    ]


@pytest.mark.parametrize("target", ["b.tif", "b.bmp", "b.jpg", "b.png", "b.webp"])
def test_bilevel_stays_black_and_white(median, target):
    Image.fromarray(np.tri(32, dtype=bool)).save("a.tif", compression="group4")
    median("a.tif", target)
    with Image.open(target) as picture:
        shown = np.array(picture.convert("L"))
    assert shown[30, 1] > 250 and shown[1, 30] < 5


def test_inks_and_bands_are_never_taken_for_other_colours(median):
    Image.new("CMYK", (16, 16), (200, 0, 0, 0)).save("a.tif")
    assert (
        "CMYK" in median("a.tif", "b.png", status=1) and median("a.tif", "b.tif") == "" and tags_of("b.tif")[262] == 5
    )
    tifffile.imwrite("bands.tif", speckled(16, 16, 4), photometric="minisblack", planarconfig="contig", metadata=None)
    assert "alpha" in median("bands.tif", "c.png", status=1) and median("bands.tif", "c.tif") == ""
    assert (tags_of("c.tif")[262], tags_of("c.tif")[338]) == (1, (0, 0, 0))
    tifffile.imwrite(
        "y.tif",
        speckled(3, 16, 16),
        compression="jpeg",
        photometric="ycbcr",
        planarconfig="separate",
        subsampling=(1, 1),
    )
    assert "YCBCR" in median("y.tif", "d.tif", status=1)


@pytest.mark.parametrize("roles", [(2, 0), (0, 2), (1,)])
def test_alpha_keeps_its_place_and_its_kind(median, roles):
    pixels, at = speckled(16, 16, 3 + len(roles)), 3 + roles.index(max(roles))
    tifffile.imwrite("a.tif", pixels, photometric="rgb", extrasamples=roles, metadata=None)
    median("a.tif", "b.tif")
    assert tags_of("b.tif")[338] == roles and (imread("b.tif") == pixels).all(axis=(0, 1)).nonzero()[0].tolist() == [at]
    assert roles != (1,) or (imread("b.tif") <= pixels[..., 3:]).all()


def test_four_slices_stored_as_colours_are_still_slices(median):
    tifffile.imwrite("a.tif", speckled(4, 16, 16), photometric="rgb", planarconfig="separate", metadata={"axes": "ZYX"})
    median("a.tif", "b.tif")
    assert_array_equal(imread("b.tif"), imnoise.filters.median(speckled(4, 16, 16), channel_axis=None))


@pytest.mark.parametrize("dtype", ["i2", "f4"])
def test_min_is_white_is_kept_where_it_cannot_be_undone(median, dtype):
    tifffile.imwrite("a.tif", speckled(16, 16, dtype=dtype), photometric="miniswhite")
    assert median("a.tif", "b.tif") == "" and tags_of("b.tif")[262] == 0 and "white" in median("a.tif", "b.npy")


@pytest.mark.parametrize("order", "<>")
def test_a_geotiff_stays_on_the_map_and_its_no_data_is_the_mask(median, order):
    heights = speckled(32, 32, dtype="i2")
    heights[::2, 5:9] = -9999
    statistics = (
        '<GDALMetadata><Item name="UNIT">m</Item><Item name="STATISTICS_MEAN" sample="0">3</Item></GDALMetadata>'
    )
    extratags = [*GEO, (42113, "s", 0, "-9999"), (42112, "s", 0, statistics)]
    coding = {
        "compression": "lzw",
        "predictor": True,
        "tile": (16, 16),
        "resolution": (3, 5),
        "resolutionunit": "centimeter",
    }
    tifffile.imwrite("a.tif", heights, byteorder=order, extratags=extratags, metadata=None, **coding)
    assert median("a.tif", "b.tif") == ""
    before, after = tags_of("a.tif"), tags_of("b.tif")
    assert {code for code in before if before[code] != after[code]} <= {324, 325, 42112} and "STAT" not in after[42112]
    assert_array_equal(imread("b.tif"), imnoise.filters.median(heights, mask=heights != -9999))
    assert all(word in median("a.tif", "b.npy", "--force") for word in ("GeoTIFF", "no-data"))
    with pytest.warns(ImnoiseWarning, match="GeoTIFF"):
        imwrite("crop.tif", heights[4:], metadata=imread("a.tif", return_metadata=True)[1])


def test_a_mask_page_is_the_mask_and_is_kept(median):
    pixels, valid = speckled(32, 32, 3), np.tri(32, dtype=bool)
    with tifffile.TiffWriter("a.tif") as writer:
        writer.write(pixels, metadata=None)
        writer.write(valid, subfiletype=4, photometric="mask", metadata=None)
    assert median("a.tif", "b.tif") == ""
    assert_array_equal(imread("b.tif"), imnoise.filters.median(pixels, mask=valid))
    assert_array_equal(tifffile.imread("b.tif", key=1), valid)


@pytest.mark.parametrize("order", "<>")
def test_all_of_imagejs_calibration_is_kept(median, order):
    calibration = {
        "finterval": 50,
        "tunit": "ms",
        "cf": 0,
        "c0": -32768,
        "c1": 1,
        "vunit": "HU",
        "Labels": ["é", "b", "c"],
    }
    green = np.outer([0, 256, 0], np.arange(256)).astype("u2")
    tifffile.imwrite(
        "a.tif",
        speckled(3, 16, 16),
        imagej=True,
        byteorder=order,
        colormap=green,
        metadata={"axes": "TYX"} | calibration,
    )
    assert median("a.tif", "b.tif") == ""
    with tifffile.TiffFile("a.tif") as before, tifffile.TiffFile("b.tif") as after:
        assert after.imagej_metadata == before.imagej_metadata and after.series[0].dataoffset
        assert_array_equal(after.pages[0].colormap, green)


def test_a_micro_sign_survives_even_a_crop(median):
    tifffile.imwrite("a.tif", speckled(16, 16), description="ImageJ=1.53\nunit=µm\n".encode("latin-1"), metadata=None)
    assert median("a.tif", "b.tif") == "" and b"unit=\xb5m" in Path("b.tif").read_bytes()
    pixels, metadata = imread("a.tif", return_metadata=True)
    imwrite("c.tif", pixels[2:], metadata=metadata)
    assert "unit=\\u00B5m" in tags_of("c.tif")[270]


def test_the_ome_xml_is_kept_but_for_what_changes(median):
    metadata = {
        "axes": "TCYX",
        "Channel": {"Name": ["007", "µ"]},
        "Plane": {"DeltaT": [0, 1, 2, 3]},
        "Description": "kept",
    }
    tifffile.imwrite("a.tif", speckled(2, 2, 16, 16), ome=True, metadata=metadata)
    assert median("a.tif", "b.tif") == ""
    before, after = (tags_of(name)[270].partition("<Image")[2] for name in ("a.tif", "b.tif"))
    assert after == before and "007" in after
    pixels, kept = imread("a.tif", return_metadata=True)
    imwrite("c.tif", pixels / np.float32(2), metadata=kept)
    assert_array_equal(tifffile.imread("c.tif"), pixels / 2)


def test_a_flaw_in_metadata_spoils_no_pixel(median):
    descriptions = (
        ome(1, "").replace("<Image", '<BinaryOnly MetadataFile="a.ome" UUID="urn:uuid:1"/></OME><!--') + "-->",
        "<OME>&</OME>",
    )
    for description in descriptions:
        tifffile.imwrite(
            "a.tif", speckled(16, 16), description=description, extratags=[(65000, "H", 1, 5)], metadata=None
        )
        Path("a.tif").write_bytes(
            Path("a.tif").read_bytes().replace(struct.pack("<HH", 65000, 3), struct.pack("<HH", 65000, 99))
        )
        median("a.tif", "b.tif", "--force")
        assert_array_equal(imread("b.tif"), imnoise.filters.median(speckled(16, 16)))


@pytest.mark.parametrize(
    "tags", [{277: 60000}, {322: 1 << 30, 323: 1 << 30, 324: 200, 325: 20}, {32997: 1 << 20}], ids=str
)
def test_an_absurd_header_is_refused_by_any_field(median, tags):
    tags = {256: 1000, 257: 1000, 258: 8, 259: 8, 262: 1, 273: 200, 278: 1000, 279: 20} | tags
    entries = b"".join(struct.pack("<HHII", code, 4, 1, value) for code, value in sorted(tags.items()))
    Path("a.tif").write_bytes((b"II*\0\x08\0\0\0" + struct.pack("<H", len(tags)) + entries).ljust(300, b"\0"))
    tifffile.imwrite("b.tif", speckled(16, 16), description=ome(10**9, "<TiffData/>"), metadata=None)
    assert all("claims" in median(name, "c.tif", status=1) for name in ("a.tif", "b.tif"))


def test_the_main_image_is_found_behind_a_thumbnail_with_its_own_tags(median):
    with tifffile.TiffWriter("a.tif") as writer:
        for level in 0, 100:
            writer.write(speckled(8, 8), subifds=1, subfiletype=1, metadata=None)
            writer.write(speckled(32, 32) + level, resolution=(300, 300), metadata=None)
    pixels, metadata = imread("a.tif", return_metadata=True)
    assert pixels.shape == (2, 32, 32) and metadata.resolution == (300, 300) and "overviews" in median("a.tif", "b.tif")


def test_pages_that_mean_unlike_things_are_refused_or_kept_apart(median):
    with tifffile.TiffWriter("palettes.tif") as first, tifffile.TiffWriter("series.tif", ome=True) as second:
        for colour, axes in ([256, 0, 0], "ZYX"), ([0, 0, 256], "CYX"):
            first.write(speckled(8, 8), colormap=np.outer(colour, np.arange(256)).astype("u2"), metadata=None)
            second.write(speckled(5, 8, 8), metadata={"axes": axes})
    tifffile.imwrite("long.tif", speckled(5, 8, 8), metadata=None, description="ImageJ=1.53\nimages=3\nslices=3\n")
    for name, cause in ("palettes", "unlike"), ("long", "does not list"):
        assert cause in median(f"{name}.tif", "b.tif", status=1)
    median("series.tif", "b.tif")
    assert [imread("b.tif", series=number, return_metadata=True)[1].axes for number in (0, 1)] == ["ZYX", "CYX"]


def test_a_map_is_not_turned_and_its_no_data_survives_a_palette_and_a_gradient(median):
    classes, tags = speckled(16, 18) // 40, [*GEO, (274, "H", 1, 6), (42113, "s", 0, "0")]
    tifffile.imwrite(
        "a.tif", classes, colormap=np.tile(np.arange(256, dtype="u2"), (3, 1)), extratags=tags, metadata=None
    )
    median("a.tif", "b.tif")
    assert tags_of("b.tif")[274] == 6 and np.array_equal(tifffile.imread("b.tif", key=1), classes != 0)
    tifffile.imwrite("flat.tif", flat := 9 * np.tri(16, dtype="u1"), extratags=tags, metadata=None)
    assert main(["filter", "sobel", "flat.tif", "c.tif"]) == 0
    assert_array_equal(imread("c.tif") == 0, flat == 0)


def test_unstated_axes_can_be_named_and_the_name_asks_for_ome(median):
    tifffile.imwrite("a.tif", stack := speckled(5, 8, 9), metadata=None)
    median("a.tif", "b.ome.tif", "--axes", "TYX")
    with tifffile.TiffFile("b.ome.tif") as tiff:
        assert tiff.is_ome and np.array_equal(tiff.asarray(), imnoise.filters.median(stack, axes="TYX"))
    np.save("a.npy", stack)
    median("a.npy", "c.tif", "--axes", "YXC")
    assert imread("c.tif", return_metadata=True)[1].axes == "YXC"


def test_stepping_off_the_marker_does_not_wrap_around(median):
    heights = speckled(32, 32, dtype="i2").clip(1, 200)
    heights[:2, :2] = -40
    tifffile.imwrite("a.tif", heights, extratags=[(42113, "s", 0, "0")], metadata=None)
    assert main(["denoise", "a.tif", "b.tif", "--dtype", "uint8", "--strength", "0"]) == 0
    assert (tifffile.imread("b.tif")[:2, :2] == 1).all()


def test_scores_leave_out_the_no_data_of_either_file(median, capsys):
    tifffile.imwrite("a.tif", heights := speckled(32, 32, dtype="i2"))
    heights[:4] = -9999
    tifffile.imwrite("b.tif", heights, extratags=[(42113, "s", 0, "-9999")], metadata=None)
    for pair in ("a.tif", "b.tif"), ("b.tif", "a.tif"):
        assert main(["metrics", *pair, "--json"]) == 0 and '"mse": 0.0' in capsys.readouterr().out
    assert main(["compare", "b.tif"]) != 0 and "no data" in capsys.readouterr().err


def test_a_grey_palette_gives_one_channel_unless_its_colours_are_used(tmp_path):
    palette, pixels = np.tile(257 * np.arange(256, dtype="u2"), (3, 1)), speckled(8, 8)
    palette[0, 255] = 0
    for top, shape in (254, (8, 8)), (255, (8, 8, 3)):
        pixels[0, 0] = top
        tifffile.imwrite(tmp_path / "a.tif", np.minimum(pixels, top), colormap=palette, metadata=None)
        assert imread(tmp_path / "a.tif").shape == shape
    tifffile.imwrite(tmp_path / "a.tif", np.pad(pixels, 20), colormap=palette, metadata=None)
    with pytest.warns(UserWarning, match="annotations"):
        assert_array_equal(imread(tmp_path / "a.tif"), np.pad(pixels, 20))


def test_no_output_states_a_shape_that_it_lacks_or_points_into_the_old_file(median):
    palette = np.outer([257, 0, 0], np.arange(256)).astype("u2")
    tifffile.imwrite("ome.tif", speckled(8, 9), colormap=palette, photometric="palette", ome=True)
    tifffile.imwrite("shaped.tif", speckled(8, 9), colormap=palette, description='{"shape": [8, 9]}', metadata=None)
    for name in "ome", "shaped":
        median(f"{name}.tif", "b.tif", "--force")
        assert tifffile.imread("b.tif").shape == (8, 9, 3)
    tifffile.imwrite("sis.tif", speckled(8, 9), extratags=[(33560, "I", 1, 8, True)], metadata=None)
    assert "private blocks" in median("sis.tif", "c.tif") and 33560 not in tags_of("c.tif")
