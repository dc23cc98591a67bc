import functools
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from helpers import photograph, psnr
from numpy.testing import assert_array_equal

import imnoise
from imnoise._cli import _batch, _parser, main
from imnoise.io import Metadata, imread, imwrite

CLEAN = photograph()[40:136, 60:156]
NOISY = imnoise.add_noise(CLEAN, sigma=20, rng=0)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    imwrite("clean.png", CLEAN)
    imwrite("noisy.png", NOISY)

    def run(command, status=0):
        code, (out, err) = main(command.split()), capsys.readouterr()
        assert code == status, err
        return err if status else out

    return run


def test_denoise_says_what_it_found_and_did(run):
    assert "Additive noise of sigma" in (said := run("denoise noisy.png out.png")) and "the network" in said
    assert_array_equal(imread("out.png"), imnoise.denoise(NOISY))
    assert "--force" in run("denoise clean.png out.png", 1)
    assert_array_equal(imread("out.png"), imnoise.denoise(NOISY))
    run("denoise noisy.png out.png --force --sigma 9 --quality fast")
    assert_array_equal(imread("out.png"), imnoise.denoise(NOISY, noise=9, quality="fast"))


@pytest.mark.parametrize("method", [name for name in _parser.DENOISERS if name not in ("low_rank", "stripes")])
def test_each_denoiser(run, method):
    run("add-noise noisy.png spotted.png --kind salt-and-pepper --amount 0.1")
    source = "spotted.png" if method == "impulses" else "noisy.png"
    run(f"denoise {source} out.png --method {method}")
    assert psnr(CLEAN, imread("out.png")) > psnr(CLEAN, imread(source)) + 1


def test_series_stripes_and_mosaics(run):
    film = imnoise.add_noise(np.stack([CLEAN] * 6), sigma=20, rng=0)
    imwrite("film.tif", film, metadata=Metadata(axes="TYX"))
    run("denoise film.tif a.tif --method low-rank")
    assert_array_equal(imread("a.tif"), imnoise.restoration.low_rank(film, axes="TYX"))
    assert "in common" in run("denoise film.tif b.tif --quality fast")
    assert "in common" not in run("denoise film.tif c.tif --quality fast --no-redundancy")
    assert "mosaic" in run("denoise noisy.png d.png --mosaic")
    np.save("striped.npy", striped := NOISY + 20 * (-1.0) ** np.arange(96))
    run("denoise striped.npy e.npy --method stripes")
    assert imnoise.metrics.isnr(NOISY, striped, np.load("e.npy")) > 8


def test_depth_alpha_and_maxval_are_kept(run):
    alpha = np.random.default_rng(0).integers(0, 65536, CLEAN.shape, np.uint16)
    imwrite("deep.png", np.dstack([NOISY * np.uint16(257)] * 3 + [alpha]), metadata=Metadata(resolution=(254, 254)))
    run("denoise deep.png out.tif")
    image, metadata = imread("out.tif", return_metadata=True)
    assert_array_equal(image[..., 3], alpha)
    assert psnr(CLEAN, image[..., 0] / 257) > 27 and metadata.has_alpha and metadata.resolution == (254, 254)
    assert "not uint16" in run("denoise deep.png out.jpg", 1)
    imwrite("counts.pgm", CLEAN * np.uint16(16), metadata=Metadata(max_value=4095))
    for noise in "--sigma 900", "--kind salt_and_pepper --amount 0.5":
        run(f"add-noise counts.pgm out.pgm --force {noise}")
        image, metadata = imread("out.pgm", return_metadata=True)
        assert image.max() == metadata.max_value == 4095


def test_a_hyperstack_keeps_its_axes_and_scale(run):
    stack = np.random.default_rng(0).integers(0, 4096, (2, 3, 2, 10, 3), np.uint16)
    tifffile.imwrite(
        "in.tif", stack, imagej=True, resolution=(2.5, 2.5), metadata={"axes": "TZCYX", "spacing": 3, "unit": "um"}
    )
    run("filter median in.tif out.tif")
    with tifffile.TiffFile("out.tif") as file:
        assert (file.series[0].axes, file.imagej_metadata["spacing"], file.pages[0].resolution) == (
            "TZCYX",
            3,
            (2.5, 2.5),
        )
        assert_array_equal(file.asarray()[1, :, 0], imnoise.filters.median(stack[1, :, 0], channel_axis=None))


