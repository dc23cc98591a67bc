"""EXIF, XMP and whatever else a photograph carries, in every format for photographs."""

import os
import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from helpers import photograph, psnr, speckled
from numpy.testing import assert_array_equal
from PIL import Image, ImageCms, PngImagePlugin

from imnoise._cli import main
from imnoise.io import Metadata, _boxes, imread, imwrite

PHOTO = photograph(True)[:64, :96]
XMP = '<x:xmpmeta xmlns:x="adobe:ns:meta/"><r tiff:Orientation="6" by="José"/></x:xmpmeta>'.encode()
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def camera_exif(orientation):
    exif = Image.Exif()
    exif.update({274: orientation, 271: "Maker", 282: 300.0, 283: 150.0, 296: 2, 33432: "© José".encode()})
    exif.get_ifd(34665).update({33434: 0.25, 40962: 96, 40963: 64, 37500: b"a note with offsets"})
    exif.get_ifd(34853).update({1: "N", 2: (48.0, 51.0, 30.0)})
    return exif.tobytes()


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".webp", ".avif", ".heic", ".tif"])
def test_exif_xmp_and_profile_go_from_a_jpeg_to_any_of_them(median, suffix):
    Image.fromarray(PHOTO).save("a.jpg", quality=95, exif=camera_exif(1), icc_profile=PROFILE)
    pixels, metadata = imread("a.jpg", return_metadata=True)
    assert metadata.resolution == (300, 150)
    imwrite("a.png", pixels, metadata=Metadata(exif=metadata.exif, icc_profile=PROFILE, xmp=XMP.replace(b"6", b"1")))
    assert ("maker note" in median("a.png", f"b{suffix}", "--size", "1")) == (suffix == ".tif")
    result, kept = imread(f"b{suffix}", return_metadata=True)
    assert psnr(pixels, result) > 38 and (kept.icc_profile, kept.xmp) == (PROFILE, XMP.replace(b"6", b"1"))
    (exif := Image.Exif()).load(kept.exif)
    assert (exif[271], exif.get_ifd(34665)[33434], exif.get_ifd(34853)[2]) == ("Maker", 0.25, (48, 51, 30))
    assert "© José".encode() in kept.exif and (suffix in (".tif", ".avif") or kept.exif == metadata.exif)


def test_turning_a_picture_moves_nothing_in_its_exif(median):
    Image.fromarray(PHOTO).save("a.jpg", exif=camera_exif(6))
    imwrite("a.png", PHOTO, metadata=Metadata(exif=camera_exif(6), xmp=XMP))
    for name in "a.jpg", "a.png":
        median(name, "b.jpg", "--force")
        pixels, metadata = imread("b.jpg", return_metadata=True)
        (exif := Image.Exif()).load(metadata.exif)
        assert pixels.shape[:2] == (96, 64) and (exif[274], exif[282], exif.get_ifd(34665)[40962]) == (1, 150, 64)
        assert metadata.exif.index(b"a note") == camera_exif(6).index(b"a note")
    assert metadata.xmp == XMP.replace(b"6", b"1")


def test_a_mistyped_exif_tag_and_a_damaged_profile_spoil_no_pixel(median):
    entries = struct.pack("<HHII", 274, 3, 1, 6) + struct.pack("<HHI4s", 282, 2, 3, b"72")
    Image.fromarray(PHOTO).save("a.jpg", exif=b"Exif\0\0II*\0\x08\0\0\0\x02\0" + entries + bytes(4))
    assert imread("a.jpg").shape == (96, 64, 3)
    imwrite("a.png", PHOTO)
    content, chunk = Path("a.png").read_bytes(), b"iCCPx\0\0garbage"
    Path("a.png").write_bytes(
        content[:33] + struct.pack(">I", 10) + chunk + struct.pack(">I", zlib.crc32(chunk)) + content[33:]
    )
    assert "damaged ICC" in median("a.png", "b.png")


