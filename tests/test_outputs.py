"""An output destroys nothing but the one file or array that --force offers up."""

import os
import threading
from pathlib import Path

import numpy as np
import pytest
import zarr
from numpy.testing import assert_array_equal

import imnoise
from imnoise._cli import _zarr, main

PIXELS = np.random.default_rng(0).integers(0, 255, (32, 32), np.uint8)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def store(path, pixels=PIXELS, chunks=(16, 16)):
    zarr.open_array(path, mode="w", shape=pixels.shape, chunks=chunks, dtype=pixels.dtype)[:] = pixels


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("filter median g.zarr/0 g.zarr", "would destroy the input"),
        ("filter median link.zarr g.zarr", "would destroy the input"),
        ("filter median a.zarr g.zarr", "never replaces"),
        ("filter median a.zarr nest.zarr", "never replaces"),
        ("filter median a.zarr a.zarr/c/b.zarr", "inside a Zarr array"),
        ("identify a.png --plot a.png", "would destroy the input"),
        ("deblur a.png psf.npy --psf psf.npy", "would destroy the input"),
    ],
)
def test_force_destroys_no_input_and_no_group(command, cause, capsys):
    zarr.open_group("g.zarr", mode="w")
    for name in "g.zarr/0", "g.zarr/labels", "a.zarr", "nest.zarr", "nest.zarr/inner":
        store(name)
    os.symlink("g.zarr/0", "link.zarr")
    imnoise.io.imwrite("a.png", PIXELS)
    np.save("psf.npy", np.ones((3, 3)))
    before = contents()
    assert main([*command.split(), "--force"]) == 1
    assert cause in capsys.readouterr().err and contents() == before


@pytest.mark.parametrize("output", ["a.zarr", "b.zarr", "b.zarr/"])
def test_force_replaces_one_array(output):
    store("a.zarr"), store("b.zarr")
    assert main(["filter", "median", "a.zarr", output, "--force"]) == 0
    assert_array_equal(zarr.open_array(output, mode="r")[:], imnoise.filters.median(PIXELS))
    assert sorted(os.listdir()) == ["a.zarr", "b.zarr"] and not list(Path().rglob("writers*"))


def test_a_failed_write_says_one_line_and_leaves_nothing(capsys):
    pixels = np.ones((2100, 2100), np.float32)
    pixels[1000, 1000] = np.inf
    store("a.zarr", pixels, (512, 512))
    assert main(["filter", "median", "a.zarr", "b.zarr"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "finite" in line and os.listdir() == ["a.zarr"]
    assert not [thread for thread in threading.enumerate() if thread.name.startswith(_zarr.__name__)]


def test_a_damaged_chunk_does_not_stop_the_batch(capsys):
    store("a.zarr"), store("b.zarr")
    chunk = next(path for path in Path("a.zarr").rglob("*0") if path.is_file())
    chunk.write_bytes(chunk.read_bytes()[:20])
    assert main(["filter", "median", "a.zarr", "b.zarr", "out"]) == 1
    assert "a.zarr: damaged" in capsys.readouterr().err and os.listdir("out") == ["b.zarr"]


def test_an_interruption_waits_for_writes_under_way_and_stops_later_ones():
    started, written = threading.Event(), []

    class Slow:
        def __setitem__(self, place, values):
            started.set()
            while not gate.closed.exists():
                pass
            written.append(place)

    with pytest.raises(KeyboardInterrupt), _zarr._gated(Slow(), Path()) as gate:
        threading.Thread(target=gate.__setitem__, args=("early", 0)).start()
        started.wait()
        raise KeyboardInterrupt
    with pytest.raises(ValueError, match="folder"):
        gate["late"] = 0
    assert written == ["early"]
