"""The frames of a film help one another, and nothing of one frame shows in another."""

import dask.array
import numpy as np
import pytest
from helpers import pan, photograph, psnr, with_noise
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from imnoise import add_noise, denoise
from imnoise._noise.measure import series
from imnoise._pipeline import denoise_stream
from imnoise.metrics import isnr

STILL = np.stack([photograph()[36:100, 92:156] / 1.0] * 8)


def gain_over_frames_alone(clean, noisy, axes="TYX", where=..., **options):
    together, alone = (denoise(noisy, axes=axes, redundancy=flag, **options) for flag in (True, False))
    return psnr(clean[where], together[where]) - psnr(clean[where], alone[where])


def coarse(clean):
    return clean + ndimage.gaussian_filter(with_noise(0 * clean, 45), (0, 0.8, 0.8))


NOISES = {
    "Gaussian": lambda clean: with_noise(clean, 20),
    "photons": lambda clean: add_noise(clean, "poisson", gain=4, rng=0),
    "speckle": lambda clean: add_noise(clean + 1e-3, "speckle", looks=9, rng=0),
    "Rician": lambda clean: np.hypot(with_noise(clean, 15), with_noise(0 * clean, 15, 1)),
    "coarse": coarse,
    "by place": lambda clean: with_noise(clean, np.linspace(8, 30, clean.shape[2])),
    "with impulses": lambda clean: add_noise(
        add_noise(np.uint8(clean), sigma=15, rng=0), "salt_and_pepper", amount=0.1, rng=1
    ),
}


@pytest.mark.parametrize("spoil", NOISES.values(), ids=NOISES)
def test_a_moving_scene_gains_under_every_noise(spoil):
    assert gain_over_frames_alone(pan(), spoil(pan())) > 2


@pytest.mark.parametrize("options", [{"quality": "fast"}, {"sigma": 20}, {"method": "bm3d"}, {"method": "wavelet"}])
def test_a_colour_film_gains_with_any_engine(options):
    clean = pan(6, 64, color=True)
    assert gain_over_frames_alone(clean, with_noise(clean, 20), "TYXS", **options) > 2


def test_a_raw_film_gains_and_keeps_its_colours():
    rows, columns = np.indices((128, 128))
    light = (pan(6, 128, color=True) * [2, 4, 2.4])[:, rows, columns, rows % 2 + columns % 2]
    noisy = np.uint16(512 + 8 * np.random.default_rng(0).poisson(light / 8))
    result, report = denoise(noisy, axes="TYX", return_report=True)
    assert report.noise[0].mosaic
    assert isnr(light + 512, noisy, result) > isnr(light + 512, noisy, denoise(noisy, axes="TYX", redundancy=False)) + 1
    assert_allclose(*(x.reshape(-1, 2, 64, 2).mean(axis=(0, 2)) for x in (result, noisy)), rtol=0.003)


def test_two_frames_are_enough_and_the_report_says_what_was_done():
    assert gain_over_frames_alone(pan(2), with_noise(pan(2), 20)) > 0.8
    assert "merged the neighbouring frames" in str(denoise(with_noise(pan(2), 20), axes="TYX", return_report=True)[1])


def test_a_cut_leaves_no_ghost():
    first, second = pan(4), pan(4)[:, ::-1, ::-1]
    clean = np.concatenate([first, second])
    errors = denoise(with_noise(clean, 20), axes="TYX") - clean
    for error, other in (errors[3], second[0] - first[3]), (errors[4], first[3] - second[0]):
        assert abs(np.sum(error * other) / np.sum(other**2)) < 0.015
    assert gain_over_frames_alone(clean, with_noise(clean, 20), where=np.s_[3:5]) > 1.5


@pytest.mark.parametrize("step", [4, 60])
def test_a_flash_stays_in_its_frame(step):
    clean = pan()
    clean[4] += step
    result = denoise(with_noise(clean, 15), axes="TYX")
    assert_allclose(result.mean(axis=(1, 2)), clean.mean(axis=(1, 2)), atol=0.6)


@pytest.mark.parametrize(("side", "contrast"), [(3, 70), (20, 30)], ids=["small and fast", "occluding"])
def test_an_object_keeps_its_contrast_and_leaves_no_trail(side, contrast):
    noisy, thing = with_noise(pan(4), 15), np.zeros((4, 96, 96), bool)
    for t in range(4):
        thing[t, 10 : 10 + side, 4 + 23 * t : 4 + 23 * t + side] = True
    change = denoise(noisy - contrast * thing, axes="TYX") - denoise(noisy, axes="TYX")
    assert -change[thing].mean() > 0.8 * contrast
    assert abs(change[thing.any(axis=0) & ~thing].mean()) < 0.05 * contrast


@pytest.mark.parametrize("fresh", [0, 1], ids=["exact", "as a codec leaves it"])
def test_a_repeated_frame_is_no_evidence_and_costs_the_others_nothing(fresh):
    noisy = with_noise(STILL, 20)
    noisy[4] = with_noise(noisy[3], fresh, 1)
    result = denoise(noisy, axes="TYX")
    assert min(map(isnr, STILL, noisy, result)) > 10