def test_comments_stay_in_their_own_format_and_their_loss_is_one_line(median):
    (text := PngImagePlugin.PngInfo()).add_text("Author", "someone")
    text.add_text("Title", "é" * 50, zip=True)
    Image.fromarray(PHOTO).save("a.png", pnginfo=text, icc_profile=PROFILE)
    Image.fromarray(PHOTO).save("a.jpg", comment="someone")
    Path("a.pgm").write_bytes(b"P5\n# someone\n2 1\n255\n\1\2")
    for suffix in "png", "jpg", "pgm":
        assert median(f"a.{suffix}", f"b.{suffix}") == "" and b"someone" in Path(f"b.{suffix}").read_bytes()
    (line,) = median("a.png", "b.bmp").splitlines()
    assert "ICC profile" in line and "text" in line


@pytest.mark.parametrize(
    ("bits", "greys"), [(8, [0, 255]), (4, [0, 255]), (4, range(16)), (8, range(7)), (1, [255, 0])]
)
def test_a_bmp_with_a_grey_palette_of_any_depth(tmp_path, bits, greys):
    indices = np.array([1, 1, 0, 0, 1, 0, 1, len(greys) - 1], "u1")
    row = np.packbits(np.unpackbits(indices[:, None], axis=1)[:, -bits:]).tobytes().ljust(8, b"\0")
    table = b"".join(bytes([grey] * 3 + [0]) for grey in greys)
    header = struct.pack("<IIIIiiHHIIiiII", 0, 0, 54 + len(table), 40, 8, 1, 1, bits, 0, 0, 0, 0, len(greys), 0)
    (tmp_path / "a.bmp").write_bytes(b"BM" + header + table + row)
    assert_array_equal(imread(tmp_path / "a.bmp"), [np.take(greys, indices)])


def test_several_pictures_in_one_file_are_refused(median):
    Path("a.pbm").write_bytes(b"P4\n8 1\n\xaaP4\n8 2\n\x0f\xf0")
    Image.fromarray(PHOTO).save("a.webp", save_all=True, append_images=[Image.fromarray(255 - PHOTO)])
    assert "several" in median("a.pbm", "b.png", status=1) and "animation" in median("a.webp", "b.png", status=1)


def test_webp_is_lossless_and_a_deep_avif_is_not_narrowed(tmp_path):
    imwrite(tmp_path / "a.webp", see_through := np.dstack([PHOTO, 255 * np.tri(64, 96, dtype="u1")]))
    assert_array_equal(imread(tmp_path / "a.webp"), see_through)
    deep = speckled(32, 32, 3, dtype="u2") * 7
    (tmp_path / "a.avif").write_bytes(pytest.importorskip("imagecodecs").avif_encode(deep, 100, bitspersample=10))
    assert np.abs(imread(tmp_path / "a.avif") / 65535 * 1023 - deep).max() < 1.5


@pytest.mark.parametrize("suffix", [".webp", ".avif", ".heic"])
def test_their_size_is_guarded_and_damage_is_one_line(median, suffix):
    imwrite(f"a{suffix}", PHOTO)
    assert "claims" in median(f"a{suffix}", "b.png", "--max-pixels", "999", status=1)
    Path(f"a{suffix}").write_bytes(Path(f"a{suffix}").read_bytes()[:-300])
    assert len(median(f"a{suffix}", "b.png", status=1).splitlines()) == 1


