"""Stream a video's frames through a function, and copy its sound, subtitles, times and tags."""

import itertools
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from ..._core import Array, ImnoiseWarning, atomic_output, import_extra
from .._metadata import check_pixel_count
from .containers import VIDEO_FORMATS, choose_encoder
from .planes import frame_with, pictures_of, planar_name

# A file that is really a playlist must not make FFmpeg open others.
_ONLY_THESE = {"format_whitelist": "mov,matroska,avi", "protocol_whitelist": "file"}
_COLOUR_TAGS = "color_range", "colorspace", "color_primaries", "color_trc"
_FULL_RANGE = 2  # FFmpeg's AVCOL_RANGE_JPEG
_MOST_MISSING = 0.5  # seconds; a whole file may end so long before its header says
_USUAL_RATE = 25  # frames a second, for a file that states none

# This takes each frame's pictures, and about how many frames there are. It yields the new pictures of each in turn.
Process = Callable[[Iterator[list[Array]], int | None], Iterator[list[Array]]]


def transcode(source: Path, target: Path, process: Process, lossless: bool, max_pixels: int) -> str:
    """Write ``target`` whole or not at all, and return the name of its encoder."""
    av = import_extra("av", "video")
    if target.suffix.lower() not in VIDEO_FORMATS:
        raise ValueError(f"{target}: the output of a video must be named {', '.join(VIDEO_FORMATS)}")
    source.open("rb").close()  # Python's own error for a missing file is the clearer one.
    try:
        reader = av.open(f"file:{source}", container_options=_ONLY_THESE, metadata_errors="replace")
    except av.FFmpegError as error:
        raise ValueError(f"it is damaged, or is no MP4, MOV, MKV, WebM or AVI video ({error.strerror})") from None
    container = VIDEO_FORMATS[target.suffix.lower()]
    # A phone names its tags like com.apple.quicktime.make. FFmpeg writes those only when asked, in a less usual form.
    has_makers_tags = container in ("mp4", "mov") and any("." in key for key in reader.metadata)
    options = {"movflags": "use_metadata_tags"} if has_makers_tags else {}
    with reader, atomic_output(target) as draft:
        try:
            with av.open(f"file:{draft}", "w", format=container, container_options=options) as writer:
                return _Transcoder(av, reader, writer, max_pixels).run(process, lossless)
        except av.FFmpegError as error:
            raise ValueError(f"{target}: could not be written ({error.strerror})") from None


