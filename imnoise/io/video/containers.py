"""The containers of video, and the choice of an encoder for each."""

from pathlib import Path
from typing import Any, NamedTuple

# These are FFmpeg's names for the containers.
VIDEO_FORMATS = {".mp4": "mp4", ".m4v": "mp4", ".mov": "mov", ".mkv": "matroska", ".webm": "webm", ".avi": "avi"}
_LOSSLESS_CODECS = ("ffv1", "ffvhuff", "huffyuv", "magicyuv", "png", "qtrle", "rawvideo", "utvideo", "v210")
_PACKED_RGB = {"gbrp": "bgr0", "gbrap": "bgra"}  # Some encoders take 8-bit colours only in this form.
_QUIET_X265 = "log-level=error"
# These rate factors leave errors that are well under the noise which was removed.
_LOSSY = {
    "libx264": {"crf": "16"},
    "libx264rgb": {"crf": "16"},
    "libx265": {"crf": "16", "x265-params": _QUIET_X265},
    "libvpx-vp9": {"crf": "18", "b": "0", "cpu-used": "3"},
}
_LOSSLESS = {
    "ffv1": {"level": "3"},
    "libx264": {"qp": "0"},
    "libx264rgb": {"qp": "0"},
    "libx265": {"x265-params": f"{_QUIET_X265}:lossless=1"},
    "libvpx-vp9": {"lossless": "1"},
}


class Encoder(NamedTuple):
    name: str
    pixel_format: str
    options: dict[str, str]


def is_video(path: Path) -> bool:
    return path.suffix.lower() in VIDEO_FORMATS


def choose_encoder(av: Any, output: Any, old_codec: str, planar: Any, lossless: bool) -> Encoder:
    """Return the first encoder that keeps the ``planar`` format, and that the container takes.

    A video that was stored without loss stays so, as does one that no other encoder can hold.
    """
    candidates = list(_LOSSLESS.items())
    if output.format.name == "mp4":  # Few players know FFV1 there.
        candidates.append(candidates.pop(0))
    if not lossless and old_codec not in _LOSSLESS_CODECS:
        lossy = sorted(_LOSSY.items(), key=lambda item: (item[0] == "libx265") != (old_codec == "hevc"))
        if old_codec == "prores":
            lossy.insert(0, ("prores_ks", {"profile": "4444" if "444" in planar.name else "hq"}))
        candidates = lossy + candidates
    has_whole_chroma = all(
        part.width * (64 // planar.chroma_width(64)) == planar.width
        and part.height * (64 // planar.chroma_height(64)) == planar.height
        for part in planar.components
        if part.is_chroma
    )
    for name, options in candidates:
        if name in av.codecs_available and name in output.supported_codecs and (has_whole_chroma or "libx" not in name):
            taken = [pixel_format.name for pixel_format in av.Codec(name, "w").video_formats]
            for pixel_format in planar.name, _PACKED_RGB.get(planar.name, ""):
                if pixel_format in taken:
                    return Encoder(name, pixel_format, options)
    raise ValueError(f"no encoder keeps {planar.name} at this size in this container; try an output named .mkv")
