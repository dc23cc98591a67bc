import csv

import numpy as np
import pytest
from helpers import photograph

import imnoise
from imnoise import compare

CLEAN = photograph()[:128, :128]


def test_the_default_experiment():
    table = compare(CLEAN, rng=0)
    assert table.scores.shape == (4, 9) and (table.seconds[:, 1:] > 0).all()
    assert set(table.best.values()) == {"denoise"}
    assert table.scores[2, 0] == pytest.approx(15**2, rel=0.1)
    assert str(table).count("*") == 5 and table.to_markdown().count("**") == 8 and table._repr_html_().count("<b>") == 4
    assert table.to_html().count("data:image/png") == 36


@pytest.mark.parametrize("metric", ["mse", "psnr", "snr", "ssim"])
def test_scores_are_the_metric(metric):
    def vandal(image):
        image[:] = 0
        return image

    table = compare(
        CLEAN, {"n": {"sigma": 30, "rng": 1}}, {"vandal": vandal, "mean": imnoise.filters.mean}, metric=metric
    )
    expected = getattr(imnoise.metrics, metric)(CLEAN, imnoise.filters.mean(imnoise.add_noise(CLEAN, sigma=30, rng=1)))
    assert (table.scores[0, 2], table.best) == (expected, {"n": "mean"})


def test_names_stay_text(tmp_path):
    table = compare(CLEAN, {"=1+1": np.flip}, {"<script>a|b\n[x](y)": np.flip})
    for suffix in "md", "csv", "html":
        table.save(tmp_path / f"t.{suffix}", title="<script>")
    assert "<script>" not in (tmp_path / "t.html").read_text() + table._repr_html_()
    assert r"&lt;script&gt;a\|b \[x\]\(y\)" in (tmp_path / "t.md").read_text()
    with open(tmp_path / "t.csv", newline="") as file:
        assert list(csv.reader(file))[2][:3] == ["'=1+1", "<script>a|b\n[x](y)", "0.0"]
