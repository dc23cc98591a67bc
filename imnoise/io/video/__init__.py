"""Rewrite the frames of a video through PyAV, and keep all else that the file holds."""

from .containers import VIDEO_FORMATS, is_video
from .transcoding import transcode

__all__ = ["VIDEO_FORMATS", "is_video", "transcode"]
