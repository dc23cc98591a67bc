"""An engine that is run at several scales."""

import numpy as np
import skimage.data
from scipy import ndimage

from imnoise import denoise
from imnoise._core import Image
from imnoise._noise.spectrum import LAGS
from imnoise._pipeline.scales import run_at_scales
from imnoise.identify import NoiseModel
from imnoise.restoration.engine import Engine, GaussianNoise
from imnoise.restoration.network import CNN_ENGINES


def test_blotches_wider_than_the_half_size_run_sees_go_at_quarter_size():
    clean = np.full((3, 256, 256), 100, np.float32)
    grain = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=clean.shape), (0, 3, 3), mode="wrap")
    noisy = Image.of_planes(clean + (10 * grain / grain.std()).astype(np.float32))
    noise = GaussianNoise(np.full(3, 10.0), np.exp(-np.add.outer(LAGS**2, LAGS**2) / 36)[None])
    half, quarter = (
        np.std(run_at_scales(CNN_ENGINES["fast"], noisy, noise, 2, False, coarsest).planes - clean)
        for coarsest in (2, 4)
    )
    assert quarter < 0.9 * half


def test_a_partner_is_mixed_in_at_quarter_size_alone():
    noisy, shapes = Image.of_planes(np.zeros((3, 128, 128), np.float32)), []

    def partner(image, *_):
        shapes.append(image.shape)
        return image.with_planes(image.planes + 1)

    engine = Engine(
        "copy", lambda image, *_: image.copy(), (0, 0, 0), partner=lambda: Engine("one", partner, (0, 0, 0))
    )
    result = run_at_scales(engine, noisy, GaussianNoise(np.ones(3), np.ones((1, len(LAGS), len(LAGS)))), 1, False)
    assert shapes == [(32, 32)] and np.allclose(result.planes, 0.45)


def test_a_mosaic_gains_from_being_denoised_in_both_ways(monkeypatch):
    rows, columns = np.indices((256, 256))
    clean = skimage.data.astronaut()[rows, columns + 128, rows % 2 + columns % 2].astype(np.float32)
    seen = clean + np.random.default_rng(0).normal(0, 20, clean.shape)
    noise = NoiseModel("additive", 20, mosaic="RGGB")
    both = np.mean((denoise(seen, noise=noise) - clean) ** 2)
    monkeypatch.setattr("imnoise._pipeline.smoothing._mean_where_alike", lambda joined, *_: joined)
    assert both < np.mean((denoise(seen, noise=noise) - clean) ** 2)
