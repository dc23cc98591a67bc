"""The networks that were trained for deblur."""

from importlib.resources import files

import numpy as np
import pytest
import skimage.data
from helpers import photograph, with_noise
from numpy.testing import assert_array_equal

from imnoise import _network, blur, psf
from imnoise.metrics import isnr
from imnoise.restoration import deblur, wiener
from imnoise.restoration.deconvolution import priors

PSF = psf.disk(3)
GREY, COLOUR = skimage.data.camera()[80:208, 180:308] / 1.0, photograph(True)[10:106, 40:136] / 1.0
grey_and_colour = pytest.mark.parametrize("clean", [GREY, COLOUR], ids=["grey", "colour"])
any_quality = pytest.mark.parametrize("quality", ["best", "fast"])


def seen_of(clean):
    return with_noise(blur(clean, PSF), 2)


@grey_and_colour
def test_a_prior_beats_the_denoiser_that_it_came_from(clean):
    seen = seen_of(clean)
    assert isnr(clean, seen, deblur(seen, PSF, 2)) > isnr(clean, seen, deblur(seen, PSF, 2, method="cnn"))


@grey_and_colour
@any_quality
def test_any_number_of_rounds_is_safe(quality, clean):
    seen = seen_of(clean)
    one, three, usual, twelve, forty = (
        isnr(clean, seen, deblur(seen, PSF, 2, quality=quality, num_iter=n)) for n in (1, 3, None, 12, 40)
    )
    start = isnr(clean, seen, wiener(seen, PSF, 2))
    assert abs(one - start) < 0.3  # a single round only denoises it
    assert start + 0.5 < three < usual < twelve + 0.3
    assert forty > usual - 1.2  # by a plain denoiser


@grey_and_colour
def test_the_best_quality_is_better_than_the_fast_one(clean):
    seen = seen_of(clean)
    best, fast = (deblur(seen, PSF, 2, quality=quality) for quality in ("best", "fast"))
    assert 0 < isnr(clean, fast, best) < 1.2
    with pytest.raises(ValueError, match="quality"):
        deblur(seen, PSF, quality="light")


@any_quality
def test_pure_noise_comes_back_flat(quality):
    for shape in (96, 96), (96, 96, 3):
        result = deblur(with_noise(np.full(shape, 100.0), 5), PSF, 5, quality=quality)
        assert result.std() < 0.75 and abs(result.mean() - 100) < 0.2


@pytest.mark.parametrize("count", [2, 4])
@any_quality
def test_other_counts_of_channels_go_one_by_one(quality, count):
    clean = np.stack([np.rot90(GREY[:64, :64], turns) for turns in range(count)], -1)
    seen = seen_of(clean)
    result = deblur(seen, PSF, 2, quality=quality, channel_axis=-1)
    for c in range(count):
        alone = deblur(seen[..., c], PSF, 2, quality=quality)
        assert isnr(clean[..., c], seen[..., c], result[..., c]) > isnr(clean[..., c], seen[..., c], alone) - 0.2


def test_the_fast_quality_meets_no_bm3d_and_does_not_depend_on_threads(monkeypatch):
    monkeypatch.delattr(priors, "bm3d_pilot")
    seen = seen_of(np.tile(COLOUR, (7, 7, 1))).astype(np.float32)
    assert_array_equal(*(deblur(seen, PSF, 2, quality="fast", workers=workers) for workers in (1, 3)))


def test_the_priors_are_small():
    sizes = [len(path.read_bytes()) for path in files(_network).iterdir() if path.name.endswith(".npz")]
    assert len(sizes) == 4 and sum(sizes) < 4e6


def test_the_default_is_near_the_best():
    seen = seen_of(COLOUR)
    usual, best = (isnr(COLOUR, seen, deblur(seen, PSF, 2, quality=quality)) for quality in ("auto", "best"))
    assert usual > best - 0.4
