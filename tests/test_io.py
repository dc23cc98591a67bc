import os
import struct
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import tifffile
from helpers import photograph, ramp
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageCms, ImageOps

from imnoise.io import Metadata, _png, imread, imwrite

RGB = photograph(True)[:30, :41]
DEEP = (ramp((9, 11, 3)) * 300).astype(np.uint16)
SUFFIXES = [".png", ".jpg", ".tif", ".bmp", ".ppm", ".npy"]


def round_trip(path, image, metadata=None):
    imwrite(path, image, metadata=metadata)
    return imread(path, return_metadata=True)


@pytest.mark.parametrize(
    ("image", "suffixes"),
    [
        (RGB, "png tif bmp ppm npy"),
        (RGB[..., 0], "png TIFF bmp pgm"),
        (DEEP, "png tif ppm"),
        (DEEP[::-1, :, 0].astype(">u2"), "png tif pgm"),
        (DEEP[..., :2], "png tif"),
        (np.dstack([DEEP, DEEP[..., 0]]), "png tif"),
        (RGB[..., 0] // 128, "pbm"),
        (np.float32([[np.nan, 1e-30]]), "tif npy"),
        (ramp((3, 6, 7)), "tif"),
        (ramp((2, 3, 6, 7)).astype("i8"), "tif npy"),
    ],
)
def test_values_survive(tmp_path, image, suffixes):
    for suffix in suffixes.split():
        result, _ = round_trip(tmp_path / f"crème brûlée.{suffix}", image)
        assert result.dtype.name == image.dtype.name
        assert_array_equal(result, image)


@pytest.mark.parametrize(("name", "white"), [("a.pgm", 4095), ("a.pgm", 100), ("a.png", 3), ("a.png", 15)])
def test_counts_keep_their_maximum(tmp_path, name, white):
    counts = (np.arange(35).reshape(5, 7) * white // 34).astype(np.min_scalar_type(white))
    result, metadata = round_trip(tmp_path / name, counts, Metadata(max_value=white))
    assert_array_equal(result, counts)
    assert metadata.max_value == white
    shown = np.array(Image.open(tmp_path / name))
    assert_allclose(shown / shown.max(), counts / white, atol=0.003)


@pytest.mark.parametrize(
    "content",
    [
        b"P2\n3 1\n4095\n0 70 4095\n",
        b"\xef\xbb\xbfP2\r\n# caf\xe9 12\r\n3\t1 # size\r\n4095\r\n0 # one\r\n070\r\n4095",
        b"P2\r#x\r3 1\r4095\r0 70 4095\r\r",
        b"P5 3 1 4095#x\n\0\0\0\x46\x0f\xff",
    ],
)
def test_netpbm_spellings(tmp_path, content):
    (tmp_path / "a.pgm").write_bytes(content)
    assert imread(tmp_path / "a.pgm").tolist() == [[0, 70, 4095]]


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif"])
@pytest.mark.parametrize("orientation", range(10))
def test_orientation_is_applied_once(tmp_path, orientation, suffix):
    exif, path = Image.Exif(), tmp_path / f"a{suffix}"
    exif[274], exif[271] = orientation, "Maker"
    Image.fromarray(RGB).save(path, exif=exif)
    image, metadata = imread(path, return_metadata=True)
    with Image.open(path) as file:
        assert_array_equal(image, ImageOps.exif_transpose(file))
    again, _ = round_trip(tmp_path / "b.png", image, metadata)
    assert_array_equal(again, image)
    with Image.open(tmp_path / "b.png") as file:
        assert file.getexif()[271] == "Maker"


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif"])
def test_profile_and_resolution_are_kept(tmp_path, suffix):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    _, metadata = round_trip(tmp_path / f"a{suffix}", RGB, Metadata(icc_profile=profile, resolution=(300, 150)))
    with Image.open(tmp_path / f"a{suffix}") as file:
        for found in (metadata.icc_profile, metadata.resolution), (file.info["icc_profile"], file.info["dpi"]):
            assert found == (profile, pytest.approx((300, 150), abs=0.02))


@pytest.mark.parametrize("flavour", [{"imagej": True}, {"ome": True}, {}])
@pytest.mark.parametrize(("axes", "shape"), [("ZYX", (3, 8, 3)), ("TCYX", (2, 3, 5, 4)), ("ZYXS", (2, 5, 6, 3))])
def test_axes_come_from_the_tags(tmp_path, flavour, axes, shape):
    stack, photometric = ramp(shape).astype(np.uint8), "rgb" if "S" in axes else "minisblack"
    tifffile.imwrite(
        tmp_path / "a.tif", stack, photometric=photometric, compression="zlib", metadata={"axes": axes}, **flavour
    )
    image, metadata = round_trip(tmp_path / "b.tif", *imread(tmp_path / "a.tif", return_metadata=True))
    assert_array_equal(image, stack)
    assert metadata.axes == axes


def test_tiff_variants(tmp_path):
    path, grey = tmp_path / "a.tif", RGB[..., 0]
    tifffile.imwrite(path, np.moveaxis(RGB, 2, 0), photometric="rgb", planarconfig="separate", compression="lzw")
    assert_array_equal(imread(path), RGB)
    tifffile.imwrite(path, grey, photometric="miniswhite")
    assert_array_equal(imread(path), 255 - grey)
    Image.fromarray(RGB).quantize(50).save(path)
    assert_array_equal(imread(path), Image.fromarray(RGB).quantize(50).convert("RGB"))
    for shift in range(3):
        tifffile.imwrite(path, grey + shift, append=shift > 0)
    assert_array_equal(imread(path), [grey, grey + 1, grey + 2])
    tifffile.imwrite(path, grey[2:], append=True)
    with pytest.raises(ValueError, match="several unlike images"):
        imread(path)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_damaged_files_are_named_with_the_cause(tmp_path, suffix):
    path = tmp_path / "wrong.GIF"
    imwrite(tmp_path / f"a{suffix}", RGB)
    content = (tmp_path / f"a{suffix}").read_bytes()
    path.write_bytes(content)
    assert imread(path).shape == RGB.shape
    with pytest.raises(ValueError, match=r"claims 1,230 pixels.*max_pixels"):
        imread(path, max_pixels=1000)
    for length in 0, 1, 9, 20, 60, len(content) // 2, len(content) - 40:
        path.write_bytes(content[:length])
        with pytest.raises(ValueError, match=r"^\S*wrong\.GIF: [^\n]+$"):
            imread(path)


def test_a_stack_cut_short_is_not_read_as_a_shorter_one(tmp_path):
    pages = [Image.fromarray(RGB[..., c]) for c in range(3)]
    pages[0].save(tmp_path / "a.tif", save_all=True, append_images=pages[1:])
    content = (tmp_path / "a.tif").read_bytes()
    for length in range(len(content) // 3, len(content) - 50, 97):
        (tmp_path / "a.tif").write_bytes(content[:length])
        with pytest.raises(ValueError, match=r"a\.tif"):
            imread(tmp_path / "a.tif")


def test_hostile_files(tmp_path):
    (tmp_path / "a.png").write_bytes(
        b"\x89PNG\r\n\x1a\n" + _png._pack_chunk(b"IHDR", struct.pack(">IIB4x", 10**5, 10**5, 8))
    )
    np.save(tmp_path / "a.npy", np.array([{}]))
    for name, error, cause in (
        ("a.png", ValueError, "claims"),
        ("a.npy", ValueError, "pickle"),
        ("b", OSError, "No such"),
    ):
        with pytest.raises(error, match=cause):
            imread(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "image"),
    [
        ("a.jpg", DEEP),
        ("a.png", RGB / 255),
        ("a.bmp", RGB[..., :2]),
        ("a.pgm", RGB),
        ("a.pbm", RGB[..., 0]),
        ("a.gif", RGB),
        ("a.png", RGB.T),
    ],
)
def test_a_refused_write_loses_nothing(tmp_path, name, image):
    (tmp_path / name).write_text("precious")
    with pytest.raises(ValueError, match=name):
        imwrite(tmp_path / name, image)
    assert (os.listdir(tmp_path), (tmp_path / name).read_text()) == ([name], "precious")


def expected_pixels(path, image, metadata):
    """What Pillow, tifffile or BMP Suite's renderings show, and ours in that form."""
    if path.suffix == ".tif":
        return tifffile.imread(path), image
    if path.suffix == ".bmp":
        names = {
            "pal1wb": "pal1",
            "pal8nonsquare": "pal8nonsquare-e",
            "rgb16-565pal": "rgb16-565",
            "rgb32": "rgb24",
            "rgb32bf": "rgb24",
        }
        stem = names.get(path.stem, path.stem)
        path = max(
            (p for p in (path.parent / "expected").iterdir() if stem.startswith(p.stem)), key=lambda p: len(p.stem)
        )
    with Image.open(path) as file:
        if file.mode.startswith("I"):
            return np.array(file), image[..., 0] if metadata.has_alpha else image
        theirs = np.array(ImageOps.exif_transpose(file).convert("RGBA"))[..., :3]
    colours = np.atleast_3d(image[..., :-1] if metadata.has_alpha else image)
    return theirs, np.broadcast_to(
        colours >> 8 if image.itemsize == 2 else colours * (255 // (metadata.max_value or 255)), theirs.shape
    )


def test_every_public_sample(shared, tmp_path):
    paths = sorted(path for path in (shared / "formats").glob("*/*") if path.is_file())
    assert len(paths) > 200
    for path in paths:
        image, metadata = imread(path, return_metadata=True)
        theirs, ours = expected_pixels(path, image, metadata)
        assert_allclose(ours, theirs, 0, int(path.suffix == ".bmp"), err_msg=path.name)  # the renderings round palettes
        again, kept = round_trip(tmp_path / f"a{'.png' if path.suffix == '.jpg' else path.suffix}", image, metadata)
        assert_array_equal(again, image, path.name)
        assert (kept.axes, kept.has_alpha, kept.max_value) == (metadata.axes, metadata.has_alpha, metadata.max_value)


def test_concurrent_reads_leave_the_warning_filters_alone(tmp_path):
    paths = [tmp_path / name for name in ("a.png", "a.jpg", "a.tif")]
    for path in paths:
        imwrite(path, photograph())
    before = list(warnings.filters)
    with ThreadPoolExecutor(6) as pool:
        assert all(image.shape == (256, 256) for image in pool.map(imread, paths * 60))
    assert warnings.filters == before


def test_a_bmp_with_odd_runs_and_a_jump(tmp_path):
    coded = bytes([0, 3, 0x12, 0x30, 2, 0x45, 0, 0, 0, 2, 2, 0, 3, 0x67, 0, 1])
    palette = b"".join(bytes([10 * index] * 3 + [0]) for index in range(16))
    header = struct.pack("<2sI4xIIiiHHII16x", b"BM", 118 + len(coded), 118, 40, 5, 2, 1, 4, 2, len(coded))
    (tmp_path / "runs.bmp").write_bytes(header + palette + coded)
    assert imread(tmp_path / "runs.bmp").tolist() == [[0, 0, 60, 70, 60], [10, 20, 30, 40, 50]]
    (tmp_path / "cut.bmp").write_bytes(header + palette + coded[:7])
    with pytest.raises((ValueError, OSError), match="truncated"):
        imread(tmp_path / "cut.bmp")
