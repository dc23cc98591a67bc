"""Nothing in a folder is passed over in silence, and a run that fails or is stopped leaves nothing behind."""

import os
import shutil
import signal
from pathlib import Path

import pytest
from helpers import speckled

import imnoise
from imnoise._cli import main
from imnoise.io import _png, imread, imwrite


@pytest.fixture(autouse=True)
def folder(median):
    os.makedirs("in/monday")
    for name in "a.png", "monday/b.png":
        imwrite(f"in/{name}", speckled(24, 24))


def names_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file())


def test_subfolders_are_named_or_taken(median):
    assert "monday" in median("in", "flat") and names_in("flat") == ["a.png"]
    for _ in range(2):
        assert not median("in", "in/deep", "--recursive", "--force")
        assert names_in("in/deep") == ["a.png", "monday/b.png"]
    os.remove("in/a.png")
    assert "--recursive" in median("in", "none", status=1)


def test_an_image_is_known_by_its_content_and_a_text_is_not_taken_for_one(median):
    shutil.copy("in/a.png", "in/scan.001")
    Path("in/notes.txt").write_text("BM is a name, and P1 another")
    median("in", "out")
    assert names_in("out") == ["a.png", "scan.001.png"]


def test_a_second_run_passes_over_what_is_finished_but_not_over_what_is_stale(median):
    median("in", "out", "--recursive")
    os.remove("out/monday/b.png")
    median("in", "out", "--recursive")
    assert names_in("out") == ["a.png", "monday/b.png"]
    os.utime("out/a.png", (0, 0))
    assert "exists" in median("in", "out", status=1) and "exists" in median("in", "in", status=1)


@pytest.mark.parametrize("error", [RuntimeError("the encoder gave up"), OSError("8 requested and 2 written")], ids=repr)
def test_any_failure_of_a_writer_is_one_line_that_names_the_output(median, monkeypatch, error):
    def write(*_):
        raise error

    monkeypatch.setattr(_png, "write", write)
    assert median("in/a.png", "b.png", status=1).startswith("imnoise: b.png: ") and os.listdir() == ["in"]


def test_a_request_to_terminate_leaves_no_draft(median, monkeypatch):
    monkeypatch.setattr(_png, "write", lambda *_: signal.raise_signal(signal.SIGTERM))
    median("in/a.png", "b.png", status=130)
    assert os.listdir() == ["in"] and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_side_outputs_may_go_into_the_new_folder_but_not_over_the_picture():
    assert main(["denoise", "in/a.png", "new/", "--report", "new/page.html"]) == 0
    imwrite("a.tif", speckled(24, 24))
    assert main(["deblur", "a.tif", "new", "--psf", "box:3", "--method", "wiener", "--save-psf", "new/a.tif"]) == 1
    assert names_in("new") == ["a.png", "page.html"]


@pytest.mark.parametrize("suffix", [".jpg", ".avif", ".heic"])
def test_a_picture_that_is_left_unchanged_is_not_compressed_again(median, suffix):
    imwrite(f"a{suffix}", imnoise.data.dead_leaves((64, 64), color=True))
    median(f"a{suffix}", f"b{suffix}", "--size", 1)
    assert Path(f"a{suffix}").read_bytes() == Path(f"b{suffix}").read_bytes()
    median(f"a{suffix}", f"c{suffix}")
    assert (imread(f"c{suffix}") != imread(f"a{suffix}")).any()


def test_a_resumed_run_adds_the_same_noise():
    words = ["add-noise", "in", "out", "--recursive", "--sigma", "5", "--seed", "0"]
    assert main(words) == 0
    os.rename("out/monday/b.png", "first.png")
    assert main(words) == 0 and (imread("first.png") == imread("out/monday/b.png")).all()