class _Transcoder:
    def __init__(self, av: Any, reader: Any, writer: Any, max_pixels: int) -> None:
        self.av, self.reader, self.writer = av, reader, writer
        cover = av.stream.Disposition.attached_pic
        self.video: Any = next((video for video in reader.streams.video if not video.disposition & cover), None)
        if self.video is None or self.video.codec_context is None:
            raise ValueError("it holds no video that can be decoded")
        check_pixel_count((self.video.height, self.video.width), max_pixels)
        self.video.codec_context.options = {"err_detect": "explode", "max_pixels": str(min(max_pixels, 2**31 - 1))}
        self.rate = self.video.guessed_rate or self.video.average_rate or Fraction(_USUAL_RATE)
        self.waiting: deque[Any] = deque()  # packets of the other streams, which have been read but not written
        self.copies: dict[int, Any] = {}  # the new stream for the index of each old one

    def run(self, process: Process, lossless: bool) -> str:
        frames = self._decoded()
        first = next(frames)
        planar = planar_name(first.format)
        stream = self._add_streams(first, planar, lossless)
        originals: deque[Any] = deque()  # the frames that ``process`` has taken but not yet returned

        def pictures() -> Iterator[list[Array]]:
            for frame in itertools.chain([first], frames):
                if (frame.width, frame.height, frame.format.name) != (first.width, first.height, first.format.name):
                    raise ValueError("its frames change their size or format on the way; split it there")
                # The formats named yuvj differ only in their tag of range, which a conversion would act on.
                originals.append(
                    frame if frame.format.name.replace("j", "") == planar else frame.reformat(format=planar)
                )
                yield pictures_of(originals[-1])

        seconds = (self.reader.duration or 0) / self.av.time_base
        last_time = None
        for results in process(pictures(), self.video.frames or round(seconds * self.rate) or None):
            old = originals.popleft()
            frame = frame_with(self.av, old, planar, results).reformat(format=stream.pix_fmt)
            frame.time_base, frame.pts = stream.codec_context.time_base, self._time_of(old, stream, last_time)
            frame.duration = round(old.duration * self.video.time_base / frame.time_base)
            last_time = frame.pts
            self.writer.mux(stream.encode(frame))
            self._write_waiting()
        self.writer.mux(stream.encode(None))
        self._write_waiting()
        return stream.codec_context.name

    def _time_of(self, frame: Any, stream: Any, last: int | None) -> int:
        """Return a frame's own time or, if it has none that follows the last, the time one frame later."""
        unit = stream.codec_context.time_base
        stated = frame.dts if self.reader.format.name == "avi" else frame.pts  # AVI stores no times of display.
        time = None if stated is None else round(stated * self.video.time_base / unit)
        if last is None:
            return time if time and self.reader.format.name != "avi" else 0
        if self.reader.format.name == "avi" and self.video.codec_context.has_b_frames:
            time = None
        return time if time is not None and time > last else last + max(round(1 / (self.rate * unit)), 1)

    def _decoded(self) -> Iterator[Any]:
        """Yield at least one frame, and set the other streams' packets aside. Raise if the file is not whole."""
        count, end = 0, Fraction(0)
        try:
            for packet in self.reader.demux():
                if (time := packet.dts if packet.pts is None else packet.pts) is not None:
                    end = max(end, (time + (packet.duration or 0)) * packet.time_base)
                if packet.stream is not self.video:
                    self.waiting += [packet] if packet.size else []
                    continue
                for frame in packet.decode():
                    if packet.is_corrupt or frame.is_corrupt:
                        raise ValueError(f"it is damaged near frame {count}")
                    count += 1
                    yield frame
        except self.av.FFmpegError as error:
            raise ValueError(f"it is damaged near frame {count} ({error.strerror})") from None
        stated = (self.reader.duration or 0) / self.av.time_base
        if self.reader.format.name == "avi":  # FFmpeg works out its duration from the size that the file now has.
            stated = self.video.frames * self.video.time_base
        if not count or end < stated - _MOST_MISSING - 1 / self.rate:
            raise ValueError(f"it is cut short, and ends after {count} frames")

    def _add_streams(self, first: Any, planar: str, lossless: bool) -> Any:
        """Add a stream for each old one, in the same order, and return that of the video."""
        self.writer.metadata.update(self.reader.metadata)
        self.writer.set_chapters(self.reader.chapters())
        for old in self.reader.streams:
            new = self._add_video(first, planar, lossless) if old is self.video else self._add_copy(old)
            if new is not None:
                self.copies[old.index], new.disposition = new, old.disposition
                new.metadata.update({key: text for key, text in old.metadata.items() if key.lower() != "encoder"})
        return self.copies[self.video.index]

    def _add_copy(self, old: Any) -> Any:
        name = old.codec_context.name if old.codec_context else old.type
        is_kept = old.type == "attachment" and self.writer.format.name == "matroska"
        if is_kept or (old.codec_context and old.codec_context.codec.canonical_name in self.writer.supported_codecs):
            return self.writer.add_stream_from_template(old, opaque=True)
        if old.type == "audio":
            raise ValueError(f"this container cannot hold its sound ({name}); name an output like the input, or .mkv")
        message = f"the output leaves out stream {old.index} ({name}), which cannot be copied into this container"
        warnings.warn(message, ImnoiseWarning, stacklevel=1)
        return None

    def _add_video(self, first: Any, planar: str, lossless: bool) -> Any:
        layout = self.av.VideoFormat(planar, first.width, first.height)
        encoder = choose_encoder(self.av, self.writer, self.video.codec_context.name, layout, lossless)
        stream = self.writer.add_stream(encoder.name, self.rate, options=encoder.options)
        context = stream.codec_context
        context.width, context.height, context.pix_fmt = first.width, first.height, encoder.pixel_format
        context.time_base = stream.time_base = self.video.time_base
        if self.writer.format.name == "avi":  # It has a slot for each frame, and no times of display.
            context.time_base = stream.time_base = 1 / self.rate
            context.max_b_frames = 0
        if encoder.name == "libx265" and self.writer.format.name != "matroska":
            context.codec_tag = "hvc1"  # Apple's players refuse the other tag.
        for tag in _COLOUR_TAGS:
            setattr(context, tag, getattr(first, tag))
        if planar.startswith("gray") and not first.color_range:  # Otherwise H.264 would state the narrow range.
            context.color_range = _FULL_RANGE
        if self.video.sample_aspect_ratio:
            context.sample_aspect_ratio = self.video.sample_aspect_ratio
        if (matrix := first.side_data.get("DISPLAYMATRIX")) is not None:
            stream.set_display_matrix(np.frombuffer(matrix, np.int32).tolist())
        losses = {
            "the rotation, which AVI cannot state": matrix is not None and self.writer.format.name == "avi",
            "the mark of interlacing": first.interlaced_frame,
            "the levels of the mastering display": first.side_data.get("MASTERING_DISPLAY_METADATA") is not None,
        }
        for loss in filter(losses.get, losses):
            warnings.warn(f"the output leaves out {loss}", ImnoiseWarning, stacklevel=1)
        return stream

    def _write_waiting(self) -> None:
        while self.waiting:
            packet = self.waiting.popleft()
            if packet.stream.index in self.copies:
                packet.stream = self.copies[packet.stream.index]
                self.writer.mux(packet)