def test_one_bad_file_does_not_stop_a_folder(run):
    os.mkdir("in")
    imwrite("in/B.PNG", NOISY)
    for name in "in/a.png", "in/notes.txt":
        with open(name, "w") as file:
            file.write("no image")
    assert run("denoise in noisy.png out --quality fast", 1).splitlines() == [
        "imnoise: in/a.png: not an image in any format that imnoise reads",
        "imnoise: 1 of 3 files failed",
    ]
    assert sorted(os.listdir("out")) == ["B.PNG", "noisy.png"]
    assert "both" in run("denoise noisy.png out/noisy.png again", 1)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_small_files_get_a_process_each_and_the_same_results(run, monkeypatch, capsys):
    Path("many").mkdir()
    for seed in range(4):
        imwrite(f"many/{seed}.png", imnoise.add_noise(photograph()[:64, :64], sigma=20, rng=seed))
    Path("many/2_bad.png").write_text("no picture")
    monkeypatch.setattr(_batch, "resolve_workers", lambda workers: 2)
    denoise, printed = imnoise.denoise, []

    @functools.wraps(denoise)
    def leave_a_trace(*arguments, **keywords):
        Path(f"{os.getpid()}.pid").touch()
        return denoise(*arguments, **keywords)

    monkeypatch.setattr(imnoise, "denoise", leave_a_trace)
    for flags in [], ["--workers", "1"]:
        assert main(["denoise", "many", "out", "--force", *flags]) == 1
        assert Path(f"{os.getpid()}.pid").exists() == bool(flags)
        printed.append((capsys.readouterr(), [imread(f"out/{seed}.png") for seed in range(4)]))
    assert printed[0][0] == printed[1][0] and "1 of 5 files failed" in printed[0][0].err
    assert psnr(np.array(printed[0][1]), np.array(printed[1][1]) + 0.01) > 60


def test_identify_and_metrics(run):
    found = json.loads(run("identify noisy.png --json --plot curve.png"))
    assert (found["kind"], found["sigma"]) == ("additive", pytest.approx(20, rel=0.1))
    assert imread("curve.png").std() > 0
    assert json.loads(run("metrics clean.png noisy.png --json"))["psnr"] == pytest.approx(psnr(CLEAN, NOISY))
    assert "PSNR inf" in run("metrics clean.png clean.png")


@pytest.mark.parametrize("method", _parser.DECONVOLUTIONS)
@pytest.mark.parametrize("psf", ["box:5", "psf.npy"])
def test_deblur(run, method, psf):
    np.save("psf.npy", np.ones((5, 5)))
    imwrite("blurred.png", imnoise.filters.mean(CLEAN, 5))
    run(f"deblur blurred.png out.png --psf {psf} --method {method}")
    assert imnoise.metrics.isnr(CLEAN, imread("blurred.png"), imread("out.png")) > 2


def test_deblur_takes_a_quality(run):
    imwrite("blurred.png", seen := imnoise.filters.mean(CLEAN, 5))
    run("deblur blurred.png out.png --psf box:5 --quality fast")
    assert np.array_equal(imread("out.png"), imnoise.restoration.deblur(seen, np.ones((5, 5)), quality="fast"))


@pytest.mark.parametrize("name", _parser.FILTERS + _parser.EDGES)
def test_filters(run, name):
    flags, arguments = {
        "switching_mean": ("--threshold 9", [9]),
        "road_mean": ("--threshold 9", [9]),
        "flood": ("--point 1 2", [(1, 2)]),
    }.get(name, ("", []))
    colour = photograph(True)[:20, :20]
    imwrite("colour.png", colour)
    expected = getattr(imnoise.filters if name in _parser.FILTERS else imnoise.edges, name.replace("-", "_"))(
        colour, *arguments
    )
    run(f"filter {name} colour.png out.tif {flags}")
    assert_array_equal(imread("out.tif"), 255 * expected if expected.dtype == bool else expected)
    assert ("Rounded" in run(f"filter {name} colour.png out.png {flags}")) == (expected.dtype.kind == "f")


def test_compare(run):
    assert "Gaussian 30" in run("compare clean.png -o t.html -o t.csv")
    assert os.path.getsize("t.html") > 50_000 > os.path.getsize("t.csv") > 500


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("denoise absent.png out.png", "absent.png: No such file"),
        ("denoise noisy.png absent/out.png", "does not exist"),
        ("denoise noisy.png out.xyz", "cannot write .xyz"),
        ("denoise noisy.png out.png --sigma -3", "at least 0"),
        ("denoise noisy.png out.png --method median --sigma 3", "--sigma does not apply"),
        ("denoise noisy.png out.png --max-pixels 99", "over the limit"),
        ("denoise noisy.png out.png --scheduler x", "only to Zarr"),
        ("denoise noisy.png out.png --noise absent.json", "absent.json: No such file"),
        ("denoise noisy.png out.png --noise clean.png", "clean.png: not the JSON"),
        ("denoise noisy.png out.png --noise pink", "noise must be one of"),
        ("denoise noisy.png out.png --dtype float32", "not float32"),
        ("denoise noisy.png out.png --channel-axis 0", "states its axes"),
        ("add-noise clean.png out.png", "needs sigma"),
        ("deblur noisy.png out.png --psf box:4", "odd"),
        ("deblur noisy.png out.png --psf box:3 --method wiener --quality fast", "--quality"),
        ("deblur noisy.png out.png --psf blob:4", "--psf must be"),
        ("filter road-mean noisy.png out.png", "needs --threshold"),
        ("compare clean.png -o t.pdf", ".md"),
    ],
)
def test_a_user_error_is_one_line(run, command, cause):
    (line,) = run(command, 1).splitlines()
    assert cause in line and sorted(os.listdir()) == ["clean.png", "noisy.png"]