def test_a_fixed_pattern_is_no_evidence():
    noisy = with_noise(STILL, 3) + with_noise(0 * STILL[0], 10, 1)
    assert gain_over_frames_alone(STILL, noisy) > -0.2


def test_a_film_of_few_photons_keeps_its_light():
    light = 0.15 + 0.3 * (np.hypot(*np.indices((48, 48)) - 20.0) < 8)
    film = np.float32(np.random.default_rng(0).poisson(light, (60, 48, 48)))
    result = denoise(film, axes="TYX")
    assert result.mean() == pytest.approx(film.mean(), rel=0.03) and isnr(light + 0 * film, film, result) > 18


def test_a_time_course_keeps_its_shape_and_its_mean():
    cell, course = np.hypot(*np.indices((48, 48)) - 20.0) < 5, np.exp(-(np.arange(60) % 20) / 3)
    light = 4 + STILL[0, :48, :48] / 40 + 8 * course[:, None, None] * cell
    result = denoise(np.float32(np.random.default_rng(0).poisson(light)), axes="TYX")
    found, true = result[:, cell].mean(axis=1), light[:, cell].mean(axis=1)
    assert found.mean() == pytest.approx(true.mean(), rel=0.03)
    assert np.polyfit(true, found, 1)[0] == pytest.approx(1, abs=0.1) and np.std(found - true) < 0.4


def test_a_long_still_film_takes_the_low_rank_and_a_slow_pan_does_not():
    lamp = STILL[0, :48, :48] * (1 + 0.3 * np.sin(np.arange(60) / 5))[:, None, None]
    for clean, step in (lamp, "what the series has in common"), (pan(60, 48, step=(0, 0.3)), "merged the neighbouring"):
        _, report = denoise(with_noise(clean, 40), axes="TYX", return_report=True)
        assert step in str(report.frames[30][1])


def test_faint_sparks_of_one_frame_each_lose_little():
    sparks = np.zeros((20, 96, 96))
    sparks[np.arange(160) // 8, *np.random.default_rng(0).integers(96, size=(2, 160))] = 320
    clean = 50 + ndimage.gaussian_filter(sparks, (0, 1.3, 1.3))
    assert gain_over_frames_alone(clean, with_noise(clean, 10)) > -0.7  # The low rank would lose 2.7 dB.


def test_invalid_pixels_have_no_say_and_threads_change_nothing():
    noisy, valid = with_noise(pan(4, 64), 20), np.ones((4, 64, 64), bool)
    valid[1, 20:40, 20:40] = False
    expected = denoise(np.where(valid, noisy, np.nan), axes="TYX", workers=1)
    assert_array_equal(np.isnan(expected), ~valid)
    assert_array_equal(denoise(np.where(valid, noisy, 9e9), mask=valid, axes="TYX", workers=3)[valid], expected[valid])


@pytest.mark.parametrize("chunks", [(1, 48, 48), (7, 20, 30)])
def test_a_lazy_film_equals_one_in_memory(chunks, monkeypatch):
    monkeypatch.setattr(series, "_LONGEST_RUN", 16)
    noisy = np.float32(with_noise(pan(20, 48), 20))
    lazy = denoise(dask.array.from_array(noisy, chunks), axes="TYX")
    assert lazy.chunksize == chunks
    assert_array_equal(lazy.compute(), denoise(noisy, axes="TYX"))


def test_a_stream_reads_only_a_little_ahead_and_has_no_seams():
    clean, read = pan(50, 48, step=(0.5, 1)), []
    noisy = with_noise(clean, 20)
    stream = denoise_stream((read.append(frame) or frame for frame in noisy), "YX", sigma=20)
    first = next(stream)[0]
    assert len(read) <= 42
    gaps = [first, *(frame for frame, _ in stream)] - denoise(noisy, 20, axes="TYX")
    assert gaps.std(axis=(1, 2)).max() < 0.05  # Rounding may tip the choice between two shifts.


def test_each_frame_of_real_shots_between_cuts_gains(shared):
    clean = np.load(shared / "films/foreman_cuts.npz")["clean"][:, 40:168, :128]
    noisy = with_noise(clean, 40)
    together, alone = (denoise(noisy, axes="TYX", redundancy=flag) - clean for flag in (True, False))
    assert (together.std(axis=(1, 2)) < alone.std(axis=(1, 2))).all()


def test_real_clips_gain_and_flicker_less(shared):
    for name in "foreman_cuts", "mobile":
        clean = np.load(shared / f"films/{name}.npz")["clean"][:10, :128, :128] / 1.0
        noisy, axes = with_noise(clean, 20), "TYXS"[: clean.ndim]
        together, alone = (denoise(noisy, axes=axes, redundancy=flag) - clean for flag in (True, False))
        assert together.std() < alone.std() / 1.12
        assert np.diff(together, axis=0).std() < np.diff(alone, axis=0).std() / 1.2
