"""The page of a report, from Python and from the command line."""

import base64
import pickle
import re
from html.parser import HTMLParser
from pathlib import Path

import dask.array
import imagecodecs
import numpy as np
import pytest
import xarray
from helpers import photograph, with_noise
from scipy import ndimage

import imnoise
from imnoise._cli import main
from imnoise._noise.model.model import NoiseModel

CLEAN = photograph()[:96, :128]
NOISY = imnoise.add_noise(CLEAN, sigma=15, rng=0)


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.words = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.words += data

    def picture(self, alt, number=0):
        url = [own["src"] for _, own in self.tags if own.get("alt") == alt][number]
        return imagecodecs.png_decode(base64.b64decode(url.split(",")[1]))

    def count(self, name):
        return sum(tag == name for tag, _ in self.tags)


def reported(image, **options):
    return imnoise.denoise(image, return_report=True, **options)


def test_the_page_holds_the_very_pixels_and_loads_nothing():
    noisy = np.tile(imnoise.add_noise(photograph(True), sigma=15, rng=0), (1, 2, 1))
    result, report = reported(noisy)
    page = Page(report.to_html(noisy, result))
    assert np.array_equal(page.picture("Before"), noisy) and np.array_equal(page.picture("After"), result)
    assert np.corrcoef(page.picture("What was removed").ravel(), (noisy - 1.0 * result).ravel())[0, 1] > 0.99
    assert str(report) in page.words and f"{report.audit.removed:.2f} sigma" in page.words
    assert page.count("circle") == np.size(report.noise.curve.mean) and page.count("polyline") == 3
    links = [value for _, own in page.tags for name, value in own.items() if name in ("src", "href")]
    assert len(links) == 3 and all(link.startswith("data:image/png") for link in links)

    shown = Page(report._repr_html_())
    assert np.array_equal(shown.picture("After"), result[:, 64:448]) and "the middle 384 x 256" in shown.words


def test_the_preview_is_a_copy_and_stays_out_of_pickles():
    noisy = NOISY.copy()
    report = reported(noisy)[1]
    noisy[:] = 0
    assert np.array_equal(Page(report.to_html()).picture("Before"), NOISY)
    stored = pickle.dumps(report)
    assert NOISY[40].tobytes() not in stored and pickle.loads(stored) == report
    assert "Audit" in Page(pickle.loads(stored).to_html()).words


def test_a_released_report_has_a_page():
    report = pickle.loads((Path(__file__).parent / "released/objects.pickle").read_bytes())["report"]
    assert "gain 4.18" in Page(report.to_html()).words
    assert np.array_equal(Page(report.to_html(NOISY, CLEAN)).picture("After"), CLEAN)


def test_a_stack_of_volumes_shows_three_slices():
    stack = imnoise.add_noise(np.tile(CLEAN[:32, :40], (3, 5, 1, 1)), sigma=15, rng=0).transpose(1, 0, 2, 3)
    labelled = xarray.DataArray(stack, dims=["z", "t", "y", "x"])
    result, report = reported(labelled)
    page = Page(report.to_html(labelled, result))
    assert all(np.array_equal(page.picture("Before", n), stack[z, n]) for n, z in enumerate((1, 2, 4)))
    assert "frame T=1, slice 2 of 0 to 4" in page.words and str(report.frames[2][1]) in page.words


@pytest.mark.parametrize("hole", [np.nan, -9999, np.inf])
@pytest.mark.parametrize("unit", [1e-30, 1, 1e30])
def test_invalid_pixels_and_units_do_not_change_the_display(hole, unit):
    image, valid = with_noise(CLEAN, 10) * unit, np.ones(CLEAN.shape, bool)
    image[:30], valid[:30] = hole * unit, False
    result, report = reported(image, mask=valid)
    page = Page(report.to_html(image, result))
    assert np.corrcoef(page.picture("After")[30:].ravel(), CLEAN[30:].ravel())[0, 1] > 0.98
    assert (page.picture("What was removed")[:30] == 128).all()
    assert not re.search(r"\b(nan|inf)\b", page.words)


