"""The settings of each method on the command line, and tracebacks."""

from typing import get_args

import numpy as np
import pytest
from helpers import photograph

import imnoise
from imnoise import restoration, wavelet
from imnoise._cli import _parser, main
from imnoise.wavelet.filterbank import Rule

NOISY = imnoise.add_noise(photograph()[:64, :80], sigma=15, rng=0)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    imnoise.io.imwrite("in.png", NOISY)


@pytest.mark.parametrize(
    ("flags", "function", "keywords", "estimates"),
    [
        (
            "wavelet --threshold 40 --rule hard --levels 2",
            wavelet.denoise,
            {"threshold": 40, "rule": "hard", "levels": 2},
            False,
        ),
        (
            "wavelet --threshold 30 --rule rescaled-soft",
            wavelet.denoise,
            {"threshold": 30, "rule": "rescaled_soft"},
            False,
        ),
        (
            "wavelet --threshold sure --wavelet db2 --no-shift-invariant",
            wavelet.denoise,
            {"method": "sure", "wavelet": "db2", "shift_invariant": False},
            True,
        ),
        (
            "nl-means --h 12 --patch 3 --window 15",
            restoration.nl_means,
            {"h": 12, "patch_size": 3, "window_size": 15},
            True,
        ),
        ("nl-means --h 50 --weighting plain", restoration.nl_means, {"h": 50, "weighting": "plain"}, False),
        (
            "nl-means --mode pixel --preselect --pca-components 9",
            restoration.nl_means,
            {"mode": "pixel", "preselect": True, "pca_components": 9},
            True,
        ),
        ("lee --noise speckle --size 7", restoration.lee, {"kind": "multiplicative", "size": 7}, False),
        ("bm3d --sigma 9 --quality fast", restoration.bm3d, {"sigma": 9, "quality": "fast"}, False),
        ("lee --refined", restoration.lee, {"refined": True}, True),
        ("median --size 5", imnoise.filters.median, {"size": 5}, False),
        ("total-variation", restoration.total_variation, {}, True),
        ("total-variation --weight 20 --num-iter 9", restoration.total_variation, {"weight": 20, "num_iter": 9}, False),
        (
            "bilateral --sigma-color 40 --sigma-spatial 3",
            restoration.bilateral,
            {"sigma_color": 40, "sigma_spatial": 3},
            False,
        ),
    ],
)
def test_flags_are_the_functions_arguments(flags, function, keywords, estimates, capsys):
    assert main(["denoise", "in.png", "out.png", "--method", *flags.split()]) == 0
    assert np.array_equal(imnoise.io.imread("out.png"), function(NOISY, **keywords))
    assert ("Estimated sigma" in capsys.readouterr().out) == estimates


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--h 10", "--h does not apply to auto"),
        ("--method bm3d --threshold 3", "--threshold does not apply to bm3d"),
        ("--method nl-means --h 9 --noise speckle", "--noise does not apply"),
        ("--method bm3d --engine cnn", "give only --method"),
        ("--method lee --noise poisson", "speckle"),
        ("--method wavelet --threshold 3 --sigma 2", "once threshold is given"),
    ],
)
def test_a_flag_that_does_not_apply_is_refused(flags, words, capsys, tmp_path):
    assert main(["denoise", "in.png", "out.png", *flags.split()]) == 1
    assert words in capsys.readouterr().err and not (tmp_path / "out.png").exists()


def test_the_parser_knows_every_rule():
    assert set(_parser.RULES) == set(get_args(Rule))


@pytest.mark.parametrize(
    "command", ["denoise missing.png out.png", "denoise in.png out.png --h 1", "identify missing.png"]
)
def test_a_traceback_is_shown_if_it_is_asked_for(command, capsys):
    assert main(command.split()) == 1
    line = capsys.readouterr().err
    assert main([*command.split(), "--traceback"]) == 1
    traced = capsys.readouterr().err
    assert line.count("\n") == 1 and "Traceback (most recent call last)" in traced and traced.endswith(line)


@pytest.mark.parametrize(
    ("words", "function", "keywords"),
    [
        ("denoise --method nl_means", imnoise.denoise, {"method": "nl_means"}),
        ("denoise --engine nl-means", imnoise.denoise, {"method": "nl_means"}),
        (
            "denoise --method bm3d --sigma 9 --strength 0.5",
            imnoise.denoise,
            {"method": "bm3d", "sigma": 9, "strength": 0.5},
        ),
        ("deblur --psf box:3 --method wavelet", imnoise.deblur, {"psf": imnoise.psf.uniform(3), "method": "wavelet"}),
    ],
)
def test_method_means_what_it_does_in_python(words, function, keywords):
    assert main([*words.split(), "in.png", "out.png"]) == 0
    assert np.array_equal(imnoise.io.imread("out.png"), function(NOISY, **keywords))


@pytest.mark.parametrize(("name", "axes"), [("a.tif", "TYX"), ("a.ome.tif", "TYX"), ("a.tif", "CYX")])
def test_axes_overrule_the_file(name, axes):
    frames = np.stack([np.full((16, 16), value, np.uint16) for value in (10, 200, 10)])
    imnoise.io.imwrite(name, frames, metadata=imnoise.io.Metadata(axes="ZYX"))
    assert (
        main(["filter", "median", name, "whole.tif"]) == main(["filter", "median", name, "b.tif", "--axes", axes]) == 0
    )
    result, metadata = imnoise.io.imread("b.tif", return_metadata=True)
    assert np.array_equal(result, frames) and metadata.axes == "ZYX" and imnoise.io.imread("whole.tif")[1].max() == 10


@pytest.mark.parametrize(
    "data",
    [
        b"0.5 2 1\n2.0e+00 4 2\n",
        b"\xef\xbb\xbf0.5,2,1,\r\n2, 4, 2,\r\n,,,\r\n",
        b'My PSF\n\n0,5;2;1\n"2,0";4;2',
        b"# from beads\n  0,5   2  1\n  2   4  2  # the middle\n",
        "0.5\t2\t1\n2\t4\t2\n".encode("utf-16"),
    ],
)
def test_a_psf_may_be_a_table_of_numbers(data, tmp_path):
    (tmp_path / "psf.csv").write_bytes(data)
    assert main(["deblur", "in.png", "out.png", "--psf", "psf.csv", "--method", "landweber"]) == 0
    assert np.array_equal(imnoise.io.imread("out.png"), restoration.landweber(NOISY, [[0.5, 2, 1], [2, 4, 2]]))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1 2\n3", "line 2 holds 1 numbers"),
        ("1,,2", "line 1 holds ''"),
        ("x y", "no numbers"),
        ("#DIV/0!,1\n1,2", "line 1 holds '#DIV/0!'"),
        ("0,1,2\n5,6,5", "header"),
    ],
)
def test_a_faulty_table_is_refused(text, words, tmp_path, capsys):
    (tmp_path / "psf.txt").write_text(text)
    assert main(["deblur", "in.png", "out.png", "--psf", "psf.txt"]) == 1 and words in capsys.readouterr().err