@pytest.mark.parametrize("command", ["", "denoise", "identify", "add-noise", "deblur", "filter", "metrics", "compare"])
def test_help_has_examples(command):
    done = subprocess.run([sys.executable, "-m", "imnoise", *command.split(), "--help"], capture_output=True, text=True)
    assert done.returncode == 0 and f"examples:\n  imnoise {command}" in done.stdout


@pytest.mark.parametrize(("dtype", "scale"), [("i2", 1), ("i2", -1), ("u2", 1), ("f4", 1 / 255), ("f4", -1 / 255)])
def test_the_command_and_the_functions_give_one_psnr(run, dtype, scale):
    clean, noisy = ((scale * image.astype(float)).astype(dtype) for image in (CLEAN, NOISY))
    np.save("a.npy", clean), np.save("b.npy", noisy)
    expected = pytest.approx(imnoise.metrics.psnr(clean, noisy))
    assert json.loads(run("metrics a.npy b.npy --json"))["psnr"] == expected
    assert imnoise.compare(clean, {"given": lambda _: noisy}, {"copy": np.copy}, metric="psnr").scores[0, 0] == expected


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("indent", [None, 2])
def test_what_identify_prints_denoise_takes(run, encoding, indent):
    printed = json.dumps(json.loads(run("identify noisy.png --json")), indent=indent)
    Path("my-model.json").write_text(printed, encoding)
    imwrite("other.png", NOISY // 2)
    run("denoise other.png out.png --noise my-model.json --quality fast")
    expected = imnoise.denoise(NOISY // 2, noise=imnoise.identify.noise_type(NOISY), quality="fast")
    assert_array_equal(imread("out.png"), expected)


def test_each_frame_finds_its_model_in_the_file(run):
    stack = np.stack([NOISY, imnoise.add_noise(CLEAN, sigma=6, rng=1)])
    imwrite("stack.tif", stack, metadata=Metadata(axes="TYX"))
    Path("models.json").write_text(run("identify stack.tif noisy.png --json"))
    said = run("denoise stack.tif out.tif --noise models.json --quality fast").splitlines()
    assert [line.split(":")[0] for line in said] == ["stack.tif [T=0]", "stack.tif [T=1]"]
    assert_array_equal(imread("out.tif"), imnoise.denoise(stack, axes="TYX", quality="fast"))
    assert "not one for each frame" in run("denoise clean.png other.png --noise models.json", 1)


def test_engine_strength_dtype_and_axes(run):
    np.save("film.npy", np.stack([NOISY] * 2, axis=-1))
    run("denoise film.npy out.npy --axes YXT --engine nl-means --strength 0.8 --dtype float32")
    assert_array_equal(np.load("out.npy")[..., 1], imnoise.denoise(NOISY, method="nl_means", strength=0.8, dtype="f4"))


def test_a_warning_is_one_line(run, capsys):
    imwrite("deep.png", NOISY * np.uint16(8))
    assert main(["denoise", "deep.png", "out.png", "--dtype", "uint8"]) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("imnoise: deep.png: warning:") and "cut off" in line


def test_one_file_has_a_progress_bar_on_a_terminal(run, monkeypatch, capsys):
    monkeypatch.setattr(_batch, "_SECONDS_BEFORE_BAR", 0)
    for is_terminal in False, True:
        monkeypatch.setattr(sys.stderr, "isatty", lambda answer=is_terminal: answer)
        assert main(["denoise", "noisy.png", "out.png", "--force"]) == 0
        assert ("noisy.png:   0%|" in capsys.readouterr().err) == is_terminal


def test_another_dtype_keeps_an_opaque_picture_opaque(run):
    imwrite("alpha.png", np.dstack([NOISY, np.full_like(NOISY, 255)]))
    run("denoise alpha.png out.png --dtype uint16 --quality fast")
    assert (imread("out.png")[..., 1] == 65535).all()