@pytest.mark.parametrize(
    ("image", "noise", "words"),
    [
        (np.zeros((20, 20)), None, "Nothing, or too few"),
        (np.full((1, 1), 1e300), None, "Left the image unchanged"),
        (np.full((20, 20), np.nan), None, "Left the image unchanged"),
        (NOISY, 15, "sigma of the noise"),
        (NOISY, np.linspace(5, 20, NOISY.size).reshape(NOISY.shape), "across the frame"),
        (NOISY, NoiseModel("additive", 15, correlation=0.5), "power by frequency"),
        (CLEAN + ndimage.gaussian_filter(with_noise(0 * CLEAN, 40), 1), None, "power by frequency"),
        (imnoise.add_noise(CLEAN, "salt_and_pepper", amount=0.2, rng=0), None, "Salt and pepper"),
        (imnoise.add_noise(np.dstack([CLEAN] * 2), sigma=9, rng=0), None, "the first channel"),
        (dask.array.from_array(NOISY), None, "checked as they are computed"),
    ],
)
def test_every_report_has_a_page(image, noise, words):
    assert words in Page(reported(image, noise=noise)[1].to_html()).words


def test_warnings_are_on_the_page():
    with pytest.warns(imnoise.ImnoiseWarning) as said:
        report = reported(imnoise.add_noise(photograph(), sigma=3, rng=0), noise=40)[1]
    assert str(said[0].message) in Page(report.to_html()).words


def test_mistakes_are_refused(tmp_path):
    result, report = reported(NOISY)
    with pytest.raises(ValueError, match="pass both"):
        report.to_html(NOISY)
    with pytest.raises(ValueError, match="denoised has shape"):
        report.to_html(NOISY, result.T)
    with pytest.raises(ValueError, match=r"end its name in \.html"):
        report.save(tmp_path / "photo.png")
    report.save(tmp_path / "page.html", title="Café")
    assert [path.name for path in tmp_path.iterdir()] == ["page.html"]
    assert "Café" in (tmp_path / "page.html").read_text("utf-8")


def test_a_files_name_and_a_models_reason_stay_text(tmp_path):
    name = "<img src=x onerror=alert(1)>&amp;'\udcff.png"
    imnoise.io.imwrite(tmp_path / name, NOISY)
    assert main(["denoise", str(tmp_path / name), str(tmp_path / "out.png"), "--report", str(tmp_path / "a.html")]) == 0
    page = Page((tmp_path / "a.html").read_text("utf-8"))
    assert name[:-5] in page.words and page.count("img") == 3
    assert np.array_equal(page.picture("After"), imnoise.io.imread(tmp_path / "out.png"))
    report = reported(NOISY, noise=NoiseModel("none", evidence={"reason": "<script>"}))[1]
    assert Page(report.to_html()).count("script") == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("in.png out.png --report old.html", "use --force"),
        ("in.png out.png --report in.png --force", ".html"),
        ("in.png other.png out/ --report new.html", "one input"),
        ("in.png out.png --report new.html --method lee", "does not apply"),
        ("in.png out.png --report missing/new.html", "does not exist"),
        ("in.png other.png --report new.html", "use --force"),
    ],
)
def test_a_refused_run_writes_nothing(arguments, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in "in.png", "other.png":
        imnoise.io.imwrite(name, NOISY)
    Path("old.html").write_text("kept")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["denoise", *arguments.split()]) == 1
    assert words in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_only_the_panels_that_apply_are_shown():
    for noise, panels in (15, ["Curve"]), (NoiseModel("additive", 15, correlation=0.02), ["Curve"]), ("none", []):
        words = Page(reported(NOISY, noise=noise)[1].to_html()).words
        assert [name for name in ("Curve", "Spectrum", "Map", "coarser") if name in words] == panels


def test_the_methods_name_the_version_and_what_was_set():
    words = Page(reported(NOISY, strength=0.8, mask=NOISY > 9, workers=1)[1].to_html()).words
    assert f"imnoise {imnoise.__version__} (function denoise, with strength=0.8, a given mask)" in words