def test_a_raw_file_is_denoised_as_a_mosaic_and_then_developed(tmp_path, capsys):
    rows, columns = np.indices((128, 160))
    light = 256 + 3000 * ((photograph(True)[:128, :160] / 255) ** 2.2)[rows, columns, rows % 2 + columns % 2]
    identity = (1, 1, 0, 1, 0, 1, 0, 1, 1, 1, 0, 1, 0, 1, 0, 1, 1, 1)
    tags = [
        (271, "s", 0, "Maker"),
        (33421, "H", 2, (2, 2)),
        (33422, "B", 4, (0, 1, 1, 2)),
        (50706, "B", 4, (1, 4, 0, 0)),
    ]
    tags += [(50714, "H", 1, 256), (50717, "H", 1, 4095), (50721, "2i", 9, identity), (50728, "2I", 3, (1,) * 6)]
    for name, counts in ("clean", light), ("noisy", 256 + 20 * np.random.default_rng(0).poisson((light - 256) / 20)):
        tifffile.imwrite(
            tmp_path / f"{name}.dng", counts.astype("u2"), photometric="cfa", extratags=tags, metadata=None
        )
    assert main(["denoise", str(tmp_path / "noisy.dng"), f"{tmp_path}/out/"]) == 0
    assert "in a raw mosaic" in capsys.readouterr().out
    clean, noisy, result = (imread(tmp_path / name) for name in ("clean.dng", "noisy.dng", "out/noisy.tif"))
    assert (result.dtype, result.shape) == (np.uint16, (128, 160, 3)) and psnr(clean / 257, result / 257) > psnr(
        clean / 257, noisy / 257
    ) + 4
    assert b"Maker" in imread(tmp_path / "out/noisy.tif", return_metadata=True)[1].exif
    for name, flags, unit in ("a.bmp", [], 257), ("b.tif", ["--dtype=uint8"], 257), ("c.tif", ["--dtype=float32"], 1):
        assert main(["denoise", str(tmp_path / "noisy.dng"), str(tmp_path / name), *flags]) == 0
        assert np.abs(imread(tmp_path / name) - result / unit).max() <= 0.501


def test_a_private_file_stays_private_and_keeps_its_owner(tmp_path, monkeypatch):
    imwrite(path := tmp_path / "a.png", PHOTO)
    owner, modes = (1234, 1234) if os.getuid() == 0 else (os.getuid(), os.getgid()), []
    os.chown(path, *owner)
    path.chmod(0o640)
    monkeypatch.setattr(os, "fsync", lambda descriptor: modes.append(os.fstat(descriptor).st_mode & 0o777))
    imwrite(path, PHOTO)
    assert (modes, path.stat().st_mode & 0o777, (path.stat().st_uid, path.stat().st_gid)) == ([0o600], 0o640, owner)


def test_ten_bits_go_back_into_their_own_format_and_white_stays_white(median):
    deep = np.dstack([PHOTO * np.uint16(257), np.full(PHOTO.shape[:2], 65535, "u2")])
    pillow_heif.from_bytes("RGBA;16", (96, 64), deep.tobytes()).save("a.heic", quality=-1)
    Path("a.avif").write_bytes(imagecodecs.avif_encode(deep >> 6, bitspersample=10))
    for suffix in "heic", "avif":
        median(f"a.{suffix}", f"b.{suffix}")
        result = imread(f"b.{suffix}")
        assert (result[..., 3:] == 65535).all() and psnr(PHOTO, result[..., :3] / 257) > 25
    assert "uint16" in median("a.heic", "c.avif", status=1)


def test_an_avif_is_read_by_the_properties_of_its_primary_item():
    def box(kind, *parts):
        return struct.pack(">I4s", 8 + sum(map(len, parts)), kind) + b"".join(parts)

    aperture = struct.pack(">4IiIiI", 4, 1, 12, 2, -2, 1, 1, 1)
    properties = box(b"ipco", box(b"av1C", b"gain"), box(b"av1C", b"main"), box(b"clap", aperture))
    links = box(b"ipma", bytes(7), b"\2", b"\0\1\1\x81", b"\0\2\2\x82\x83")
    entries = box(b"iinf", bytes(6), box(b"infe", b"\2" + bytes(7), b"tmap"))
    items = _boxes.read_items(
        box(b"meta", bytes(4), box(b"pitm", bytes(5), b"\2"), entries, box(b"iprp", properties, links))
    )
    assert items == ([(b"av1C", b"main"), (b"clap", aperture)], [b"tmap"])
    assert _boxes.clean_aperture(aperture, (10, 10)) == np.s_[3:9, 1:5]


def test_metadata_that_an_output_cannot_use_is_left_out_and_named(median):
    Image.fromarray(PHOTO).save("a.jpg", exif=b"Exif\0\0no tags")
    Image.fromarray(PHOTO[..., 0]).save("a.png", icc_profile=PROFILE[:16] + b"GRAY" + PROFILE[20:])
    assert "EXIF" in median("a.jpg", "b.avif") and "ICC" in median("a.png", "b.webp")
