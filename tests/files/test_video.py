"""Videos, series of files and bursts on the command line."""

import re
import signal
import subprocess
import sys
import time
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from helpers import photograph, psnr
from numpy.testing import assert_allclose, assert_array_equal

import imnoise
from imnoise import io
from imnoise._cli import main
from imnoise.io.video import transcode

av = pytest.importorskip("av")

CLEAN = np.stack([photograph(True)[60 + t : 108 + t, 60 + 2 * t : 124 + 2 * t] for t in range(12)])
NOISY = imnoise.add_noise(CLEAN, sigma=15, rng=0)
SUBTITLES = "1\n00:00:00,000 --> 00:00:00,400\nHello\n"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs in an empty folder, and returns what was said on the error stream."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        code, said = main(line.split()), capsys.readouterr().err
        assert code == status, said
        return said

    return run


def write_video(name, frames=NOISY, codec="ffv1", layout="yuv420p", times=None, sound=None, finish=None, **options):
    """The times are in milliseconds. ``finish`` may change the file and its stream, and returns packets to add."""
    with av.open(name, "w", container_options=options) as file:
        video = file.add_stream(codec, 25, options={"crf": "4", "b": "0"} if "lib" in codec else {})
        video.height, video.width, video.pix_fmt = *frames[0].shape[:2], layout
        if times:
            video.codec_context.time_base = video.time_base = Fraction(1, 1000)
        audio = file.add_stream(sound, 8000, layout="mono") if sound else None
        file.mux((finish and finish(file, video)) or [])
        for index, pixels in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(pixels), "rgb24").reformat(format=layout)
            frame.pts, frame.time_base = (times[index], Fraction(1, 1000)) if times else (index, Fraction(1, 25))
            for tag in "color_range", "colorspace":
                setattr(frame, tag, getattr(video.codec_context, tag))
            file.mux(video.encode(frame))
        file.mux(video.encode(None))
        if audio:
            tone = av.AudioFrame.from_ndarray(np.int16(9000 * np.sin(np.arange(3840) / 3))[None], "s16", "mono")
            tone.sample_rate, tone.pts = 8000, 0
            file.mux([*audio.encode(tone), *audio.encode(None)])


def frames_of(name):
    with av.open(name) as file:
        return list(file.decode(video=0))


def colours_of(name):
    return np.stack([frame.to_ndarray(format="rgb24") for frame in frames_of(name)])


def packets_of(name, kind):
    with av.open(name) as file:
        return [bytes(packet) for packet in file.demux(**{kind: 0}) if packet.size]


@pytest.mark.parametrize(
    ("suffix", "codec", "layout", "sound"),
    [
        ("mp4", "libx264", "yuv420p", "aac"),
        ("mp4", "libx265", "yuv420p10le", None),
        ("mov", "prores_ks", "yuv422p10le", "pcm_s16le"),
        ("mkv", "ffv1", "yuv444p16le", "flac"),
        ("mkv", "ffv1", "bgr0", None),
        ("mkv", "ffv1", "gray", None),
        ("webm", "libvpx-vp9", "yuv420p", None),
        ("avi", "huffyuv", "yuv422p", "pcm_s16le"),
    ],
)
def test_a_video_is_denoised_in_its_own_planes_and_keeps_its_sound(command, suffix, codec, layout, sound):
    clean, noisy, result = (f"{name}.{suffix}" for name in ("clean", "noisy", "result"))
    write_video(clean, CLEAN, codec, layout)
    write_video(noisy, NOISY, codec, layout, sound=sound)
    command(f"denoise {noisy} {result}")
    assert imnoise.metrics.isnr(*map(colours_of, (clean, noisy, result))) > 5
    old, new = ([(frame.time, frame.format.name) for frame in frames_of(name)] for name in (noisy, result))
    assert new == old and (not sound or packets_of(result, "audio") == packets_of(noisy, "audio"))


@pytest.mark.parametrize("suffix", ["mp4", "mov", "mkv"])
def test_uneven_times_rotation_and_tags_are_kept(command, suffix):
    def tag(file, video):
        file.metadata["title"], context = "A walk", video.codec_context
        context.color_range, context.colorspace, context.color_primaries, context.color_trc = 2, 9, 9, 18
        video.set_display_rotation(90)

    times = [0, 40, 70, 150, 190, 400]
    write_video(f"in.{suffix}", NOISY[:6], "libx264", times=times, finish=tag)
    command(f"denoise in.{suffix} out.{suffix}")
    frames = frames_of(f"out.{suffix}")
    assert_allclose([1000 * frame.time for frame in frames], times)
    first = frames[0]
    assert (first.rotation, first.color_range, first.colorspace, first.color_primaries, first.color_trc) == (
        90,
        2,
        9,
        9,
        18,
    )
    with av.open(f"out.{suffix}") as file:
        assert file.metadata["title"] == "A walk"


def test_the_tags_of_a_phone_are_kept(command):
    tags = {"com.apple.quicktime.location.ISO6709": "+10.0+020.0/", "title": "A walk"}
    write_video(
        "in.mov", NOISY[:2], "libx264", finish=lambda file, _: file.metadata.update(tags), movflags="use_metadata_tags"
    )
    command("denoise in.mov out.mp4")
    with av.open("out.mp4") as file:
        assert file.metadata.items() >= tags.items()


def test_grey_of_no_stated_range_keeps_its_levels_in_another_container(command):
    write_video("in.avi", NOISY[:3], "rawvideo", "gray")
    command("denoise in.avi out.mp4 --strength 0")
    assert_allclose(colours_of("out.mp4") / 1.0, colours_of("in.avi"), atol=1)


def test_subtitles_are_kept_or_their_loss_is_said(command):
    Path("text.srt").write_text(SUBTITLES)
    with av.open("text.srt") as text:

        def add_text(file, _):
            packet = next(text.demux())
            packet.stream = file.add_stream_from_template(text.streams[0])
            return [packet]

        write_video("in.mkv", NOISY[:4], finish=add_text)
    command("denoise in.mkv out.mkv")
    assert packets_of("out.mkv", "subtitles") == [b"Hello"]
    assert "leaves out stream 1" in command("denoise in.mkv out.mp4")


@pytest.mark.parametrize("suffix", ["mp4", "mov", "mkv", "avi"])
def test_lossless_output_holds_the_very_planes(command, suffix):
    write_video("in.mp4", NOISY[:5], "libx264")
    command(f"denoise in.mp4 out.{suffix} --lossless --strength 0")
    assert_array_equal(*([frame.to_ndarray() for frame in frames_of(name)] for name in ("in.mp4", f"out.{suffix}")))


def test_each_plane_goes_through_at_its_own_size(tmp_path):
    def process(pictures, count):
        assert count == 12
        for planes in pictures:
            assert [plane.shape for plane in planes] == [(48, 64), (24, 32), (24, 32)]
            yield [255 - plane for plane in planes]

    write_video(tmp_path / "in.mkv")
    transcode(tmp_path / "in.mkv", tmp_path / "out.mkv", process, False, 10**6)
    old, new = ([frame.to_ndarray() for frame in frames_of(tmp_path / name)] for name in ("in.mkv", "out.mkv"))
    assert_array_equal(new, 255 - np.array(old))


@pytest.mark.parametrize(("suffix", "codec"), [("mp4", "libx264"), ("mkv", "ffv1"), ("avi", "ffv1")])
@pytest.mark.parametrize("share", [0, 0.001, 0.5])
def test_a_file_that_is_cut_short_gives_one_line_and_no_output(command, suffix, codec, share):
    source, target = Path(f"in.{suffix}"), Path(f"out.{suffix}")
    write_video(source, np.tile(NOISY[:, :16, :16], (5, 1, 1, 1)), codec)
    source.write_bytes(source.read_bytes()[: int(share * source.stat().st_size)])
    target.write_text("earlier")
    said = command(f"denoise {source} {target} --force --strength 0", status=1)
    assert said.count("\n") == 1 and str(source) in said
    assert sorted(Path().iterdir()) == [source, target] and target.read_text() == "earlier"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_no_draft(tmp_path, number):
    write_video(tmp_path / "in.mkv", np.tile(NOISY, (100, 1, 1, 1)))
    line = [sys.executable, "-m", "imnoise", "denoise", "in.mkv", "out.mkv"]
    heeding = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # A shell's background jobs ignore it.
    with subprocess.Popen(line, cwd=tmp_path, stderr=subprocess.PIPE, text=True, preexec_fn=heeding) as process:
        while len(list(tmp_path.iterdir())) == 1 and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(number)
        assert len(process.communicate()[1].strip().splitlines()) == 1 and process.returncode
    assert [path.name for path in tmp_path.iterdir()] == ["in.mkv"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("denoise in.mkv out.png", "must be named .mp4"),
        ("denoise in.mkv out.mkv --dtype float32", "--dtype does not apply to a video"),
        ("denoise in.mkv out.mkv --max-pixels 100", "max.pixels"),
        ("denoise in.png out.png --lossless", "only to videos"),
        ("denoise in.png out.png --film", "several picture files"),
        ("deblur in.mkv out.mkv", "only denoise takes a video"),
        ("merge in.png out.png", "one picture"),
        ("merge stains.tif out.tif", "one axis T"),
        ("merge in.png small.png out.png", "must be alike"),
        ("merge in.png in.png out.png --reference 2", "counts from 0"),
    ],
)
def test_wrong_requests_are_refused(command, line, cause):
    write_video("in.mkv", NOISY[:2])
    io.imwrite("in.png", NOISY[0])
    io.imwrite("stains.tif", NOISY[:4, ..., :2].transpose(0, 3, 1, 2), metadata=io.Metadata(axes="TCYX"))
    io.imwrite("small.png", NOISY[0, :20])
    assert re.search(cause, command(line, status=1)) and not list(Path().glob("out*"))


def test_a_missing_extra_is_named(command, monkeypatch):
    write_video("in.mkv", NOISY[:2])
    monkeypatch.setitem(sys.modules, "av", None)
    assert "[video]" in command("denoise in.mkv out.mkv", status=1)


def write_series(folder):
    Path(folder).mkdir()
    for index, frame in enumerate(NOISY):
        io.imwrite(f"{folder}/frame{index}.png", frame)


def test_numbered_files_make_one_film_and_a_bad_one_fails_alone(command):
    write_series("in")
    Path("in/frame11.png").write_bytes(Path("in/frame11.png").read_bytes()[:100])
    assert "frame11.png" in command("denoise in out --film", status=1)
    results = np.stack([io.imread(f"out/frame{index}.png") for index in range(11)])
    assert_allclose(results / 1.0, imnoise.denoise(NOISY[:11], axes="TYXS"), atol=1)


def test_a_burst_is_merged_from_a_folder_or_from_pages(command):
    write_series("in")
    io.imwrite("pages.tif", NOISY, metadata=io.Metadata(axes="TYXS"))
    expected = imnoise.merge(NOISY, 10)
    for source in "in", "pages.tif":
        command(f"merge {source} out.png --reference 10 --force")
        assert_array_equal(io.imread("out.png"), expected)
    assert psnr(CLEAN[10], expected) > psnr(CLEAN[10], imnoise.denoise(NOISY[10])) + 2
    assert "input" in command("merge in in/frame3.png --force", status=1)
